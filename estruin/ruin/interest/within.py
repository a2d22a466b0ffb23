"""Ruin within a horizon with the force of interest r, by Galerkin's method in capital.

The probability v(u, t) follows ∂v/∂t = s κ(s) v + r u ∂v/∂u − κ(s) + A(t), where a function of s acts on the Laplace
transform in u, and A keeps the value at u = 0 right. The basis is exponentials with geometrically spaced rates, made
orthonormal. It serves all scales of capital at once, and in it a function of s is a triangular matrix.
"""

import math
from functools import cached_property

import numpy as np

from estruin._support.arrays import Complexes, Floats, Indices, take
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import LOOSE, PERIOD, Solution, windows
from estruin.ruin.exact.ripples import find_ripples

_MOST_FUNCTIONS = 800
_AT_ONCE = 2**20
#: The series that gives the functions' values.
_LINE = (28 + 1j * np.pi * np.arange(1.0, 128, 2.0)) / PERIOD
_WAVES = 2 / PERIOD * np.exp(_LINE) * windows(_LINE.size, 2 * np.pi / PERIOD)[0]
#: The filter's cut-off and the width of its edge, as shares of the highest frequency, and its reach in samples.
_PASSED, _EDGE, _TAPS = 0.7, 0.08, 58
#: exp(z) is a polynomial in 1/(1 − γ z) to order 6. With this γ it damps whatever a step cannot follow.
_GAMMA, _DEGREE = 0.33414236706805, 6
_POWERS = np.linalg.solve(
    [[math.comb(n + k, n) * _GAMMA**n for k in range(_DEGREE)] for n in range(_DEGREE)],
    [1 / math.factorial(n) for n in range(_DEGREE)],
)


class Basis:
    """Rates from exp(`low`) to exp(`high`), `density` of them to each power of e."""

    def __init__(self, low: float, high: float, density: float) -> None:
        self.rates = np.exp(np.arange(high, low - 1 / density, -1 / density))
        self._density = density
        self._samples: dict[int, Floats] = {}
        self.at_zero = np.sqrt(2 * self.rates)
        #: Multiplication by s.
        self.slope = np.tril(np.outer(self.at_zero, self.at_zero), -1) + np.diag(self.rates)
        # The contour leans to the right, where the transform of an atom of the claims does not oscillate for ever.
        lean = min(0.4, 1.5 / density)
        step = 2 * np.pi / (np.pi * density + max(14 / lean, 45))
        places = step * (np.arange(math.ceil((high - low + 10) / step)) + 0.5) - 1j * lean
        self.points = 0.5j * self.rates[-1] * np.sinh(places)
        self._right = self.transforms(self.points) * 0.5 * self.rates[-1] * np.cosh(places) * step / np.pi
        self._left = self.transforms(-self.points).conj().view(float)

    def transforms(self, s: Complexes) -> Complexes:
        """Shaped (functions, points)."""
        rates = self.rates[:, None]
        passed = np.cumprod((s - rates[:-1]) / (s + rates[:-1]), axis=0)
        return np.asarray(self.at_zero[:, None] / (s + rates) * np.vstack([np.ones(s.size), passed]))

    def matrices(self, values: Complexes) -> Floats:
        """Multiplication by each function of s that is given at `points`, and dies out beyond them."""
        return np.asarray(
            np.tril(self._left @ (values[:, None, :] * self._right).view(float).transpose(0, 2, 1))
        )

    @cached_property
    def stretch(self) -> Floats:
        """u ∂/∂u, which has the transform −(s v)′. With its transpose it adds up to −1."""
        s, rates = self.points, self.rates[:, None]
        turns = 2 * rates / (s * s - rates * rates)
        changed = -(rates / (s + rates) + s * (np.cumsum(turns, axis=0) - turns)) * self._right
        lower = np.tril(self._left @ changed.view(float).T, -1)
        return np.asarray(lower - lower.T - np.eye(len(lower)) / 2)

    def values(self, coefficients: Floats, x: Floats) -> Floats:
        """Each job's sum of the functions at its own x ≥ 0.

        What the basis cannot follow, such as a kink, rings at all larger x with its highest frequency in log x. A
        low-pass filter in log x takes that out, and interpolates between samples that all jobs share.
        """
        result, jobs = coefficients @ self.at_zero, np.flatnonzero(x > 0)
        if jobs.size:
            place = 2 * self._density * np.log(x[jobs, None])
            taps = np.round(place).astype(np.intp) + np.arange(-_TAPS, _TAPS + 1)
            weights = (
                _PASSED
                / 2
                * np.sinc(_PASSED / 2 * (taps - place))
                * np.exp(-((_EDGE * np.pi * (taps - place)) ** 2) / 8)
            )
            samples = (
                coefficients[jobs]
                @ np.array([self._sample(tap) for tap in range(taps.min(), taps.max() + 1)]).T
            )
            result[jobs] = np.sum(weights * np.take_along_axis(samples, taps - taps.min(), axis=1), axis=1)
        return np.asarray(result)

    def _sample(self, tap: int) -> Floats:
        if tap not in self._samples:
            x = math.exp(tap / self._density / 2)
            self._samples[tap] = (self.transforms(_LINE / x) @ _WAVES).real / x
        return self._samples[tap]


def _evolve(
    exponent: Exponent, rows: Indices, interest: Floats, horizon: float, basis: Basis, steps: int
) -> Floats:
    """The coefficients at the horizon, after 2^`steps` steps. Amounts are in each row's typical claims."""
    unit, count, b = exponent.size[rows, None], basis.rates.size, basis.at_zero
    jumps = basis.matrices(exponent.scattered(rows, basis.points / unit) / basis.points / unit)
    kappa = basis.slope @ (jumps + (exponent.drift[rows, None] / unit**2)[..., None] * np.eye(count))
    kappa += (exponent.base[rows, None] / unit)[..., None] * np.eye(count)
    step = _GAMMA * horizon / 2**steps
    # One implicit step, with A as a further unknown, acts on the coefficients and a constant 1.
    system, given = np.zeros((2, rows.size, count + 1, count + 1))
    system[:, :-1, :-1] = np.eye(count) - step * (
        basis.slope @ kappa + interest[:, None, None] * basis.stretch
    )
    system[:, :-1, -1], system[:, -1, :-1], system[:, -1, -1] = (
        -step * b,
        b,
        unit[:, 0] / exponent.total_rate[rows],
    )
    given[:, :-1, :-1], given[:, :-1, -1], given[:, -1, -1] = np.eye(count), -step * kappa @ b, 1.0
    scale = 1 / np.abs(system).max(axis=2, keepdims=True)
    implicit = np.linalg.solve(system * scale, given * scale)
    implicit[:, -1] = np.eye(count + 1)[-1]
    whole = _POWERS[-1] * implicit
    for weight in _POWERS[-2::-1]:
        whole = whole @ implicit + weight * implicit
    for _ in range(steps - 4):
        whole = whole @ whole
    state = whole[:, :, -1:]
    for _ in range(15):
        state = whole @ state
    return np.asarray(state[:, :-1, 0])


class Within:
    """The rows of one exponent at one horizon. A search asks for the same coefficients again, so they are kept."""

    def __init__(self, exponent: Exponent, interest: Floats, horizon: float) -> None:
        self.exponent, self.interest, self.horizon = exponent, interest, horizon
        self._kept: dict[tuple[int, int, int], tuple[Basis, dict[int, Floats]]] = {}

    def probability(self, rows: Indices, capital: Floats, log_floor: Floats) -> Solution:
        """Each job at its own capital. Two bases, one denser and wider than the other, give the error."""
        exponent, x = self.exponent, capital / self.exponent.size[rows]
        low, high = self._span(np.unique(rows), x)
        level, waiting = 0 if exponent.rtol >= LOOSE else 1, np.arange(rows.size)
        value, error = self._values(level, low, high, rows, x), np.full(rows.size, np.inf)
        kinked = exponent.kinked(rows, capital + self.horizon * np.abs(take(exponent.ladder, rows).premium))
        while waiting.size and (high - low + 2 * (level := level + 1)) * _density(level) <= _MOST_FUNCTIONS:
            finer = self._values(level, low, high, rows[waiting], x[waiting])
            # Two answers may agree by chance, but convergence is seldom so sudden, and at a kink it is slow.
            rough, gap = kinked[waiting], np.abs(finer - value[waiting])
            earlier = np.nan_to_num(error[waiting], posinf=0.0) / np.where(rough, 4, 100)
            value[waiting], error[waiting] = finer, np.maximum(np.where(rough, 4, 1) * gap, earlier)
            waiting = np.flatnonzero(error > exponent.rtol * np.maximum(value, np.exp(log_floor)))
        log_value, (distinct, back) = np.log(np.maximum(value, 0.0)), np.unique(rows, return_inverse=True)
        ripple = find_ripples(exponent, distinct, np.full(distinct.size, self.horizon)).error(back, log_value)
        return Solution(log_value, np.logaddexp(np.log(error), ripple))

    def _span(self, rows: Indices, x: Floats) -> tuple[int, int]:
        """The logs of the least and the largest rate: from beyond the reach of a heavy tail, to under a small claim."""
        exponent, some = self.exponent, take(self.exponent.ladder, rows)
        decay, power = some.order
        travel = self.horizon * (np.abs(some.premium) + np.abs(exponent.base[rows])) / exponent.size[rows]
        travel += 5 * np.sqrt(self.horizon * exponent.drift[rows]) / exponent.size[rows]
        index = np.min(np.where(decay > 0, 4.0, np.minimum(power, 3.0)))
        far = np.log(max(x.max(), travel.max(), 10.0)) + min(np.max(self.interest[rows]) * self.horizon, 3.0)
        near = min(np.min(x[x > 0], initial=1.0), travel.min(), 1.0)
        depth = -math.log(exponent.rtol)
        return -2 * math.ceil((far + min(depth / index, 40.0)) / 2), 2 * math.ceil(
            (depth / 2 - math.log(near)) / 2
        )

    def _values(self, level: int, low: int, high: int, rows: Indices, x: Floats) -> Floats:
        wide = (key for key in self._kept if key[0] == level and key[1] <= low and key[2] >= high)
        key, exponent = next(wide, (level, low, high)), self.exponent
        if key not in self._kept:
            self._kept[key] = Basis(low - level, high + level, _density(level)), {}
        basis, known = self._kept[key]
        new = np.setdiff1d(rows, list(known)).astype(np.intp)
        if new.size:
            size = exponent.size[new]
            exponent.cover(new, size / np.abs(basis.points[-1]), 500 * size / basis.rates[-1])
            for part in np.array_split(
                new, min(-(-new.size * basis.rates.size * basis.points.size // _AT_ONCE), new.size)
            ):
                found = _evolve(exponent, part, self.interest[part], self.horizon, basis, 5 + level)
                known.update(zip(part.tolist(), found, strict=True))
        return basis.values(np.array([known[row] for row in rows.tolist()]), x)


def _density(level: int) -> float:
    return 3.5 * 1.4**level
