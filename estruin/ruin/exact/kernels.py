"""Compiled inner loops: exact Laplace transforms of the tabulated jump density, and the sum over time.

Loops are written out, since Numba takes seconds to compile each expression on whole arrays.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

from estruin._support.arrays import Complexes, Floats, Indices

F = TypeVar("F", bound=Callable[..., Any])

#: Panels with |s| x below this share one Taylor series in s.
_NEAR = 1.5
_NEAR_TERMS = 22
#: A panel is integrated by Taylor's series where |s| times its width is below this, and by parts elsewhere.
_NARROW = 4.0
_NARROW_TERMS = 33
_RECIPROCALS = 1 / np.arange(1.0, 64.0)
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "no_cfunc_wrapper": True}


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """Numba's own cache fails on a full disk, and in every run after one of its files was cut short."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def compiled(function: F) -> F:
    """Compile once, keep the result on disk, and release the interpreter lock while it runs."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    # Where Numba finds no folder to write in, each process compiles for itself.
    with suppress(RuntimeError, OSError, AttributeError):
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    return cast(F, dispatcher)


def _inner(function: F) -> F:
    """For compiled callers alone. It may not allocate, and so is spared the counting of references."""
    return cast(F, register_jitable(_nrt=False, **_OPTIONS)(function))


class Table(NamedTuple):
    """The jump densities of many ladders, each as polynomials on adjoining panels.

    The panels of ladder i are ``start[i]:start[i + 1]``. On each the density is the polynomial with
    `coefficients` in (x − lower)/(upper − lower), and `beyond` is the tail at `upper`. Below its first panel
    a density goes on as x^(−head_power). `moments` are those of `running_moments`.
    """

    start: Indices
    lower: Floats
    upper: Floats
    coefficients: Floats
    degree: Indices
    beyond: Floats
    head_power: Floats
    moments: Floats


@compiled
def tails_from_masses(start: Indices, mass: Floats, anchor: Indices, at_anchor: Floats) -> Floats:
    """The tail at every panel's upper edge, summed outwards from one panel where it is known."""
    beyond = np.empty(mass.size)
    for row in range(anchor.size):
        beyond[anchor[row]] = at_anchor[row]
        for panel in range(anchor[row] - 1, start[row] - 1, -1):
            beyond[panel] = beyond[panel + 1] + mass[panel + 1]
        for panel in range(anchor[row] + 1, start[row + 1]):
            beyond[panel] = beyond[panel - 1] - mass[panel]
    return beyond


@_inner
def _count_up_to(rising: Floats, first: int, stop: int, value: float) -> int:
    """The first index from `first` on whose entry is above the value, or `stop`."""
    while first < stop:
        middle = (first + stop) // 2
        first, stop = (middle + 1, stop) if rising[middle] <= value else (first, middle)
    return first


@_inner
def _restrict(table: Table, panel: int, left: float, width: float, piece: Floats) -> float:
    """Write the panel's polynomial on a part of it into `piece`, and return its integral there."""
    degree, whole = table.degree[panel], table.upper[panel] - table.lower[panel]
    offset, ratio = (left - table.lower[panel]) / whole, width / whole
    for k in range(degree + 1):
        piece[k] = table.coefficients[panel, k]
    if offset > 0:
        for settled in range(degree):
            for k in range(degree - 1, settled - 1, -1):
                piece[k] += offset * piece[k + 1]
    mean, power = 0.0, 1.0
    for k in range(degree + 1):
        piece[k] *= power
        power *= ratio
        mean += piece[k] * _RECIPROCALS[k]
    return mean * width


@_inner
def _add_moments(
    piece: Floats, degree: int, left: float, width: float, moments: Floats, work: Floats
) -> None:
    """Add the integrals of y^m/m! times the piece on (left, left + width) to `moments`."""
    count, term = 1, 1.0
    while count < _NEAR_TERMS and term > 1e-18 * (left + width):
        term *= (left + width) * _RECIPROCALS[count - 1]
        count += 1
    own, shifted = work[0], work[1]
    own_scale, shift_scale = width, 1.0
    for m in range(count):
        mean = 0.0
        for k in range(degree + 1):
            mean += piece[k] * _RECIPROCALS[k + m]
        own[m], shifted[m] = mean * own_scale, shift_scale
        own_scale *= width * _RECIPROCALS[m]
        shift_scale *= left * _RECIPROCALS[m]
    for m in range(count):
        for k in range(count - m):
            moments[m + k] += own[m] * shifted[k]


@compiled
def running_moments(table: Table) -> Floats:
    """For each panel, the integrals of y^m/m! times density(upper × y) over 0 < y < 1, from m = 1 on."""
    moments, work = np.zeros((table.lower.size, _NEAR_TERMS)), np.empty((2, _NARROW_TERMS))
    for row in range(table.start.size - 1):
        below, term = np.zeros(_NEAR_TERMS), table.coefficients[table.start[row], 0]
        for m in range(1, _NEAR_TERMS):
            term /= m
            below[m] = term / (m + 1 - table.head_power[row])
        edge = table.lower[table.start[row]]
        for panel in range(table.start[row], table.start[row + 1]):
            upper, lower = table.upper[panel], table.lower[panel]
            shrink = edge / upper
            for m in range(1, _NEAR_TERMS):
                shrink *= edge / upper
                moments[panel, m] = below[m] * shrink
            piece, degree = table.coefficients[panel], table.degree[panel]
            _add_moments(piece, degree, lower / upper, (upper - lower) / upper, moments[panel], work)
            below, edge = moments[panel], upper
    return moments


@_inner
def _horner(terms: Floats, count: int, z: Floats, first: int, last: int, out: Floats) -> None:
    """A real polynomial at the complex points z[:, first:last]. Real arrays let the loop use SIMD."""
    zr, zi, outr, outi = z[0, first:last], z[1, first:last], out[0, first:last], out[1, first:last]
    for j in range(zr.size):
        outr[j], outi[j] = 0.0, 0.0
    # Four terms a pass: the passes, and not the arithmetic, are what costs.
    for m in range((count - 1) // 4 * 4, -1, -4):
        a, b = terms[m], terms[m + 1] if m + 1 < count else 0.0
        c, d = terms[m + 2] if m + 2 < count else 0.0, terms[m + 3] if m + 3 < count else 0.0
        for j in range(zr.size):
            x, y, real, imag = zr[j], zi[j], outr[j], outi[j]
            real, imag = real * x - imag * y + d, real * y + imag * x
            real, imag = real * x - imag * y + c, real * y + imag * x
            real, imag = real * x - imag * y + b, real * y + imag * x
            outr[j], outi[j] = real * x - imag * y + a, real * y + imag * x


@_inner
def _exponentials(s: Complexes, x: float, evenly_spaced: bool, out: Floats) -> None:
    """exp(−s x). Evenly spaced points need one exponential for each doubling of their number."""
    for j in range(1 if evenly_spaced else s.size):
        value = np.exp(-s[j] * x)
        out[0, j], out[1, j] = value.real, value.imag
    known = 1 if evenly_spaced else s.size
    while known < s.size:
        angle = -(s[known].imag - s[0].imag) * x
        cosine, sine = math.cos(angle), math.sin(angle)
        real, imag = out[0, known : 2 * known], out[1, known : 2 * known]
        for j in range(real.size):
            real[j] = out[0, j] * cosine - out[1, j] * sine
            imag[j] = out[0, j] * sine + out[1, j] * cosine
        known *= 2


@_inner
def _subtract_product(
    a: Floats, b: Floats, c: Floats, factor: float, first: int, last: int, out: Floats
) -> None:
    ar, ai, br, bi = a[0, first:last], a[1, first:last], b[0, first:last], b[1, first:last]
    cr, ci, outr, outi = c[0, first:last], c[1, first:last], out[0, first:last], out[1, first:last]
    for j in range(ar.size):
        real, imag = factor * (ar[j] * br[j] - ai[j] * bi[j]), factor * (ar[j] * bi[j] + ai[j] * br[j])
        outr[j] -= real * cr[j] - imag * ci[j]
        outi[j] -= real * ci[j] + imag * cr[j]


@_inner
def _transform(
    table: Table,
    row: int,
    shift: float,
    reach: float,
    s: Complexes,
    evenly: bool,
    buffers: Floats,
    scratch: Floats,
) -> None:
    """Write the integral of (1 − exp(−s y)) density(shift + y), where exp(−s y) counts as 0 for y > reach."""
    # A literal argument would have its function compiled once more.
    n, zero = s.size, s.size * 0
    # Points run from the smallest |s| to the largest, or nearly so: `size` is a bound that never falls.
    size, unit = buffers[8, 0], 0.0
    for j in range(n):
        size[j] = unit = max(abs(s[j]), unit)
    result, point, inverse, ones = buffers[0], buffers[1], buffers[2], buffers[3]
    at_left, at_right, argument, value = buffers[4], buffers[5], buffers[6], buffers[7]
    for j in range(n):
        reciprocal, ones[0, j] = 1 / s[j], 1.0
        point[0, j], point[1, j] = -s[j].real / unit, -s[j].imag / unit
        inverse[0, j], inverse[1, j] = reciprocal.real, reciprocal.imag
    piece, moments, work = scratch[0], scratch[1], scratch[2:]
    for m in range(_NEAR_TERMS):
        moments[m] = 0.0

    first, stop = table.start[row], table.start[row + 1]
    panel = _count_up_to(table.upper, first, stop, shift)
    if shift < table.lower[first]:
        shift = 0.0
        panel = _count_up_to(table.upper, first, stop, min(_NEAR / unit, reach))
        edge = unit * (table.upper[panel - 1] if panel > first else table.lower[first])
        power, head = edge, table.coefficients[first, 0]
        for m in range(1, _NEAR_TERMS):
            power, head = power * edge, head / m
            known = table.moments[panel - 1, m] if panel > first else head / (m + 1 - table.head_power[row])
            moments[m] = known * power
    while (
        panel < stop and (table.upper[panel] - shift) * unit <= _NEAR and table.upper[panel] - shift <= reach
    ):
        left = max(table.lower[panel], shift)
        _restrict(table, panel, left, table.upper[panel] - left, piece)
        width = (table.upper[panel] - left) * unit
        _add_moments(piece, table.degree[panel], (left - shift) * unit, width, moments, work)
        panel += 1
    moments[0] = 0.0
    _horner(moments, zero + _NEAR_TERMS, point, zero, n, value)
    constant = table.beyond[min(panel, stop - 1)]
    if panel < stop:
        left = max(table.lower[panel], shift)
        constant += _restrict(table, panel, left, table.upper[panel] - left, piece)
        _exponentials(s, left - shift, evenly, at_left)
    for j in range(n):
        result[0, j], result[1, j] = constant - value[0, j] / unit, -value[1, j] / unit

    while panel < stop and table.lower[panel] - shift < reach:
        left, degree = max(table.lower[panel], shift), table.degree[panel]
        right = min(table.upper[panel] - shift, reach)
        width = right - (left - shift)
        _restrict(table, panel, left, width, piece)
        _exponentials(s, right, evenly, at_right)
        split = _count_up_to(size, zero, n, _NARROW / width) if degree > 0 or size[0] * width < 1e-3 else zero
        if split > 0:
            count, term, scale = zero, 1.0, 1.0
            while count < _NARROW_TERMS and term > 1e-18:
                mean = 0.0
                for k in range(degree + 1):
                    mean += piece[k] * _RECIPROCALS[k + count]
                work[0, count] = mean * scale
                scale *= width * unit * _RECIPROCALS[count]
                term *= width * size[split - 1] * _RECIPROCALS[count]
                count += 1
            _horner(work[0], count, point, zero, split, value)
            _subtract_product(value, at_left, ones, width, zero, split, result)
        if split < n:
            # By parts: the polynomial's derivatives at both ends, over powers of s.
            for k in range(degree + 1):
                work[0, k], work[1, k] = piece[0], 0.0
                for m in range(degree + 1 - k):
                    work[1, k] += piece[m]
                    piece[m] = (m + 1) * piece[m + 1] if m < degree - k else 0.0
            for j in range(split if degree > 0 else n, n):
                argument[0, j], argument[1, j] = inverse[0, j] / width, inverse[1, j] / width
            _horner(work[0], degree + 1, argument, split, n, value)
            _subtract_product(value, at_left, inverse, 1.0, split, n, result)
            _horner(work[1], degree + 1, argument, split, n, value)
            _subtract_product(value, at_right, inverse, -1.0, split, n, result)
        at_left, at_right = at_right, at_left
        panel += 1


@compiled
def jump_transforms(
    table: Table, rows: Indices, shift: Floats, reach: Floats, s: Complexes, evenly_spaced: bool
) -> Complexes:
    """`_transform` for every job; s is shaped (jobs, points)."""
    out, buffers, scratch = np.empty_like(s), np.zeros((9, 2, s.shape[1])), np.zeros((4, _NARROW_TERMS + 3))
    for job in range(rows.size):
        _transform(table, rows[job], shift[job], reach[job], s[job], evenly_spaced, buffers, scratch)
        for j in range(s.shape[1]):
            out[job, j] = complex(buffers[0, 0, j], buffers[0, 1, j])
    return out


@compiled
def tilt_bounds(table: Table, rows: Indices, shift: Floats, reach: Floats, allowance: Floats) -> Floats:
    """The largest θ for which exp(θ y) tail(shift + y) stays below `allowance`, judged at the panels' edges."""
    bounds = np.empty(rows.size)
    for job in range(rows.size):
        bounds[job] = np.inf
        for panel in range(table.start[rows[job]], table.start[rows[job] + 1]):
            y, tail = table.upper[panel] - shift[job], table.beyond[panel]
            if 0 < y <= reach[job] and 0 < tail < allowance[job] / 2:
                bounds[job] = min(bounds[job], math.log(allowance[job] / tail) / y)
    return bounds


@compiled
def sum_over_time(
    excess: Complexes, exponent: Complexes, at_root: Complexes, rate: Complexes, weights: Complexes
) -> Complexes:
    """The weighted sum of (excess − at_root)/(exponent − rate) over the rates and their conjugates.

    `excess` and `exponent` are shaped (jobs, points), `at_root` and `rate` (jobs, rates), and `weights`
    (3, rates). The result is shaped (3, jobs, points).
    """
    jobs, n = excess.shape
    out = np.empty((3, jobs, n), dtype=np.complex128)
    for job in range(jobs):
        sums, parts = np.zeros((3, 2, n)), np.empty((6, n))
        ar, ai, br, bi, real, imag = parts[0], parts[1], parts[2], parts[3], parts[4], parts[5]
        for j in range(n):
            ar[j], ai[j] = excess[job, j].real, excess[job, j].imag
            br[j], bi[j] = exponent[job, j].real, exponent[job, j].imag
        for k in range(rate.shape[1]):
            for sign in (1.0, -1.0):
                cr, ci = at_root[job, k].real, sign * at_root[job, k].imag
                dr, di = rate[job, k].real, sign * rate[job, k].imag
                for j in range(n):
                    topr, topi, belowr, belowi = ar[j] - cr, ai[j] - ci, br[j] - dr, bi[j] - di
                    scale = 1 / (belowr * belowr + belowi * belowi)
                    real[j] = (topr * belowr + topi * belowi) * scale
                    imag[j] = (topi * belowr - topr * belowi) * scale
                for window in range(3):
                    wr, wi = weights[window, k].real, sign * weights[window, k].imag
                    sumr, sumi = sums[window, 0], sums[window, 1]
                    for j in range(n):
                        sumr[j] += wr * real[j] - wi * imag[j]
                        sumi[j] += wr * imag[j] + wi * real[j]
        for window in range(3):
            for j in range(n):
                out[window, job, j] = complex(sums[window, 0, j], sums[window, 1, j])
    return out


@compiled
def sum_waves(series: Complexes, windows: Floats, index: Indices, angle: Floats) -> Floats:
    """For each job, the real parts of the sums of term k times exp(i (2k + 1) angle), shaped (jobs, 6).

    `series[index]` has four rows. They are summed under the first window, and the first also under the other two.
    """
    out = np.zeros((index.size, 6))
    for job in range(index.size):
        terms, wave, turn = series[index[job]], np.exp(1j * angle[job]), np.exp(2j * angle[job])
        for k in range(terms.shape[1]):
            for row in range(4):
                out[job, row] += windows[0, k] * (terms[row, k] * wave).real
            for window in range(1, 3):
                out[job, 3 + window] += windows[window, k] * (terms[0, k] * wave).real
            wave *= turn
    return out
