"""The jumps in one direction as a table of their yearly rate, from which any of them can be drawn.

The rate N(x) of jumps above x is exact at 64 points for each factor of 2 and on both sides of every atom, and
exponential between them. Amounts are in a unit of the process's own, so the money unit changes no path.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from estruin._support.arrays import Floats, Indices
from estruin._support.special import log1mexp
from estruin.levy.ladder import Ladder
from estruin.ruin.simulation.kernels import Table

_PER_OCTAVE = 64
#: Cells are halved until log N is straight on them to this, wherever N is within `_REFINED_DEPTH` powers of e
#: of its value at the unit.
_STRAIGHT, _REFINED_DEPTH, _MOST_HALVINGS = 1e-4, 40.0, 14
#: Where no jump is left, log N falls by this much, which keeps it finite.
_DROP = 1e3
_GUIDES = 8192


def tabulate(log_rate: Callable[[Floats], Floats], octaves: range, knots: Floats) -> tuple[Floats, Floats]:
    """Sizes from 0 or 2^octaves[0] on, and the log rate of jumps above each. It stops where none are left."""
    sizes = 2.0 ** (np.arange(octaves[0] * _PER_OCTAVE, octaves[-1] * _PER_OCTAVE + 1) / _PER_OCTAVE)
    knots = knots[(knots > sizes[0]) & (knots < sizes[-1])]
    start = np.zeros(1 if np.isfinite(log_rate(np.zeros(1))).all() else 0)
    sizes = np.unique(np.concatenate([start, sizes, knots * (1 - 1e-13), knots * (1 + 1e-13)]))
    levels = log_rate(sizes)
    deepest = min(levels[sizes <= 1][-1], levels[0]) if levels[sizes <= 1][-1] > -np.inf else levels[0]
    cells = np.flatnonzero(levels[:-1] > deepest - _REFINED_DEPTH)
    cells = cells[(sizes[cells] > 0) & (sizes[cells + 1] > sizes[cells] * (1 + 1e-9))]
    lower, upper, high, low = sizes[cells], sizes[cells + 1], levels[cells], levels[cells + 1]
    found = [(sizes, levels)]
    for _ in range(_MOST_HALVINGS):
        middle = (lower + upper) / 2
        level = log_rate(middle)
        bent = ~(np.abs(level - (high + low) / 2) < _STRAIGHT) & (high > deepest - _REFINED_DEPTH)
        if not bent.any():
            break
        lower, middle, upper, high, level, low = (x[bent] for x in (lower, middle, upper, high, level, low))
        found.append((middle, level))
        lower, upper = np.concatenate([lower, middle]), np.concatenate([middle, upper])
        high, low = np.concatenate([high, level]), np.concatenate([level, low])
    sizes, levels = (np.concatenate(each) for each in zip(*found, strict=True))
    order = np.argsort(sizes)
    return _closed(sizes[order], levels[order])


def _closed(sizes: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """End the table with a cell of no width, which holds whatever lies beyond it."""
    count = max(int(np.argmin(np.append(levels, -np.inf) > -np.inf)), 1)
    levels = np.minimum.accumulate(levels[:count])
    return np.append(sizes[:count], sizes[count - 1]), np.append(levels, levels[-1] - _DROP)


def table_of(sizes: Floats, levels: Floats) -> Table:
    """The table for the compiled loops, with a guide from evenly spaced levels to their cells."""
    pace = _GUIDES / max(min(levels[0] - levels[-2], 700.0), 1.0)
    guide = np.searchsorted(-levels, np.arange(_GUIDES + 1) / pace - levels[0], side="right") - 1
    last = sizes.size - 2
    return Table(sizes, levels, np.append(np.minimum(guide, last), last), pace)


@dataclass(frozen=True, eq=False)
class Jumps:
    """A table of jumps, the mean of those below each size in it, and the variance of those below all."""

    sizes: Floats
    levels: Floats
    mean_below: Floats
    head_variance: float = 0.0
    #: Whether the small jumps add up to a path of unbounded variation.
    rough: bool = False

    @classmethod
    def none(cls) -> "Jumps":
        return cls(np.zeros(2), np.array([-_DROP, -2 * _DROP]), np.zeros(2))

    @classmethod
    def of(cls, jumps: Ladder, unit: float, octaves: range) -> "Jumps":
        """The jumps of one model."""
        sizes, levels = tabulate(lambda x: jumps.log_intensity(x * unit), octaves, jumps.knots / unit)
        first, head_variance, rough = np.asarray(sizes[0] * unit), 0.0, False
        for part in map(Ladder.of, jumps.parts) if first > 0 else ():
            # Below the table each part's rate goes on as a power of the size.
            level = part.log_intensity(first)
            power = float(part.log_intensity(first / 2) - level) / np.log(2)
            head_variance += power / (2 - power) * sizes[0] ** 2 * float(np.exp(level))
            rough |= power > 1 - 1e-14

        # The means are exact at one size, and summed from there, so that the table moves no expected profit.
        finite = np.isfinite(jumps.mean)
        anchor = sizes.size - 2 if finite else min(int(np.searchsorted(sizes, 1.0)), sizes.size - 2)
        limit = np.asarray(sizes[anchor] * unit)
        capped = jumps.mean - np.exp(jumps.log_excess(limit)) if finite else -jumps.premium_less_layer(limit)
        exact = float(capped) / unit - float(np.exp(np.log(sizes[anchor]) + levels[anchor]))
        cells = cls(sizes, levels, sizes)._cell_moments(1)
        below, above = np.cumsum(cells[:anchor][::-1])[::-1], np.cumsum(cells[anchor:])
        return cls(sizes, levels, exact + np.concatenate([-below, [0.0], above]), head_variance, rough)

    @property
    def countable(self) -> bool:
        """Whether a year has finitely many jumps."""
        return bool(self.sizes[0] == 0)

    @cached_property
    def table(self) -> Table:
        return table_of(self.sizes, self.levels)

    @cached_property
    def _falls(self) -> Floats:
        return -np.diff(self.levels)

    @cached_property
    def _log_masses(self) -> Floats:
        return self.levels[:-1] + log1mexp(-self._falls)

    @cached_property
    def _centres(self) -> Floats:
        falls = self._falls
        share = np.where(falls < 1e-3, 0.5 - falls / 12, 1 / falls - 1 / np.expm1(falls))
        return np.asarray(self.sizes[:-1] + share * np.diff(self.sizes))

    def _cell_moments(self, order: int) -> Floats:
        return np.asarray(np.exp(self._log_masses + order * np.log(self._centres)))

    def node(self, size: Floats) -> Indices:
        """The first node at or above each size."""
        return np.minimum(np.searchsorted(self.sizes, size), self.sizes.size - 1)

    def level_at(self, size: Floats) -> Floats:
        """The log rate of jumps above each size."""
        return np.interp(size, self.sizes, self.levels)

    def size_at(self, level: Floats) -> Floats:
        """The inverse of `level_at`."""
        return np.interp(-level, -self.levels, self.sizes)

    def capped_mean(self, size: Floats) -> Floats:
        """About the yearly mean if every jump were capped at each size."""
        nodes = self.node(size)
        return np.asarray(self.mean_below[nodes] + size * np.exp(self.levels[nodes]))

    def up_to(self, node: int) -> "Jumps":
        """The jumps below a node."""
        kept = slice(node + 1)
        # There may be none, and the levels must stay finite.
        levels = np.maximum(self.tilted_levels(0.0, node)[:-1], self.levels[node] - _DROP)
        levels = np.append(levels, levels[-1] - _DROP)
        return Jumps(self.sizes[kept], levels, self.mean_below[kept], self.head_variance, self.rough)

    def moments_below(self, nodes: Indices) -> tuple[Floats, Floats, Floats]:
        """The yearly mean, variance and third cumulant of the jumps below each node."""
        second, third = (np.append(0.0, np.cumsum(self._cell_moments(order)))[nodes] for order in (2, 3))
        return self.mean_below[nodes], self.head_variance + second, third

    def _log_tilts(self, theta: float) -> Floats:
        """log E exp(theta × jump) in each cell."""
        falls, spread = self._falls, theta * np.diff(self.sizes)
        wide = theta * self.sizes[:-1] + np.log(special.exprel(spread - falls) / special.exprel(-falls))
        return np.where(np.abs(spread) < 1e-4, theta * self._centres, wide)

    def cumulant(self, theta: float) -> float:
        """log E exp(theta × a year's jumps)."""
        tilts, masses = self._log_tilts(theta), np.exp(self._log_masses)
        linear = theta * self._centres
        # Countless small jumps are taken less their mean, which would cancel every digit.
        few = int(np.searchsorted(np.abs(linear), 1e-3))
        small = masses[:few] @ (linear[:few] ** 2 / 2 * (1 + linear[:few] / 3))
        large = np.exp(self._log_masses[few:] + tilts[few:]) - masses[few:]
        return float(theta * self.mean_below[few] + theta**2 * self.head_variance / 2 + small + large.sum())

    def tilted_levels(self, theta: float, end: int | None = None) -> Floats:
        """`levels` with the rate of each size x multiplied by exp(theta x), and no jumps above the node `end`."""
        log_masses = (self._log_masses + self._log_tilts(theta))[:end]
        levels = np.logaddexp.accumulate(log_masses[::-1])[::-1]
        return np.append(levels, levels[-1] - _DROP)

    def tilted(self, theta: float) -> "Jumps":
        """The jumps with the rate of each size x multiplied by exp(theta x)."""
        levels = self.tilted_levels(theta)
        cells = Jumps(self.sizes, levels, self.sizes)._cell_moments(1)
        # Small jumps gain their variance times theta. From there on the new table's own means are summed.
        few = int(np.searchsorted(np.abs(theta) * self._centres, 1e-3))
        gains = self._cell_moments(1)[:few] * np.expm1(theta * self._centres[:few])
        small = self.mean_below[: few + 1] + theta * self.head_variance + np.append(0.0, np.cumsum(gains))
        mean_below = np.concatenate([small, small[-1] + np.cumsum(cells[few:])])
        return Jumps(self.sizes, levels, mean_below, self.head_variance, self.rough)
