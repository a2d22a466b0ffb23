"""The laws that weighted years give: of one year's losses, of their sum, and of ruin over many years.

Yearly terms start afresh, so years are independent. With M a year's largest loss and L its final one, ruin within n
years is ψₙ(u) = P(M > u) + E[ψₙ₋₁(u − L); M ≤ u]. That is solved on a grid of capitals, and ruin ever is its
fixed point.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from estruin._support.arrays import Floats, Indices, Mask, quietly
from estruin.reinsurance.years import kernels
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.survival import Loss, Survival, all_pairs

_RTOL = 1e-4
_ENTRIES_AT_ONCE, _MOST_STEPS = 2**21, 300


def _count_at_most(rising: Floats, rows: Indices, x: Floats) -> Indices:
    """How many entries of each job's row are at most its x."""
    length, count = rising.shape[1], np.zeros(rows.size, np.intp)
    for bit in reversed(range(length.bit_length())):
        further = np.minimum(count + 2**bit, length)
        count = np.where(rising[rows, further - 1] <= x, further, count)
    return count


def _from_the_top(values: Floats) -> Floats:
    return np.asarray(np.cumsum(values[:, ::-1], axis=1)[:, ::-1])


def by_value(values: Floats, *others: Floats) -> Floats:
    """The arrays, stacked, with each row in the order of the first."""
    order = np.argsort(values, axis=1) + values.shape[1] * np.arange(len(values))[:, None]
    return np.stack([np.take(each, order) for each in (values, *others)])


class Sample(Loss):
    """Rising, weighted `values`, shaped (rows, paths). Between two of them the survival function is straight."""

    def __init__(self, name: str, values: Floats, weights: Floats, mean: Floats | None = None) -> None:
        self.values, self.weights = values, weights
        super().__init__(name, _RTOL, self.values[:, 0], np.zeros(len(values)) if mean is None else mean)
        # Negated, so that it rises as the values do.
        self._less_tails = self.weights / 2 - _from_the_top(self.weights)

    def _between(self, known: Floats, wanted: Floats, rows: Indices, x: Floats) -> Floats:
        after = _count_at_most(known, rows, x).clip(1, known.shape[1] - 1)
        low, high = known[rows, after - 1], known[rows, after]
        part = np.where(high > low, (x - low) / (high - low), 1.0).clip(0, 1)
        return np.asarray(wanted[rows, after - 1] + part * (wanted[rows, after] - wanted[rows, after - 1]))

    @quietly
    def beyond(self, rows: Indices, x: Floats, log_floor: Floats | float) -> Solution:
        inside = -self._between(self.values, self._less_tails, rows, x)
        return Solution.exact(
            np.log(np.select([x < self.origin[rows], x >= self.values[rows, -1]], [1, 0], inside))
        )

    @quietly
    def guess(self, rows: Indices, log_tail: Floats) -> Floats:
        return self._between(self._less_tails, self.values, rows, -np.exp(log_tail)) - self.origin[rows]

    def quantiles(self, log_tail: Floats, near: float = math.nan) -> Floats:
        return self.origin[:, None] + self.guess(*all_pairs(self.count, log_tail)).reshape(self.count, -1)

    @cached_property
    def _excesses(self) -> Floats:
        """The stop-loss at each value."""
        gaps = np.diff(self.values, axis=1, prepend=self.values[:, :1]) * _from_the_top(self.weights)
        return np.asarray(np.pad(_from_the_top(gaps[:, 1:]), [(0, 0), (0, 1)]))

    @quietly
    def stop_loss(self, rows: Indices, x: Floats, log_floor: Floats) -> Solution:
        below = np.maximum(self.origin[rows] - x, 0.0)
        return Solution.exact(np.log(self._between(self.values, self._excesses, rows, x) + below))

    @quietly
    def noise(self, tails: Floats) -> Floats:
        """The relative standard error that independent paths would give to these tail probabilities, by row."""
        rows = np.broadcast_to(np.arange(self.count)[:, None], tails.shape).ravel()
        place = _count_at_most(self._less_tails, rows, -tails.ravel()).clip(max=self.values.shape[1] - 1)
        return np.asarray(np.sqrt(_from_the_top(self.weights**2)[rows, place]).reshape(tails.shape) / tails)


def _added(first: Sample, second: Sample, generator: np.random.Generator) -> Sample:
    """The sum of two independent losses. Each is taken as weighted in half of the pairs, and plain in the rest."""
    paths, rows = first.values.shape[1], np.arange(first.count)[:, None]

    def picks(sample: Sample, flip: int) -> Indices:
        levels = (generator.permutation(paths // 2) + generator.random()) / (paths // 2)
        plain = _count_at_most(np.cumsum(sample.weights, axis=1), *all_pairs(sample.count, levels))
        weighted = np.tile(2 * generator.permutation(paths // 2) + generator.integers(2), (sample.count, 1))
        return np.hstack([weighted, plain.reshape(sample.count, -1).clip(max=paths - 1)][::flip])

    one, other = picks(first, 1), picks(second, -1)
    weights = 1 / (1 / first.weights[rows, one] + 1 / second.weights[rows, other])
    values, weights = by_value(first.values[rows, one] + second.values[rows, other], weights)
    return Sample(first.name, values, weights / weights.sum(axis=1, keepdims=True), first.mean + second.mean)


def summed(year: Sample, count: int, rest: Sample | None, seed: int) -> Sample:
    """The loss of so many years, and of the part of a year after them."""
    generator, total = np.random.default_rng(seed), rest
    while count:
        if count % 2:
            total = year if total is None else _added(total, year, generator)
        if count := count // 2:
            year = _added(year, year, generator)
    assert total is not None
    return total


def _nodes(fineness: int) -> Floats:
    """Capitals in units of a year's spread: close together up to 30, and then further apart up to 100,000."""
    steps = np.concatenate([np.full(56 * fineness, 0.06), np.linspace(0.06, 0.3, 44 * fineness)]) / fineness
    return np.asarray(np.expm1(np.append(0.0, np.cumsum(steps))))


class LaterRuin(Survival):
    """Ruin within so many whole `years`, which may be inf, and then the `rest` of one.

    `first` holds the year's largest losses, and `final` its final ones in the same order.
    """

    @quietly
    def __init__(
        self, first: Sample, final: Floats, years: float, rest: Sample | None, certain: Mask
    ) -> None:
        super().__init__("required capital", first.count, _RTOL)
        self._first, self._nodes = first, _nodes(4 if final.shape[1] > 2**15 else 1)
        far = first.quantiles(np.log([0.005]))
        usual = np.sum(
            first.weights * np.minimum(np.abs(final), np.maximum(far, -final.min(axis=1, keepdims=True))), 1
        )
        self._units = np.maximum(usual, far[:, 0] / 10)
        size = max(_ENTRIES_AT_ONCE // self._nodes.size**2, 1)
        chunks = np.split(np.arange(self.count), range(size, self.count, size))
        found = np.concatenate([self._solved(rows, final[rows], years, rest) for rows in chunks])
        self._logs = np.log(
            np.minimum.accumulate(np.where(certain[:, None], 1.0, found).clip(1e-300, 1), axis=1)
        )

    def _solved(self, rows: Indices, final: Floats, years: float, rest: Sample | None) -> Floats:
        first, nodes, units = self._first, self._nodes, self._units[rows]
        bins = np.concatenate([-nodes[:0:-1], nodes])
        matrix = kernels.transitions(first.values[rows], final, first.weights[rows], units, nodes, bins)
        jobs = np.repeat(rows, nodes.size), np.outer(units, nodes).ravel()
        # The same steps as in the matrix, so that no probability is lost or made.
        passed = _count_at_most(first.values[rows], jobs[0] - rows[0], jobs[1]).reshape(rows.size, -1)
        at_once = np.take_along_axis(np.pad(_from_the_top(first.weights[rows]), [(0, 0), (0, 1)]), passed, 1)[
            ..., None
        ]
        if years == math.inf:
            # So far out, ruin takes one loss that outruns the profit.
            top, weights = (units * nodes[-1])[:, None], first.weights[rows]
            excess, gain = (
                np.sum(weights * (final - top).clip(0), 1),
                -np.sum(weights * np.minimum(final, top), 1),
            )
            matrix[:, -1], at_once[:, -1, 0] = 0.0, np.where(gain > excess, excess / gain, 1.0)
            matrix[gain <= excess], at_once[gain <= excess] = 0.0, 1.0
            return np.asarray(np.linalg.solve(np.eye(nodes.size) - matrix, at_once)[..., 0])
        ruin, left = np.zeros(at_once.shape), int(years)
        if rest is not None:
            ruin = np.exp(rest.beyond(*jobs, -np.inf).log_value).reshape(at_once.shape)
        while left:
            ruin, left = at_once + matrix @ ruin, left - 1
            if left > _MOST_STEPS and not left % 2:
                matrix, at_once, left = matrix @ matrix, at_once + matrix @ at_once, left // 2
        return ruin[..., 0]

    @quietly
    def beyond(self, rows: Indices, x: Floats, log_floor: Floats | float) -> Solution:
        grid, at = np.log1p(self._nodes), np.log1p(x / self._units[rows])
        after = np.searchsorted(grid, at).clip(1, grid.size - 1)
        part = (at - grid[after - 1]) / (grid[after] - grid[after - 1])
        later = self._logs[rows, after - 1] + part * (self._logs[rows, after] - self._logs[rows, after - 1])
        return Solution.exact(
            np.maximum(np.where(later < -300, -np.inf, later), self._first.beyond(rows, x, -np.inf).log_value)
        )

    def guess(self, rows: Indices, log_tail: Floats) -> Floats:
        after = _count_at_most(-self._logs, rows, -log_tail).clip(1, self._nodes.size - 1)
        return np.asarray(self._units[rows] * self._nodes[after])

    def log_at_end(self, rows: Indices) -> Floats:
        return np.where(self._logs[rows, -1] == 0, 0.0, -np.inf)
