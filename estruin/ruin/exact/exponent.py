"""The Laplace exponent of a few hundred ladders at complex points, whatever their claim law.

The jump density is tabulated once as polynomials on panels. Their transforms are exact, so every value belongs
to one and the same process, and an error in the table moves a result only as much as it moves the density.
"""

from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from estruin._support.arrays import Complexes, Floats, Indices, Mask, T, flatten, stack_points, take
from estruin._support.quadrature import ORDER, Panels, subdivide
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.ruin.exact.inversion import LOOSE
from estruin.ruin.exact.kernels import (
    Table,
    jump_transforms,
    running_moments,
    tails_from_masses,
    tilt_bounds,
)

_TO_POWERS = np.array(
    [
        np.pad(Chebyshev.basis(n, domain=[0, 1]).convert(kind=Polynomial).coef, (0, ORDER - 1 - n))
        for n in range(ORDER)
    ]
)
#: The table ends where the density has fallen by this many powers of e.
DEEPEST = 575.0
#: A tilt is chosen for the jumps up to this many periods of the inversion.
TILT_PERIODS = 8
#: Searches ask again and again, so a table that had to grow grows by this factor more.
_ROOM = 256.0
_MOST_DERIVED, _MOST_TABLES = 12, 2


def _recent(kept: dict[Hashable, T], key: Hashable, make: Callable[[], T], most: int) -> T:
    kept[key] = found = kept.pop(key) if key in kept else make()
    if len(kept) > most:
        del kept[next(iter(kept))]
    return found


class Exponent:
    """κ(s) = base + drift·s + jumps(s) for each of `count` ladders, called rows.

    `base` is the killing rate, unless the mean is far above the premium or infinite. Then a constant moves from
    `jumps` to `base`, which keeps both small.
    """

    def __init__(self, ladder: Ladder, count: int, rtol: float) -> None:
        self.ladder, self.count, self.rtol = ladder, count, rtol
        shape = (count,)
        sizes = stack_points(ladder.sizes, shape=shape)
        self.smallest_size, self.size = sizes.min(axis=0), sizes.max(axis=0)
        self.profitable = np.broadcast_to(ladder.profitable, shape)
        self.drift, self.total_rate = flatten(ladder.drift, shape), flatten(ladder.total_rate, shape)
        self.share, self.root = flatten(ladder.share, shape), flatten(ladder.root, shape)
        self.base, self._whole_tail = flatten(ladder.killing, shape), flatten(ladder.profit, shape) >= 0
        if not self._whole_tail.all():
            near = np.log(100 * self.size) + ladder.log_intensity(self.size / 2)
            self._whole_tail |= ladder.log_excess(self.size) < near
            self.base = np.where(
                self._whole_tail | (self.share == 0), self.base, ladder.premium_less_layer(self.size)
            )
        self._log_top = flatten(ladder.log_intensity(self.smallest_size / 2), shape)
        # Small jumps without number carry real weight, so their table starts lower.
        countless = np.isinf(ladder.log_intensity(np.zeros(shape)))
        self._head = np.where(countless, 1e-10, 1e-6 if rtol < LOOSE else 1e-3)
        self._low, self._high, self._depth = self.smallest_size.copy(), 64 * self.size, np.full(shape, 70.0)
        self._room = 1.0
        self._table: Table | None = None
        self._tables: dict[Hashable, Table] = {}
        self._derived: dict[Hashable, Any] = {}
        rooted = np.flatnonzero(self.root)
        self.cover(rooted, 1 / self.root[rooted], 50 / self.root[rooted])

    @property
    def table(self) -> Table:
        if self._table is None:
            key = np.stack([self._low, self._high, self._depth]).tobytes()
            self._room, self._table = _ROOM, _recent(self._tables, key, self._tabulate, _MOST_TABLES)
        return self._table

    def widened(self) -> Self:
        """For all usual questions. Shallow copies that need the same table share it."""
        self._low = np.minimum(self._low, 1e-4 * self.smallest_size)
        self._high = np.maximum(self._high, 1e8 * self.size)
        self._depth, self._room = np.maximum(self._depth, 130.0), _ROOM
        return self

    def derived(self, key: Hashable, make: Callable[[], T]) -> T:
        """What follows from the present table and the key alone. The last few are kept with that table."""
        found: T = _recent(self._derived, key, make, _MOST_DERIVED)
        return found

    def log_tail(self, rows: Indices, x: Floats) -> Floats:
        """The exact log tail of each row's ladder; the last axis of x runs over `rows`."""
        return np.broadcast_to(take(self.ladder, rows).log_tail(x), x.shape)

    @cached_property
    def largest_atom(self) -> Floats:
        """The largest size of claim that has a weight of its own worth counting, or 0."""
        knots = stack_points(self.ladder.knots, shape=(self.count,))
        before, after = (np.exp(self.ladder.log_intensity(knots * (1 + side))) for side in (-1e-12, 1e-12))
        large = (before - after) * knots > 10 * self.rtol * np.abs(self.ladder.premium)
        return np.asarray(np.where(large, knots, 0.0).max(axis=0, initial=0.0))

    def kinked(self, rows: Indices, length: Floats) -> Mask:
        """Whether atoms of the claims leave kinks that matter this far out, before their sums have smoothed them."""
        return np.asarray(self.largest_atom[rows] * (3 if self.rtol >= LOOSE else 100) > length)

    def cover(
        self,
        rows: Indices,
        low: Floats,
        high: Floats,
        deepest: Floats | None = None,
        log_floor: Floats | float = -np.inf,
    ) -> None:
        """See that the table serves lengths from `low` to `high`, and keeps its digits at `deepest`.

        At a loose tolerance, it spares the jumps that are far too rare to matter to a probability over the floor.
        """
        wanted = self._low.copy(), self._high.copy(), self._depth.copy()
        np.minimum.at(wanted[0], rows, np.maximum(low, 1e-100 * self.smallest_size[rows]))
        np.maximum.at(wanted[1], rows, high)
        if deepest is not None:
            # With a root, jumps a few times 1/root further out count as well.
            np.maximum.at(wanted[1], rows, deepest + np.where(self.root[rows] > 0, 50 / self.root[rows], 0.0))
            fall = self._log_top[rows] - take(self.ladder, rows).log_intensity(deepest)
            if self.rtol >= LOOSE:
                fall = np.fmin(fall, 30 - log_floor)
            np.maximum.at(wanted[2], rows, np.minimum(fall + 45, DEEPEST))
        if np.any((wanted[0] < self._low) | (wanted[1] > self._high) | (wanted[2] > self._depth)):
            room, self._room = self._room, 1.0
            self._low, self._high = wanted[0] / room, wanted[1] * room
            self._depth, self._table = np.minimum(wanted[2] + 8 * np.log(room), DEEPEST), None
            self._derived = {}

    def deepen(self, rows: Indices, depth: float) -> None:
        """See that the table follows a light tail down by so many powers of e."""
        if np.any(self._depth[rows] < depth):
            self._depth, self._room = np.maximum(self._depth, depth), 1.0
            self._table, self._derived = None, {}

    def jumps(
        self,
        rows: Indices,
        s: Complexes,
        reach: Floats,
        shift: Floats | None = None,
        evenly_spaced: bool = False,
    ) -> Complexes:
        """The integral of (1 − exp(−s y)) Π(shift + dy), taking exp(−s y) as 0 beyond `reach`."""
        rows, start = np.array(rows), np.zeros(rows.size) if shift is None else np.array(shift, dtype=float)
        plain = self.plain_jumps(rows, s, reach, start, evenly_spaced)
        if self.ladder.is_plain:
            return plain
        share = self.share[rows, None]
        root = np.where(self.root[rows] > 0, self.root[rows], 1 / reach)[:, None]
        at_root = jump_transforms(self.table, rows, start, 50 / root[:, 0], root + 0j, False)
        return np.asarray(share * plain + (1 - share) * s * (at_root - plain) / (root - s))

    def plain_jumps(
        self, rows: Indices, s: Complexes, reach: Floats, shift: Floats, evenly_spaced: bool
    ) -> Complexes:
        """The same with N as the density of Π, whatever the descending ladder."""
        points = np.array(s, dtype=complex, order="C")
        return jump_transforms(self.table, np.array(rows), shift, np.array(reach), points, evenly_spaced)

    def scattered(self, rows: Indices, s: Complexes, together: int = 32) -> Complexes:
        """`jumps` at points of any size and order, shaped (jobs, points), where the whole transform converges."""
        count = s.shape[1]
        order = np.argsort(np.abs(s), axis=1)
        # The kernel wants points of about one size together.
        width = together if count >= together else 1
        padded = np.pad(np.take_along_axis(s, order, axis=1), ((0, 0), (0, -count % width)), mode="edge")
        blocks = padded.reshape(-1, width)
        each, least = np.repeat(rows, padded.shape[1] // width), blocks.real.min(axis=1)
        far = np.maximum(1e9 / np.abs(blocks[:, 0]), 1e7 * self.size[each])
        found = self.jumps(each, blocks, np.where(least < 0, np.inf, np.minimum(far, 45 / np.abs(least))))
        result = np.empty(s.shape, dtype=complex)
        np.put_along_axis(result, order, found.reshape(padded.shape)[:, :count], axis=1)
        return result

    def whole(self, rows: Indices) -> Floats:
        """The limit of `jumps` for large s, in a plain ladder with finitely many jumps a year."""
        first = self.table.start[rows]
        edge, height = self.table.lower[first], self.table.coefficients[first, 0]
        return np.asarray(self.tail(rows, edge) + edge * height / (1 - self.table.head_power[rows]))

    def tail(self, rows: Indices, x: Floats) -> Floats:
        """The table's own Π(x, ∞), which is the value of `jumps` where exp(−s y) is 0 throughout."""
        return np.asarray(self.jumps(rows, (1e30 / x)[:, None] + 0j, 1e-12 * x, x)[:, 0].real)

    def excess(self, rows: Indices, s: Complexes, reach: Floats, evenly_spaced: bool = False) -> Complexes:
        """κ(s) − base."""
        return self.drift[rows, None] * s + self.jumps(rows, s, reach, evenly_spaced=evenly_spaced)

    def with_slope(self, rows: Indices, s: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """κ and its derivative at one real point for each row, by a complex step."""
        step = 1e-9 * np.abs(s)
        value = self.excess(rows, (s + 1j * step)[:, None], reach)[:, 0]
        return self.base[rows] + value.real, value.imag / step

    def tilt(self, rows: Indices, period: Floats, shift: Floats | None = None) -> Floats:
        """A rate θ that makes exp(θ u) ψ(u) about flat, so that tiny probabilities keep their digits."""
        reach, most = TILT_PERIODS * period, np.full(rows.size, np.inf)
        if shift is not None:
            at_start, at_zero, at_reach = self.log_tail(rows, np.stack([shift, 0 * shift, shift + reach]))
            allowed = at_start + 3 + np.logaddexp(0.0, np.log(self.base[rows]) - at_zero)
            most = np.fmin(
                self._edge_bound(rows, shift, reach, np.exp(allowed)), (allowed - at_reach) / reach
            )
        return self.truncated_root(rows, reach, least=6 / period, most=most, precision=0.05 / period)

    def truncated_root(
        self, rows: Indices, reach: Floats, *, least: Floats, most: Floats, precision: Floats
    ) -> Floats:
        """The Cramér root of the ladder killed at its first jump beyond `reach`, which exists for every tail.

        A root below `least` is given as 0, and one above `most` as `most`.
        """
        killing = np.where(self.profitable[rows], self.base[rows], np.nan)
        high = np.minimum(most, np.logaddexp(0.0, np.log(killing) - self.log_tail(rows, reach)) / reach)
        high = np.minimum(high, self._edge_bound(rows, np.zeros(rows.size), reach, 3 * killing))
        root, low, active = np.zeros(rows.size), np.zeros(rows.size), np.flatnonzero(high > least)
        # κ is concave, so the root lies inside that of any tangent.
        value, slope = self.with_slope(rows[active], 1 / reach[active], reach[active])
        root[active] = high[active] = np.minimum(high[active], value / slope)
        for _ in range(200):
            active = active[high[active] > least[active]]
            if not active.size:
                break
            now, scale = root[active], killing[active]
            value, slope = self.with_slope(rows[active], -now, reach[active])
            below = value > 0
            low[active], high[active] = np.where(below, now, low[active]), np.where(below, high[active], now)
            step = now - np.log1p(-value / scale) * (scale - value) / slope
            inside = (step >= low[active]) & (step <= high[active])
            root[active] = np.where(inside, step, (low[active] + high[active]) / 2)
            active = active[np.abs(root[active] - now) > np.maximum(precision[active], 1e-15 * now)]
        return np.where(root > least, root, 0.0)

    def _edge_bound(self, rows: Indices, shift: Floats, reach: Floats, allowance: Floats) -> Floats:
        return tilt_bounds(
            self.table, np.array(rows), np.array(shift), np.array(reach), allowance / self.share[rows]
        )

    def _tabulate(self) -> Table:
        shape, tolerance = (self.count,), max(self.rtol / 100, 1e-13)
        first, floor = self._head * self._low, np.exp(self._log_top - self._depth)
        if not np.all(np.isfinite(np.log(self._high / self.size) - np.log(first / self.size))):
            raise InputError(
                "The premium, the capital or the horizon is out of all proportion to the claims: check their units."
            )
        steps = np.arange(
            np.floor(np.log(first / self.size).min() / np.log(4)),
            np.log(self._high / self.size).max() / np.log(4) + 1,
        )
        edges = stack_points(self.size * 4.0 ** steps[:, None], self.ladder.knots, shape=shape)
        edges = np.sort(np.clip(edges, first, self._high), axis=0)

        def size(panels: Panels) -> Floats:
            return np.asarray(np.abs(panels.coefficients).sum(axis=1))

        def smooth(panels: Panels) -> Mask:
            # Where the density nears 0 at a finite end, rounding in x alone moves it by this much.
            rounding = 1e-14 * panels.upper / (panels.upper - panels.lower)
            return np.asarray(panels.error <= (tolerance + rounding) * panels.mean)

        def good(panels: Panels) -> Mask:
            sliver = panels.upper - panels.lower < tolerance * panels.upper
            return np.asarray(smooth(panels) | sliver | (size(panels) < floor[panels.column]))

        panels = subdivide(self.ladder.intensity, edges, good, monotone=True)
        panels = panels[np.lexsort((panels.lower, panels.column))]
        kept = (size(panels) >= floor[panels.column]) | (panels.lower == first[panels.column])
        cut_short = np.bincount(panels.column[~kept], minlength=self.count) > 0
        panels = panels[kept]

        matters = np.abs(panels.coefficients) > np.maximum(1e-4 * tolerance, 4e-15) * panels.mean[:, None]
        degree = np.where(smooth(panels), (matters * np.arange(ORDER)).max(axis=1), 0)
        coefficients = np.where(np.arange(ORDER) <= degree[:, None], panels.coefficients, 0.0)
        coefficients[degree == 0, 0] = panels.mean[degree == 0]
        powers = coefficients @ _TO_POWERS
        mass = (panels.upper - panels.lower) * (powers @ (1 / np.arange(1, ORDER + 1)))

        start = np.searchsorted(panels.column, np.arange(self.count + 1))
        up_to_size = np.bincount(
            panels.column[panels.upper <= self.size[panels.column]], minlength=self.count
        )
        anchor = np.where(self._whole_tail, start[1:], start[:-1] + up_to_size) - 1
        at_end = np.where(self._whole_tail & ~cut_short, np.exp(self.ladder.log_excess(self._high)), 0.0)
        head_power = (self.ladder.log_intensity(first / 2) - self.ladder.log_intensity(first)) / np.log(2)
        beyond = tails_from_masses(start, mass, anchor, at_end)
        head_power = flatten(head_power, shape).copy()
        table = Table(start, panels.lower, panels.upper, powers, degree, beyond, head_power, np.empty((0, 0)))
        return table._replace(moments=running_moments(table))
