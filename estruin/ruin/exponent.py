"""The Laplace exponent of a few hundred ladders at complex points, whatever their claim law.

The jump density is tabulated once as polynomials on panels. Their transforms are exact, so every value belongs
to one and the same process, and an error in the table moves a result only as much as it moves the density.
"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from estruin._arrays import Floats, Indices, Mask, flatten, stack_points, take
from estruin._quadrature import ORDER, Panels, subdivide
from estruin.levy.ladder import Ladder
from estruin.ruin.kernels import Complexes, Table, jump_transforms, tails_from_masses, tilt_bounds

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


class Exponent:
    """κ(s) = base + drift·s + jumps(s) for each of `count` ladders, called rows.

    With a net profit, `base` is the killing rate. Without one, a constant moves from `jumps` to `base`, which
    keeps both finite when the mean is infinite.
    """

    def __init__(self, ladder: Ladder, count: int, rtol: float) -> None:
        self.ladder, self.count, self.rtol = ladder, count, rtol
        shape = (count,)
        sizes = stack_points(ladder._sizes(), shape=shape)
        self.smallest_size, self.size = sizes.min(axis=0), sizes.max(axis=0)
        self.profitable = np.broadcast_to(ladder.profitable, shape)
        self.drift, self.total_rate = flatten(ladder.drift, shape), flatten(ladder.total_rate, shape)
        self.base = flatten(ladder.killing, shape)
        if not self.profitable.all():
            self.base = np.where(self.profitable, self.base, ladder.killing_beyond(self.size))
        self._log_top = flatten(ladder.log_density(self.smallest_size / 2), shape)
        # Small jumps without number carry real weight, so their table starts lower.
        self._head = np.where(np.isinf(ladder.log_density(np.zeros(shape))), 1e-10, 1e-6)
        self._low, self._high, self._depth = self.smallest_size.copy(), 64 * self.size, np.full(shape, 70.0)
        self._table: Table | None = None

    @property
    def table(self) -> Table:
        if self._table is None:
            self._table = self._tabulate()
        return self._table

    def log_tail(self, rows: Indices, x: Floats) -> Floats:
        """The exact log tail of each row's ladder; the last axis of x runs over `rows`."""
        return np.broadcast_to(take(self.ladder, rows).log_tail(x), x.shape)

    def cover(self, rows: Indices, low: Floats, high: Floats, deepest: Floats | None = None) -> None:
        """See that the table serves lengths from `low` to `high`, and keeps its digits at `deepest`."""
        wanted = self._low.copy(), self._high.copy(), self._depth.copy()
        np.minimum.at(wanted[0], rows, np.maximum(low, 1e-100 * self.smallest_size[rows]))
        np.maximum.at(wanted[1], rows, high)
        if deepest is not None:
            fall = self._log_top[rows] - take(self.ladder, rows).log_density(deepest)
            np.maximum.at(wanted[2], rows, np.minimum(fall + 45, DEEPEST))
        if np.any((wanted[0] < self._low) | (wanted[1] > self._high) | (wanted[2] > self._depth)):
            # Searches ask again and again, so a table that had to grow grows with room to spare.
            room = 1.0 if self._table is None else 256.0
            self._low, self._high = wanted[0] / room, wanted[1] * room
            self._depth, self._table = np.minimum(wanted[2] + 8 * np.log(room), DEEPEST), None

    def jumps(
        self, rows: Indices, s: Complexes, reach: Floats, shift: Floats | None = None, evenly_spaced: bool = False
    ) -> Complexes:
        """The integral of (1 − exp(−s y)) density(shift + y), taking exp(−s y) as 0 beyond `reach`."""
        start = np.zeros(rows.size) if shift is None else np.array(shift, dtype=float)
        points = np.array(s, dtype=complex, order="C")
        return jump_transforms(self.table, np.array(rows), start, np.array(reach), points, evenly_spaced)

    def excess(self, rows: Indices, s: Complexes, reach: Floats, evenly_spaced: bool = False) -> Complexes:
        """κ(s) − base."""
        return self.drift[rows, None] * s + self.jumps(rows, s, reach, evenly_spaced=evenly_spaced)

    def with_slope(self, rows: Indices, s: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """κ and its derivative at one real point for each row, by a complex step."""
        step = 1e-9 * np.abs(s)
        value = self.excess(rows, (s + 1j * step)[:, None], reach)[:, 0]
        return self.base[rows] + value.real, value.imag / step

    def tilt(self, rows: Indices, period: Floats, shift: Floats | None = None) -> Floats:
        """A rate θ that makes exp(θ u) ψ(u) about flat, so that tiny probabilities keep their digits.

        It is the Cramér root of the ladder without its jumps beyond a few periods, which exists for every tail.
        """
        reach, zero = TILT_PERIODS * period, np.zeros(rows.size)
        killing = np.where(self.profitable[rows], self.base[rows], np.nan)
        high = np.logaddexp(0.0, np.log(killing) - self.log_tail(rows, reach)) / reach
        high = np.minimum(high, tilt_bounds(self.table, np.array(rows), zero, reach, 3 * killing))
        # Jensen's inequality bounds the root where no panel lies far enough out to do so.
        high = np.minimum(high, killing / self.drift[rows])
        high = np.minimum(high, (60 + np.log1p(killing / self.first_mass(rows))) / self.smallest_size[rows] * 1e3)
        if shift is not None:
            at_start, at_zero, at_reach = (self.log_tail(rows, x) for x in (shift, zero, shift + reach))
            allowed = at_start + 3 + np.logaddexp(0.0, np.log(killing) - at_zero)
            edges = tilt_bounds(self.table, np.array(rows), np.array(shift), reach, np.exp(allowed))
            high = np.minimum(high, np.fmin(edges, (allowed - at_reach) / reach))
        tilt = np.where(high * period > 6, high, 0.0)
        low, active = zero.copy(), np.flatnonzero(tilt)
        for _ in range(200):
            if not active.size:
                break
            now, scale = tilt[active], killing[active]
            value, slope = self.with_slope(rows[active], -now, reach[active])
            below = value > 0
            low[active], high[active] = np.where(below, now, low[active]), np.where(below, high[active], now)
            step = now - np.log1p(-value / scale) * (scale - value) / slope
            inside = (step >= low[active]) & (step <= high[active])
            tilt[active] = np.where(inside, step, (low[active] + high[active]) / 2)
            active = active[np.abs(tilt[active] - now) > np.maximum(0.05 / period[active], 1e-15 * now)]
        return np.where(tilt * period > 6, tilt, 0.0)

    def first_mass(self, rows: Indices) -> Floats:
        return np.exp(self._log_top[rows]) * self.smallest_size[rows]

    def _tabulate(self) -> Table:
        shape, tolerance = (self.count,), max(self.rtol / 100, 1e-13)
        first, floor = self._head * self._low, np.exp(self._log_top - self._depth)
        steps = np.arange(np.floor(np.log(first / self.size).min() / np.log(4)), np.log(self._high / self.size).max() / np.log(4) + 1)
        edges = stack_points(self.size * 4.0 ** steps[:, None], self.ladder._knots(), shape=shape)
        edges = np.sort(np.clip(edges, first, self._high), axis=0)

        def size(panels: Panels) -> Floats:
            return np.asarray(np.abs(panels.coefficients).sum(axis=1))

        def smooth(panels: Panels) -> Mask:
            # Where the density nears 0 at a finite end, rounding in x alone moves it by this much.
            rounding = 1e-14 * panels.upper / (panels.upper - panels.lower)
            return np.asarray(panels.error <= (tolerance + rounding) * panels.mean)

        def good(panels: Panels) -> Mask:
            sliver = panels.upper - panels.lower < tolerance * panels.upper
            return smooth(panels) | sliver | (size(panels) < floor[panels.column])

        panels = subdivide(lambda x: np.exp(self.ladder.log_density(x)), edges, good)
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
        up_to_size = np.bincount(panels.column[panels.upper <= self.size[panels.column]], minlength=self.count)
        anchor = np.where(self.profitable, start[1:], start[:-1] + up_to_size) - 1
        at_end = np.where(self.profitable & ~cut_short, np.exp(self.ladder.log_tail(self._high)), 0.0)
        head_power = (self.ladder.log_density(first / 2) - self.ladder.log_density(first)) / np.log(2)
        beyond = tails_from_masses(start, mass, anchor, at_end)
        return Table(start, panels.lower, panels.upper, powers, degree, beyond, flatten(head_power, shape).copy())
