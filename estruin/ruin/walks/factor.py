"""A walk's ladder, from the Wiener–Hopf factors of 1 − φ.

1 − φ(z, δ) = κ(z) κ̂(z), where κ is the Laplace exponent of the ascending ladder, killed at the rate δ. κ is analytic to
the right of a vertical line and κ̂ to the left, so log κ is the Cauchy integral of log(1 − φ) along it. The rule has
evenly spaced nodes in the log of the frequency, so its cost does not depend on the capital or the number of claims.
It integrates the nodes' sinc interpolant, which keeps it accurate close to the line.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from estruin._support.arrays import Complexes, Floats, Indices, flatten, take
from estruin._support.special import complex_log
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.walks.steps import Steps

#: A light tail's table goes down so many powers of e, since the contour lifts it by three quarters of them.
_DEPTH = 150.0
#: Where φ oscillates for ever, it is faded out around the frequency at which it turns by this much between nodes.
_TURN = 1.6
#: In nodes.
_TAPER = 7


@dataclass(frozen=True, eq=False)
class Grid:
    """The frequencies exp(j × `step`) for `first` ≤ j < `stop`, in units of 1 over each walk's length."""

    step: float
    first: int
    stop: int

    @classmethod
    def between(cls, low: float, high: float, step: float) -> "Grid":
        return cls(step, 2 * int(np.floor(np.log(low) / step / 2)), int(np.ceil(np.log(high) / step)) + 1)

    @cached_property
    def nodes(self) -> Floats:
        return np.asarray(np.exp(self.step * np.arange(self.first, self.stop)))

    @cached_property
    def coarse(self) -> "Grid":
        """Every second node."""
        return Grid(2 * self.step, self.first // 2, (self.stop + 1) // 2)

    @property
    def fading(self) -> Floats:
        """It smooths the law of the steps far from 0 only, which leaves the factors as they are."""
        return np.asarray(special.erfc(6 * (self.nodes * self.step / _TURN - 1)) / 2)

    def kernel(self, s: Complexes) -> Complexes:
        """The weights of the upper half of the line for points off it, shaped (nodes, points)."""
        nodes, place = self.nodes[:, None], np.log(-1j * s) / self.step
        weights = self.step / (2 * np.pi) * nodes / (s - 1j * nodes)
        # The interpolant differs from the plain rule only near a point. Its sincs are tapered, or they would carry
        # what the grid cannot resolve of the claims' atoms down to the low frequencies of a large capital.
        near = np.flatnonzero(np.abs(place.imag) < 14)
        around = np.round(place.real[near]).astype(np.intp) + np.arange(-6 * _TAPER, 6 * _TAPER + 1)[:, None]
        inside = (around >= self.first) & (around < self.stop)
        point, node = np.broadcast_to(near, around.shape)[inside], around[inside]
        apart = place[point] - node
        turn = np.where(s.real[point] > 0, -1j, 1j) * np.pi * apart
        weights[node - self.first, point] *= -np.expm1(turn - (apart / _TAPER) ** 2)
        return np.asarray(weights)


class Factor:
    """log κ for some rows of an exponent whose ladder is `Steps`, at `rates` δ shaped (rows, rates).

    Points are counted from the contour, in units of 1/`length`. A result has two entries along its first axis: from
    the grid, and from its coarse half.
    """

    def __init__(
        self, exponent: Exponent, rows: Indices, length: Floats, grid: Grid, rates: Complexes
    ) -> None:
        steps, self.grid, self.length = exponent.ladder, grid, length[:, None]
        assert isinstance(steps, Steps)
        self.exponent, self.rows, some = exponent, rows, take(steps, rows)
        self.real = not rates.imag.any()
        self.contour = flatten(some.contour, rows.shape)[:, None] * self.length
        #: With no killing and no room for a tilt, 1 − φ is 0 where the line meets the real axis.
        self.touches = (self.contour == 0) & (rates[:, :1] == 0)
        z = np.asarray((1j * grid.nodes - self.contour) / self.length, dtype=complex)
        jumps = exponent.scattered(rows, z)
        whole = steps.one_less(exponent, rows, z, jumps, rates)
        logs = complex_log(whole[:, :, :1] if self.real else whole)
        logs[:, :, 1:] = logs[:, :, 1:].conj()
        bump = (1 - 1j * grid.nodes) ** -4.0
        known = np.zeros(z.shape, dtype=complex)
        if self.touches.any():
            # The zero belongs to κ̂, and whatever else is singular there is as in the Lévy process's own κ.
            at = np.flatnonzero(self.touches)
            rise = exponent.drift[rows[at], None] * z[at] + jumps[at]
            levy = complex_log(1 + rise / exponent.base[rows[at], None])
            w = 1j * grid.nodes
            zero = -w * (2 - w) * (2 - 2 * w + w * w) * bump
            known[at] = levy * bump.conj() + np.where(grid.nodes < 1, np.log(zero), np.log1p(-bump))
        self.at_origin = (logs[..., 0] - known[:, None, None, 0]).real.mean(axis=2) + 0j
        if not self.real:
            self.at_origin += 0.5j * (logs[:, :, 0, 0] - logs[:, :, 1, 0]).imag
        origin = np.stack([self.at_origin, self.at_origin.conj()], axis=2)[:, :, : logs.shape[2], None]
        known = known[:, None, None] + origin * bump
        fine, coarse = (each.fading if steps.sharp else 1.0 for each in (grid, grid.coarse))
        #: What is left to integrate, on the upper half of the line and, conjugated, on the lower.
        self._rests = logs * fine - known, logs[..., ::2] * coarse - known[..., ::2]

    def _at_points(self, s: Floats) -> Complexes:
        """The Cauchy integral at one real point off the line for each row. The rates must be real."""
        sums = [
            np.einsum("jkn,nj->jk", rest[:, :, 0], grid.kernel(s + 0j))
            for rest, grid in zip(self._rests, (self.grid, self.grid.coarse), strict=True)
        ]
        return np.asarray(2 * np.real(sums) + 0j)

    @cached_property
    def log_killing(self) -> Complexes:
        """log κ(0), shaped (2, rows, rates)."""
        sums = []
        for rest, grid in zip(self._rests, (self.grid, self.grid.coarse), strict=True):
            odd = rest[:, :, 0] - rest[:, :, -1].conj()
            # Below the grid the integrand falls in proportion to the frequency.
            sums.append((odd.sum(axis=2) + odd[:, :, 0] / np.expm1(grid.step)) * grid.step / (-2j * np.pi))
        if not self.contour.any():
            return np.array(sums)
        return np.where(self.contour > 0, self._at_points(self.contour[:, 0]), sums)

    @property
    def cut_off(self) -> tuple[Floats, Floats]:
        """About the errors in log κ(0) from what lies below the grid, and from what lies above it."""
        odd = self._rests[0][:, :, 0] - self._rests[0][:, :, -1].conj()
        bent = np.abs(odd[..., 0] - odd[..., 1] * np.exp(-self.grid.step)) / self.grid.step
        return np.where(self.contour > 0, 0.0, bent).max(axis=1), np.abs(odd[..., -1]).max(axis=1)

    def log_descending(self, theta: Floats) -> Floats:
        """log κ̂(−theta) beyond the contour, shaped (2, rows)."""
        s = self.contour[:, 0] - theta * self.length[:, 0]
        return np.asarray((self.at_origin / (1 - s[:, None]) ** 4 - self._at_points(s)).real[..., 0])

    def log_ratio(self, s: Complexes, kernels: tuple[Complexes, Complexes]) -> Complexes:
        """log(κ(0)/κ(s)) on a vertical line, shaped (2, rows, rates, 1 or 2, points).

        The last but one axis runs over δ and its conjugate. `kernels` are the grids' at s and then at its conjugate.
        """
        results = []
        for rest, kernel, killing in zip(self._rests, kernels, self.log_killing, strict=True):
            sums = (rest.reshape(-1, rest.shape[-1]) @ kernel).reshape((*rest.shape[:3], 2, s.size))
            at_zero = np.stack([killing, killing.conj()], axis=2)[:, :, : rest.shape[2], None]
            results.append(at_zero - sums[:, :, :, 0] - sums[:, :, ::-1, 1].conj())
        result = np.array(results)
        if self.touches.any():
            at = np.flatnonzero(self.touches)
            rows, points = self.rows[at], s / self.length[at]
            rise = self.exponent.excess(rows, points, 45 / points[:, 0].real, evenly_spaced=True)
            result[:, at] -= (complex_log(1 + rise / self.exponent.base[rows, None]) / (1 + s) ** 4)[
                :, None, None
            ]
        return result


def prepare(exponent: Exponent, rows: Indices, length: Floats, grid: Grid) -> None:
    """Extend the table to serve the whole grid."""
    exponent.cover(rows, 1e3 * length / grid.nodes[-1], 1e6 * length / grid.nodes[0])
    assert isinstance(exponent.ladder, Steps)
    exponent.deepen(rows[flatten(take(exponent.ladder, rows).contour, rows.shape) > 0], _DEPTH)
