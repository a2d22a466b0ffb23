"""The exact law of the time of ruin, given ruin."""

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats, Indices
from estruin._support.roots import falls_to
from estruin.errors import InputError
from estruin.ruin.exact import renewal_measure
from estruin.ruin.exact.at_ruin import Overshoot, Ruin
from estruin.ruin.exact.curve import WIDEST
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.horizon import Horizons
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.law import LOG_FLOOR, RuinLaw
from estruin.ruin.exact.solver import check_accuracy
from estruin.severity.base import TailOrder

#: Moments follow the survival function down to this, and then continue it as a power law.
_LAST_LEVEL = 3e-8


class TimeLaw(RuinLaw):
    """A law in years."""

    def mgf(self, s: ArrayLike) -> Floats:
        """E exp(s X), for s ≤ 0: the discount factor at the time of ruin."""
        if np.any(np.asarray(s, dtype=float) > 0):
            raise InputError(
                "The mgf of the time of ruin is offered for s ≤ 0 only; use moment or ppf for its tail."
            )
        return super().mgf(s)

    def _finite_moment(self, cases: Indices, order: Floats) -> Floats:
        level = np.full(cases.size, np.log(_LAST_LEVEL))
        last = falls_to(
            lambda jobs, t: self._survival(cases[jobs], t).log_value, level, self._large[cases], 0.05
        )
        # Beyond it, the survival function goes on with its last slope. An earlier slope shows how far off that is.
        steps = np.array([0.0, -0.1, -0.6, -0.7])[:, None]
        log_sf = self._survival(np.tile(cases, 4), (last * np.exp(steps)).ravel()).log_value.reshape(4, -1)
        slopes = np.maximum((log_sf[1::2] - log_sf[::2]) / 0.1, order * 1.001)
        rest, other = order * last**order * np.exp(log_sf[0]) / (slopes - order)
        moment = order * self._integral(cases, order - 1, 0 * order, last) + rest
        check_accuracy(f"moment of the {self._name}", np.abs(rest - other) / moment / 2, self._rtol)
        return np.asarray(moment)


class RuinTime(TimeLaw):
    """With a profit, its moments exist as the ladder's do. With a loss they all do."""

    def __init__(self, ruin: Ruin) -> None:
        self._ruin, ladder = ruin, ruin.ladder
        decay, power = ladder.order
        index = np.where(decay > 0, np.inf, power)
        # With neither, the surplus oscillates, and ruin waits as long as for a stable process of that index.
        power = np.select(
            [ladder.profit > 0, ladder.profit == 0], [index - 1, 1 - 1 / np.minimum(index, 2)], np.inf
        )
        pace = np.abs(ladder.premium_less_layer(ruin.size + ruin.capital))
        waiting = np.exp(-ladder.log_intensity(ruin.size / 2))
        large = np.minimum((ruin.capital + ruin.size) / pace, waiting * (1 + ruin.capital / ruin.size) ** 2)
        small = np.minimum(
            np.minimum(large, waiting), np.where(ruin.drift > 0, ruin.capital**2 / ruin.drift, np.inf)
        )
        end = np.where(ruin.at_once, 0.0, np.inf)
        super().__init__(
            "time of ruin",
            ruin.shape,
            ruin.rtol,
            sizes=(small, large),
            order=TailOrder.of(0.0, power),
            end=end,
        )

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        return self._share(cases, x, later=True)

    def _log_cdf(self, cases: Indices, x: Floats) -> Solution:
        return self._share(cases, x, later=False)

    def _share(self, cases: Indices, time: Floats, later: bool) -> Solution:
        def work(
            exponent: Exponent, rows: Indices, capital: Floats, time: Floats, log_floor: Floats
        ) -> Solution:
            horizons, jobs = Horizons(exponent, rows, time), np.arange(rows.size)
            solution, zero = Solution.exact(0 * time), capital == 0
            solution.put(zero, horizons.at_zero(jobs[zero], later))
            if not zero.all():
                top = np.maximum(capital, exponent.smallest_size[rows] / WIDEST)[~zero]
                found = horizons.probability(jobs[~zero], top, later=later, log_floor=log_floor[~zero, None])
                solution.put(~zero, found.at((..., 0)))
            return solution

        ruin = self._ruin
        solution, positive = Solution.exact(np.full(cases.size, 0.0 if later else -np.inf)), time > 0
        cases, probability = cases[positive], ruin.probability.at(cases[positive])
        time = np.clip(time[positive], 1e-30 * self._small[cases], 1e30 * self._large[cases])
        found = ruin.solver.map(
            work, ruin.rows[cases], ruin.capital[cases], time, probability.log_value + LOG_FLOOR
        )
        solution.put(positive, found.over(probability))
        return solution

    def _finite_moment(self, cases: Indices, order: Floats) -> Floats:
        """The mean is (the mean deficit + (ψ∗ψ)(u)/ψ(u))/q, which spares it the slow tail of the integral."""
        ruin, result = self._ruin, np.empty(cases.size)
        profit = ruin.spread(ruin.ladder.profit)[cases]
        direct = (order == 1) & (profit > 0)
        if not direct.all():
            result[~direct] = super()._finite_moment(cases[~direct], order[~direct])
        if direct.any():
            cases = cases[direct]
            deficit = Overshoot(ruin)._finite_moment(cases, order[direct])
            probability = ruin.probability.at(cases)
            log_floor = probability.log_value + np.log(deficit)
            total = ruin.solve(renewal_measure.ruin_convolved, cases, ruin.capital[cases], log_floor).over(
                probability
            )
            total = total.plus(Solution.exact(np.log(deficit)))
            check_accuracy("mean time of ruin", total.error(), self._rtol)
            result[direct] = np.exp(total.log_value) / profit[direct]
        return result
