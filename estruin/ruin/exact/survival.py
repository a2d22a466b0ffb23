"""An amount known by its survival function, and the one search for its quantiles.

A required capital is a quantile of the largest loss, a value at risk one of the final loss, and a predictive figure
one of a mixture. Models are numbered in flat order and called rows; a job is a row with its own argument.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats, Indices, flatten, quietly
from estruin._support.roots import Functions, falls_to
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.solver import check_accuracy

#: A jump of a survival function is felt up to this relative distance.
_BLUR = 3e-3


def all_pairs(count: int, points: Floats) -> tuple[Indices, Floats]:
    """The jobs of every row at every point."""
    return np.repeat(np.arange(count), points.size), np.tile(points.ravel(), count)


class Survival(ABC):
    """One amount for each of `count` rows, from `origin` to `end`. A quantile beyond `reach` is given as inf.

    `name` is what a warning calls a quantile.
    """

    def __init__(
        self,
        name: str,
        count: int,
        rtol: float,
        *,
        origin: ArrayLike = 0.0,
        end: ArrayLike = np.inf,
        reach: ArrayLike = np.inf,
    ) -> None:
        self.name, self.count, self.rtol, self.search_rtol = name, count, rtol, rtol / 3
        self.origin, self.end, self.reach = (flatten(each, (count,)) for each in (origin, end, reach))
        #: The least value above the origin, if there is a gap between them.
        self.next = self.origin

    @abstractmethod
    def beyond(self, rows: Indices, x: Floats, log_floor: Floats | float) -> Solution:
        """P(X > x). Relative accuracy is owed only above the floor."""

    @abstractmethod
    def guess(self, rows: Indices, log_tail: Floats) -> Floats:
        """About the quantile, counted from the origin."""

    def log_at_end(self, rows: Indices) -> Floats:
        """log P(X = end), such as the probability that ruin is certain."""
        return np.full(rows.size, -np.inf)

    def probabilities(self, points: Floats) -> Floats:
        """P(X > x) at sorted points, shaped (rows, points)."""
        found = self.beyond(*all_pairs(self.count, points), -np.inf)
        check_accuracy("probability", found.error(), self.rtol)
        return np.exp(found.log_value).reshape(self.count, points.size)

    @quietly
    def quantiles(self, log_tail: Floats, near: float = math.nan) -> Floats:
        """The least x with log P(X > x) ≤ `log_tail`, shaped (rows, tails). The search may start `near` it."""
        every, shape = np.arange(self.count), (self.count, log_tail.size)
        rows, log_tail = all_pairs(self.count, log_tail)
        at_origin = np.minimum(self.beyond(every, self.origin, -np.inf).log_value, 0.0)[rows]
        result = np.where(at_origin <= log_tail, self.origin[rows], self.end[rows])
        # A mass at the end that equals the tail must not fall short of it by rounding.
        inside = self.log_at_end(every)[rows] < log_tail - 1e-12
        jobs = np.flatnonzero(~(at_origin <= log_tail) & inside)
        if jobs.size:
            result[jobs] = self._search(rows[jobs], log_tail[jobs], near)
        return result.reshape(shape)

    def _search(self, rows: Indices, log_tail: Floats, near: float) -> Floats:
        origin, reach, error = self.origin[rows], self.reach[rows], np.zeros(rows.size)

        def log_beyond(jobs: Indices, distance: Floats) -> Floats:
            solution = self.beyond(rows[jobs], origin[jobs] + distance, log_tail[jobs] - 3)
            error[jobs] = solution.error(log_tail[jobs])
            return solution.log_value

        guess = near - origin if origin.max() < near < math.inf else self.guess(rows, log_tail)
        most = np.minimum(self.end[rows], reach) - origin
        distance = falls_to(log_beyond, log_tail, guess, self.search_rtol, most)
        gap = self.next[rows] - origin
        error = np.where(distance <= gap, 0.0, self._error(rows, distance, log_tail, error))
        check_accuracy(self.name, error, self.rtol)
        distance = np.maximum(distance, gap)
        return np.where(origin + distance > 0.99 * reach, np.inf, origin + distance)

    def _error(self, rows: Indices, distance: Floats, log_tail: Floats, error: Floats) -> Floats:
        """The relative error of a quantile, given that of the probability there."""
        return error


class Formula(Survival):
    """An amount from 0 up whose log survival function is known. It is infinite in the rows that are `certain`."""

    def __init__(self, name: str, log_sf: Functions, typical: Floats, certain: ArrayLike = False) -> None:
        super().__init__(name, typical.size, 3e-9)
        self._log_sf, self._typical, self._certain = log_sf, typical, flatten(certain, typical.shape) > 0

    def beyond(self, rows: Indices, x: Floats, log_floor: Floats | float) -> Solution:
        return Solution.exact(self._log_sf(rows, x))

    def guess(self, rows: Indices, log_tail: Floats) -> Floats:
        return self._typical[rows]

    def log_at_end(self, rows: Indices) -> Floats:
        return np.where(self._certain[rows], 0.0, -np.inf)


class Loss(Survival, ABC):
    """A loss at the end of a period. It may have atoms, such as that of a year with no claim."""

    def __init__(self, name: str, rtol: float, origin: Floats, mean: Floats) -> None:
        super().__init__(name, origin.size, rtol, origin=origin)
        self.mean, self.search_rtol = mean, rtol / 10

    @abstractmethod
    def stop_loss(self, rows: Indices, x: Floats, log_floor: Floats) -> Solution:
        """E max(X − x, 0), for rows of finite mean."""

    def value_at_risk(self, levels: Floats) -> Floats:
        """Shaped (rows, levels)."""
        return self.quantiles(np.log1p(-levels))

    @quietly
    def expected_shortfall(self, levels: Floats, quantiles: Floats | None = None) -> Floats:
        """Shaped (rows, levels). It is the value at risk plus the stop-loss beyond it, over 1 − level."""
        if np.isinf(self.mean).all():
            return np.full((self.count, levels.size), np.inf)
        quantiles = self.value_at_risk(levels) if quantiles is None else quantiles
        result = np.where(np.isnan(quantiles), np.nan, np.inf)
        rows, columns = np.nonzero(np.isfinite(quantiles) & np.isfinite(self.mean)[:, None])
        quantile, log_tail = quantiles[rows, columns], np.log1p(-levels[columns])
        log_floor = np.log(quantile - self.origin[rows]) + log_tail - math.log(100)
        excess = self.stop_loss(rows, quantile, log_floor)
        check_accuracy("expected shortfall", excess.error(log_floor), self.rtol)
        result[rows, columns] = quantile + np.exp(excess.log_value - log_tail)
        return result

    def _error(self, rows: Indices, distance: Floats, log_tail: Floats, error: Floats) -> Floats:
        rough = np.flatnonzero(error > self.rtol)
        if rough.size:
            # At an atom the probability is far off, but the quantile is pinned between its two sides.
            rows, distance, log_tail = rows[rough], distance[rough], log_tail[rough]
            below, above = (
                self.beyond(rows, self.origin[rows] + distance * (1 + side * _BLUR), log_tail - 3).log_value
                for side in (-1, 1)
            )
            pinned = (below > log_tail + 0.01) & (above < log_tail - 0.01)
            error[rough] = np.where(pinned, _BLUR / 10, np.maximum(error[rough], _BLUR))
        return error
