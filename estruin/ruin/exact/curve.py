"""The probability of ruin as a function of capital, at one horizon, and the capital that meets a target."""

import math
from functools import partial
from weakref import WeakKeyDictionary, proxy

import numpy as np

from estruin._support.arrays import Floats, Indices, Shape, flatten
from estruin.errors import AccuracyWarning, InputError, warn
from estruin.levy.ladder import Ladder
from estruin.ruin.exact import horizon as finite
from estruin.ruin.exact import ultimate
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import ALONE, Solution, bands
from estruin.ruin.exact.solver import Shelf, Solver, check_accuracy, tolerance
from estruin.ruin.exact.survival import Survival

#: Amounts are handled within this factor of a typical claim, either way.
WIDEST = 1e80
#: Under the floor, a probability with a larger relative error is given as 0: its digits would mislead.
_NOISE = 0.1


def check_capital(capital: Floats, size: Floats) -> None:
    if capital.size and size.size and capital.max() > WIDEST * size.min():
        raise InputError(
            f"A capital of {capital.max():g} is more than {WIDEST:g} typical claims, which is too large."
        )


class RuinCurve(Survival):
    """ψ(u) or ψ(u, horizon) for every model: the survival function of its largest loss."""

    def __init__(
        self, ladder: Ladder, shape: Shape, horizon: float, rtol: float | None, shelf: Shelf | None = None
    ) -> None:
        self.horizon, ever = horizon, horizon == math.inf
        self.solver = Solver(ladder, shape, tolerance(rtol, 1e-5 if ever else 1e-4), shelf)
        self.log_floor = math.log(ultimate.FLOOR if ever else finite.FLOOR)
        self.certain = (flatten(ladder.profitable, shape) == 0) & ever
        self.size = flatten(ladder.sizes.max(axis=0), shape)
        self._horizons: WeakKeyDictionary[Exponent, finite.Horizons] = WeakKeyDictionary()
        super().__init__("required capital", self.solver.count, self.solver.rtol, reach=WIDEST * self.size)

    def probabilities(self, capitals: Floats) -> Floats:
        """Every model at every one of the sorted capitals, shaped (models, capitals)."""
        check_capital(capitals, self.size)
        solution = Solution.exact(np.zeros((self.solver.count, capitals.size)))
        rows = np.flatnonzero(~self.certain)
        if rows.size and capitals.size:
            solution.put(
                rows, self.solver.map(lambda exponent, rows: self._on_grid(exponent, rows, capitals), rows)
            )
        check_accuracy("probability of ruin", solution.error(self.log_floor), self.solver.rtol)
        # Errors within the tolerance must not lift a probability above 1, or above that at a smaller capital.
        values = np.exp(np.minimum(solution.log_value, 0.0))
        negligible = np.logaddexp(*solution) < self.log_floor + math.log(self.solver.rtol)
        missed = (solution.log_value < self.log_floor) & (solution.error(self.log_floor) > self.solver.rtol)
        values[(negligible | missed) & (solution.error() > _NOISE)] = 0.0
        return np.where(np.isnan(values), np.nan, np.fmin.accumulate(values, axis=1))

    def beyond(self, rows: Indices, capital: Floats, log_floor: Floats | float) -> Solution:
        floor = np.broadcast_to(log_floor, rows.shape)
        solution, open_jobs = Solution.exact(np.zeros(rows.size)), ~self.certain[rows]
        solution.put(
            open_jobs, self.solver.map(self._each, rows[open_jobs], capital[open_jobs], floor[open_jobs])
        )
        return solution

    def log_at_end(self, rows: Indices) -> Floats:
        return np.where(self.certain[rows], 0.0, -np.inf)

    def quantiles(self, log_tail: Floats, near: float = math.nan) -> Floats:
        capital = super().quantiles(log_tail, near)
        if np.isinf(capital[~self.certain]).any():
            warn(
                f"A required capital is more than {WIDEST:g} typical claims, and is given as inf.",
                AccuracyWarning,
            )
        return capital

    def guess(self, rows: Indices, log_target: Floats) -> Floats:
        """A capital of about the right size: the larger of what one jump and what many small ones need."""
        ladder, size = self.solver.pick(rows), self.size[rows]
        sizes = size * 2.0 ** np.arange(-1.0, 40.0)[:, None]
        rates = np.exp(ladder.log_intensity(sizes))
        one_jump = np.minimum(
            rates * self.horizon, np.exp(ladder.log_excess(sizes)) / np.fmax(ladder.profit, 0.0)
        )
        small = np.log(one_jump) > log_target
        variance = 2 * ladder.drift + 1.4 * np.sum(
            sizes**2 * rates * (np.cumsum(~small, axis=0) <= 1), axis=0
        )
        spread = np.sqrt(-2 * log_target * variance * self.horizon)
        loss = self.horizon * np.fmax(-ladder.premium_less_layer(size * 2.0 ** small.sum(axis=0)), 0.0)
        many = np.fmin(spread + loss, -log_target * variance / 2 / np.fmax(ladder.profit, 0.0))
        return np.asarray(
            np.fmax(0.35 * size * 2.0 ** small.sum(axis=0), 0.7 * np.nan_to_num(many, posinf=0.0))
        )

    def along(self, rows: Indices, top: Floats, shares: Floats) -> Solution:
        """At the capitals `top` × the sorted `shares`, shaped (jobs, shares), for rows whose ruin is not certain."""
        return self.solver.map(partial(self._along, shares=shares, log_floor=-np.inf), rows, top)

    def _on_grid(self, exponent: Exponent, rows: Indices, capitals: Floats) -> Solution:
        positive = np.where(capitals > 0, np.maximum(capitals, exponent.smallest_size.max() / WIDEST), 0.0)
        return self._along(exponent, rows, np.ones(rows.size), positive, self.log_floor)

    def _along(
        self, exponent: Exponent, rows: Indices, top: Floats, shares: Floats, log_floor: float
    ) -> Solution:
        solution = Solution.exact(np.zeros((rows.size, shares.size)))
        if shares[-1] > 0:
            ultimate.prepare(
                exponent, rows, top * shares[shares > 0][0], top * shares[-1], log_floor=log_floor
            )
        if shares[0] == 0:
            solution.put((..., 0), self._at_zero(exponent, rows))
        for band, members in bands(shares):
            solution.put(
                (..., members), self._band(exponent, rows, top * band, shares[members] / band, log_floor)
            )
        return solution

    def _each(self, exponent: Exponent, rows: Indices, capital: Floats, log_floor: Floats) -> Solution:
        solution, zero = Solution.exact(np.zeros(rows.size)), capital == 0
        if zero.any():
            solution.put(zero, self._at_zero(exponent, rows[zero]))
        if not zero.all():
            rows = rows[~zero]
            top = np.maximum(capital[~zero], exponent.smallest_size[rows] / WIDEST)
            solution.put(~zero, self._band(exponent, rows, top, ALONE, log_floor[~zero, None]).at((..., 0)))
        return solution

    def _at_zero(self, exponent: Exponent, rows: Indices) -> Solution:
        if self.horizon == math.inf:
            return Solution.exact(ultimate.at_zero(exponent, rows))
        return self._within(exponent).at_zero(rows)

    def _band(
        self, exponent: Exponent, rows: Indices, top: Floats, ratios: Floats, log_floor: Floats | float
    ) -> Solution:
        if self.horizon == math.inf:
            return ultimate.probability(exponent, rows, top, ratios, log_floor=log_floor)
        return self._within(exponent).probability(rows, top, ratios, log_floor=log_floor)

    def _within(self, exponent: Exponent) -> finite.Horizons:
        """The roots in time, which live as long as the solver keeps the exponent."""
        if exponent not in self._horizons:
            rows = np.arange(exponent.count)
            self._horizons[exponent] = finite.Horizons(
                proxy(exponent), rows, np.full(rows.size, self.horizon)
            )
        return self._horizons[exponent]
