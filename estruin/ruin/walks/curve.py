"""The probability that a walk is ruined, as a function of capital."""

import math
from weakref import WeakKeyDictionary, proxy

import numpy as np

from estruin._support.arrays import Floats, Indices, Shape, flatten, take
from estruin.levy.ladder import Ladder
from estruin.ruin.exact.curve import RuinCurve
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.survival import all_pairs
from estruin.ruin.walks.lattice import Lattice
from estruin.ruin.walks.series import Series
from estruin.ruin.walks.steps import ClaimSteps, RenewalSteps, Steps

#: A series cannot tell the sides of a jump apart within this share of the capital.
_BLUR = 0.02


def _beside_jumps(series: Series, rows: Indices, x: Floats, log_floor: Floats, spare: int) -> Solution:
    """Ruin jumps where atoms of the claims use up the capital exactly. There a series gives the middle unawares."""
    found, some = series.solve(rows, x, log_floor, spare), take(series.steps, rows)
    if not (series.steps.counted and len(some.knots)):
        return found
    places, log_sizes = some.jumps_of_ruin(rows.shape, series.horizon)
    missed = np.where(np.abs(places - x) < _BLUR * x, log_sizes, -np.inf).max(axis=0) - math.log(2)
    return Solution(found.log_value, np.fmax(found.log_error, missed))


class WalkCurve(RuinCurve):
    """Ever, within a horizon, or with a `discount` on the time of ruin."""

    def __init__(
        self, steps: Steps, shape: Shape, horizon: float, rtol: float | None, discount: float = 0.0
    ) -> None:
        super().__init__(steps, shape, horizon, rtol)
        self.discount = discount
        self.certain &= (flatten(steps.safe, shape) == 0) & (not discount)
        self._series: WeakKeyDictionary[Exponent, Series] = WeakKeyDictionary()
        self._lattices: dict[tuple[Ladder, int], Lattice | None] = {}

    def series(self, exponent: Exponent) -> Series:
        if exponent not in self._series:
            self._series[exponent] = Series(proxy(exponent), self.horizon, self.discount)
        return self._series[exponent]

    def _solve(self, exponent: Exponent, rows: Indices, x: Floats, log_floor: Floats, spare: int) -> Solution:
        series = self.series(exponent)
        solution = Solution.exact(np.full(rows.size, -np.inf))
        jobs = np.flatnonzero(flatten(series.steps.safe, (exponent.count,))[rows] == 0)
        if type(series.steps) is ClaimSteps and len(series.steps.knots):
            for row in np.unique(rows[jobs]).tolist():
                if (exponent.ladder, row) not in self._lattices:
                    one = take(series.steps, row, (exponent.count,))
                    self._lattices[exponent.ladder, row] = Lattice.of(one, self.horizon, self.discount)
                if lattice := self._lattices[exponent.ladder, row]:
                    solution.put(rows == row, lattice.at(x[rows == row]))
                    jobs = jobs[rows[jobs] != row]
        if jobs.size:
            floor = np.maximum(log_floor[jobs], self.log_floor - 7)
            solution.put(jobs, _beside_jumps(series, rows[jobs], x[jobs], floor, spare))
        if self.horizon < math.inf and isinstance(series.steps, RenewalSteps) and series.steps.sharp:
            # Ruin then jumps at some horizons, where a series in time gives the middle of the jump unawares.
            some = take(series.steps, rows)
            jump = np.log(some.wait_atom) * np.maximum(self.horizon / some.duration, 1.0) ** 0.5
            jump += np.log(np.minimum(some.duration / self.horizon, 1.0))
            np.logaddexp(solution.log_error, solution.log_value + jump, out=solution.log_error)
        return solution

    def _each(self, exponent: Exponent, rows: Indices, capital: Floats, log_floor: Floats) -> Solution:
        return self._solve(exponent, rows, capital, log_floor, spare=1)

    def _along(
        self, exponent: Exponent, rows: Indices, top: Floats, shares: Floats, log_floor: float
    ) -> Solution:
        jobs, points = all_pairs(rows.size, shares)
        found = self._solve(exponent, rows[jobs], top[jobs] * points, np.full(jobs.size, log_floor), spare=0)
        return Solution(*(part.reshape(rows.size, shares.size) for part in found))
