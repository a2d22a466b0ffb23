"""From a walk's ladder to functions of capital: the series that invert its transforms, and how hard to try."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estruin._support.arrays import Complexes, Floats, Indices, flatten, take
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.horizon import FLOOR, TIME_PERIOD
from estruin.ruin.exact.inversion import LOOSE, PERIOD, Solution, first_terms, windows
from estruin.ruin.exact.kernels import sum_waves
from estruin.ruin.walks.factor import Factor, Grid, prepare
from estruin.ruin.walks.steps import Steps

#: One series serves the capitals up to exp(k × this) lengths that the series before it does not.
_BAND = math.log(3.0)
#: The number of the band that holds a capital of 0 alone.
_ZERO = -(2**20)
_ANGLE = 2 * np.pi / PERIOD * math.exp(-_BAND)
_TIME_ANGLE = 2 * np.pi / TIME_PERIOD
_AT_ONCE = 2**18
#: Limits on nodes × terms, and on that times the rates.
_MOST_WEIGHTS, _MOST_WORK = 2**22, 2**28


class Effort(NamedTuple):
    """How often the nodes, the terms in capital and those in time are doubled."""

    nodes: int
    terms: int
    rates: int


class Series:
    """Ruin for the rows of one exponent: ever, within `horizon`, or discounted. With `heights`, the ladder's tail.

    The transforms are (1 − κ(0)/κ(s))/s and (κ(s) − κ(0))/s. A search asks for the same series again and again, so
    they are kept.
    """

    def __init__(
        self, exponent: Exponent, horizon: float = math.inf, discount: float = 0.0, heights: bool = False
    ) -> None:
        assert isinstance(exponent.ladder, Steps)
        self.exponent, self.steps, self.rtol = exponent, exponent.ladder, exponent.rtol
        self.horizon, self.discount, self.heights = horizon, discount, heights
        self.length = self.steps.length(exponent, np.arange(exponent.count))
        self._contour = flatten(self.steps.contour, (exponent.count,))
        self._damping = math.log(1 / self.rtol) + 8
        #: The first series aim well under the tolerance, since longer ones need the factors anew.
        self._margin = self.rtol * (1e-2 if self.rtol >= LOOSE else 1e-4)
        self._kept: dict[tuple[Effort, int, int], tuple[Complexes, float]] = {}

    def solve(self, rows: Indices, x: Floats, log_floor: Floats, spare: int = 0, most: int = 99) -> Solution:
        """Each job's value. `spare` bands on either side are made ready, and nothing is doubled `most` times."""
        place = np.log(np.maximum(x / self.length[rows], 1e-30))
        band = np.where(x > 0, np.ceil(place / _BAND), _ZERO).astype(np.intp)
        ratio, log_scale = np.exp(place - band * _BAND), -self._contour[rows] * x
        floor = np.exp(log_floor - log_scale)
        value, error = np.zeros(x.size), np.full(x.size, np.inf)
        efforts, waiting = np.zeros((x.size, 3), dtype=np.intp), np.arange(x.size)
        while waiting.size:
            again = []
            for effort, jobs in _alike(efforts, waiting):
                grid = self.grid(effort, rows[jobs], band[jobs])
                if any(effort) and (max(effort) >= most or not self._affordable(effort, grid)):
                    continue
                found, errors = self._sum(effort, grid, rows[jobs], band[jobs], ratio[jobs], spare)
                total, allowed = errors.sum(axis=1), self.rtol * np.maximum(found, floor[jobs])
                better = ~(total >= error[jobs]) | np.isinf(error[jobs])
                value[jobs[better]], error[jobs[better]] = found[better], total[better]
                # The last error is rounding, or what lies beyond the grid. No effort helps against it.
                more = (total > allowed)[:, None] & (
                    errors[:, :3] > np.maximum(allowed / 4, errors[:, 3])[:, None]
                )
                # A rule that is too rough makes the series look rough too.
                more &= errors[:, :3] > errors[:, :3].max(axis=1, keepdims=True) / 10
                efforts[jobs] += more
                again.append(jobs[more.any(axis=1)])
            waiting = np.concatenate([*again, waiting[:0]])
        lost = (value <= error) & (value <= floor)
        return Solution(
            np.log(np.where(lost, 0.0, np.maximum(value, 0.0))) + log_scale, np.log(error) + log_scale
        )

    def constants(self, rows: Indices, theta: Floats) -> Solution:
        """κ(0) and κ̂(−theta) for light tails, shaped (rows, 2)."""
        for doublings in range(7):
            grid = self.grid(Effort(doublings, 0, 0), rows, np.array([_ZERO]))
            prepare(self.exponent, rows, self.length[rows], grid)
            factor = self.factor(rows, grid, np.zeros(1, dtype=complex))
            logs = np.stack([factor.log_killing[..., 0].real, factor.log_descending(theta)], axis=-1)
            error = np.abs(logs[0] - logs[1])
            if not np.any(error > self.rtol):
                break
        quiet = take(self.steps, rows).log_quiet(-theta + 0j).real
        logs[..., 1] += np.log1p(-np.exp(quiet))
        return Solution(logs[0], logs[0] + np.log(error))

    def grid(self, effort: Effort, rows: Indices, band: Indices) -> Grid:
        some, length, finite = take(self.steps, rows), self.length[rows], self.horizon < math.inf
        step = 0.025 if some.sharp or some.counted else 0.04 if finite else 0.09
        step *= (1.6 if self.rtol >= LOOSE else 1.0) / 2**effort.nodes
        decay, power = some.order
        size = self.exponent.size[rows] / length
        if finite or self.discount:
            years = min(self.horizon, 10 / max(self.discount, 1e-300))
            extent = (
                years * (np.abs(some.premium_less_layer(1e3 * size * length)) + np.abs(some.premium)) / length
            )
            power = np.where(decay > 0, 1.0, power)
        else:
            extent, power = 10 * (1 + size) * np.abs(some.premium) / some.profit, some.wait_power - 1
        extent = max(np.max(extent), np.max(size), math.exp(_BAND * (max(band.max(), 0) + 1)))
        low = max((self.rtol / 30) ** (1 / min(np.min(power), 1.0)), 1e-60) / extent
        if some.sharp or some.counted:
            return Grid.between(low, max(2e3, 4 / step), step)
        finest = max(np.max(length / self.exponent.smallest_size[rows]), 1.0)
        high = 1e4 / self.rtol if band.min() * _BAND < -5 else min(30 * finest, 1e3) / self.rtol
        return Grid.between(low, high, step)

    def factor(self, rows: Indices, grid: Grid, rates: Complexes) -> Factor:
        return Factor(self.exponent, rows, self.length[rows], grid, np.tile(rates, (rows.size, 1)))

    def _terms(self, effort: Effort) -> int:
        return first_terms(_ANGLE, self._margin) << effort.terms

    def _affordable(self, effort: Effort, grid: Grid) -> bool:
        weights = (grid.stop - grid.first) * self._terms(effort)
        return weights <= _MOST_WEIGHTS and weights * self._in_time(effort)[0].size <= _MOST_WORK

    def _in_time(self, effort: Effort) -> tuple[Complexes, Complexes]:
        """The rates δ, and under three windows the weights of E exp(−δ τ), which its conjugate shares."""
        if self.horizon == math.inf:
            return np.array([self.discount + 0j]), np.ones((3, 1), dtype=complex)
        count, period = first_terms(_TIME_ANGLE, self._margin) << effort.rates, TIME_PERIOD * self.horizon
        # For a whole number of periods the series ends by itself.
        whole = self.steps.counted and period / 2 <= count
        count = round(period / 2) if whole else count
        rates = (np.log(1 / (self.rtol * FLOOR)) + 2 + 1j * np.pi * (2 * np.arange(count) + 1)) / period
        weights = np.exp(rates * self.horizon) / period / (-np.expm1(-rates) if self.steps.counted else rates)
        return rates, weights * (np.ones((3, 1)) if whole else windows(count, _TIME_ANGLE))

    def _sum(
        self, effort: Effort, grid: Grid, rows: Indices, band: Indices, ratio: Floats, spare: int
    ) -> tuple[Floats, Floats]:
        """The values, and their errors from the nodes, the terms, the rates and all else."""
        (own_rows, own_bands), index = np.unique(np.stack([rows, band]), axis=1, return_inverse=True)
        keys = [(effort, *pair) for pair in zip(own_rows.tolist(), own_bands.tolist(), strict=True)]
        new, index = np.array([key not in self._kept for key in keys]), index.ravel()
        if new.any():
            wanted = np.unique(own_bands[new])
            near = wanted[wanted > _ZERO, None] + np.arange(-spare, spare + 1)
            self._make(effort, grid, np.unique(own_rows[new]), np.union1d(wanted, near))
        series, rest = (np.array(each) for each in zip(*(self._kept[key] for key in keys), strict=True))
        ratio = np.where(band == _ZERO, 0.0, ratio)
        scale = np.exp(self._damping * ratio / PERIOD)
        # At one point alone, the two grids could agree by chance.
        sums, nearby = (
            scale[:, None]
            * sum_waves(series, windows(series.shape[2], _ANGLE), index, share * ratio * np.pi / PERIOD)
            for share in (1.0, 0.96)
        )
        gaps = np.abs(sums[:, 1:] - sums[:, :1])
        gaps[:, 0] = np.maximum(gaps[:, 0], np.abs(nearby[:, 1] - nearby[:, 0]))
        errors = [gaps[:, 0], 3 * gaps[:, 3:].max(axis=1), 3 * gaps[:, 1:3].max(axis=1)]
        noise = 3e-16 * scale * (1 if self.horizon == math.inf else 30)
        return sums[:, 0], np.column_stack([*errors, rest[index] + noise])

    def _make(self, effort: Effort, grid: Grid, rows: Indices, bands: Indices) -> None:
        """Keep four series for each row and band: the best, that of the coarse grid, and two more windows in time."""
        (rates, weights), terms = self._in_time(effort), self._terms(effort)
        line = np.asarray(self._damping + 1j * np.pi * np.arange(1.0, 2 * terms, 2.0), dtype=complex) / PERIOD
        prepare(self.exponent, rows, self.length[rows], grid)
        pair = np.stack([weights, weights.conj()], axis=2)[:, :, : 2 if self.horizon < math.inf else 1]
        points = {band: line * math.exp(-band * _BAND) for band in bands.tolist() if band != _ZERO}

        def kernels(s: Complexes) -> tuple[Complexes, Complexes]:
            return grid.kernel(both := np.append(s, s.conj())), grid.coarse.kernel(both)

        parts = np.array_split(rows, min(-(-rows.size * rates.size * grid.nodes.size // _AT_ONCE), rows.size))
        few = len(parts) > 1 and len(points) * terms * grid.nodes.size <= _MOST_WEIGHTS / 2
        shared = {band: kernels(s) for band, s in points.items() if few}
        for part in parts:
            factor = self.factor(part, grid, rates)
            below, above = factor.cut_off
            for band in bands.tolist():
                if band == _ZERO:
                    killing = np.stack([factor.log_killing, factor.log_killing.conj()], axis=3)
                    values = np.zeros((*killing.shape[:3], pair.shape[2], terms), dtype=complex)
                    values[..., 0] = -np.expm1(killing[..., : pair.shape[2]])
                    rest = below + above
                else:
                    s = points[band]
                    ratio = factor.log_ratio(s, shared.get(band) or kernels(s))
                    if self.heights:
                        values = np.exp(factor.log_killing)[..., None, None] * np.expm1(-ratio)
                    else:
                        values = -np.expm1(ratio)
                    values *= (2 / PERIOD * math.exp(-band * _BAND) / (s - factor.contour))[:, None, None]
                    rest = below + above * min(abs(s[0]) / grid.nodes[-1], 1.0) * bool(band < 3)
                best, other, last = np.einsum("wkc,jkct->wjt", pair, values[0])
                series = np.stack([best, np.einsum("kc,jkct->jt", pair[0], values[1]), other, last], axis=1)
                for row, one, error in zip(part.tolist(), series, rest.tolist(), strict=True):
                    self._kept.setdefault((effort, row, band), (one, error))


def _alike(efforts: Indices, jobs: Indices) -> Iterator[tuple[Effort, Indices]]:
    codes = efforts[jobs] @ [2**16, 2**8, 1]
    for code in np.unique(codes):
        alike = jobs[codes == code]
        yield Effort(*efforts[alike[0]].tolist()), alike
