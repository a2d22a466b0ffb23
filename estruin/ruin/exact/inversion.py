"""Laplace inversion by a windowed Fourier series, with an estimate of its own error.

The series is summed under three windows of different lengths. Their spread is the error, and the number of
terms doubles until it is small enough. A smooth function needs a few dozen terms; a kink needs many more.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import Complexes, Floats, Indices, Mask
from estruin._support.special import log1mexp

#: The period of the series, in units of the largest point wanted.
PERIOD = 4.0
ALONE = np.ones(1)
#: At a tolerance this loose, nobody waits for the digits of a value under the floor.
LOOSE = 2e-4
_WINDOW_LENGTHS = (1.0, 0.86, 0.72)
_SHARPEST = 34.0
_BAND_RATIO = 4.0
_MOST_ENTRIES = 2**20


class Solution(NamedTuple):
    """The logarithms of some positive values, and of their estimated absolute errors."""

    log_value: Floats
    log_error: Floats

    @classmethod
    def exact(cls, log_value: ArrayLike) -> "Solution":
        values = np.array(log_value, dtype=float)
        return cls(values, np.full(values.shape, -np.inf))

    def error(self, log_floor: Floats | float = -np.inf) -> Floats:
        """The error relative to the value, or to the floor if that is larger."""
        relative = np.exp(self.log_error - np.maximum(self.log_value, log_floor))
        known = (self.log_error == -np.inf) & ~np.isnan(self.log_value)
        return np.where(known, 0.0, np.where(np.isnan(relative), np.inf, relative))

    def times(self, log_factor: Floats | float) -> "Solution":
        silent = np.isneginf(log_factor)
        return Solution(*(np.where(silent, -np.inf, part + log_factor) for part in self))

    def plus(self, other: "Solution") -> "Solution":
        return Solution(*(np.logaddexp(mine, theirs) for mine, theirs in zip(self, other, strict=True)))

    def minus(self, other: "Solution") -> "Solution":
        left = np.where(other.log_value == -np.inf, 0.0, log1mexp(other.log_value - self.log_value))
        return Solution(self.log_value + left, np.logaddexp(self.log_error, other.log_error))

    def over(self, other: "Solution") -> "Solution":
        error = np.logaddexp(self.log_error, self.log_value + np.log(other.error()))
        return Solution(self.log_value - other.log_value, error - other.log_value)

    def at(self, index: Any) -> "Solution":
        return Solution(self.log_value[index], self.log_error[index])

    def put(self, index: Any, other: "Solution") -> None:
        self.log_value[index], self.log_error[index] = other


@dataclass(frozen=True)
class Line:
    """The points s, shaped (jobs, terms), at which a transform is wanted."""

    jobs: Indices
    s: Complexes
    #: Jumps beyond this size have no weight on the line.
    reach: Floats
    #: How often the transform's own series, if it is the sum of one, must be doubled.
    doublings: int


#: Gives a transform's values, shaped (jobs, terms) or (windows, jobs, terms), and the size of their rounding.
Transform = Callable[[Line], tuple[Complexes, Floats]]


def bands(points: Floats) -> Iterator[tuple[float, Indices]]:
    """Group the positive points so that one series serves each group; yield its top and its members."""
    left = np.flatnonzero(points > 0)
    while left.size:
        top = points[left].max()
        member = points[left] >= top / _BAND_RATIO * (1 - 1e-9)
        yield float(top), left[member]
        left = left[~member]


def first_terms(angle: float, rtol: float) -> int:
    """The terms needed to shut out what happens at 0, seen from this angle of the period."""
    return 8 * int(np.ceil((np.log(1 / rtol) + 3) / (0.45 * angle * _WINDOW_LENGTHS[-1]) / 8))


@lru_cache(maxsize=64)
def windows(terms: int, angle: float) -> Floats:
    """Weights that fall from 1 to 0 as the sum of a Kaiser window, one row for each length."""
    weights = np.zeros((len(_WINDOW_LENGTHS), terms))
    for row, share in zip(weights, _WINDOW_LENGTHS, strict=True):
        length = round(share * terms)
        sums = np.cumsum(np.kaiser(length + 1, min(0.45 * length * angle, _SHARPEST)))
        row[:length] = sums[-2::-1] / sums[-1]
    return weights


def invert(
    transform: Transform,
    top: Floats,
    ratios: Floats,
    tilt: Floats,
    *,
    rtol: float,
    log_floor: Floats | float,
    most_terms: int,
    most_work: float = math.inf,
    known: Floats | float = 0.0,
    least_terms: int = 0,
    kinked: Mask | bool = False,
) -> Solution:
    """Each job's positive function at `top` × `ratios`, shaped (jobs, ratios).

    `known` is a part of the function, times exp(tilt·u), that the transform leaves out. Relative accuracy is
    owed only above the floor. A value that is lost in its own error comes back as 0. `most_work` bounds the
    terms times 2 to the power of the line's doublings. Near a kink the windows can agree by chance, so at a
    strict tolerance a `kinked` job must also agree with a series of half the length.
    """
    # The series also picks up the function one period on; the damping makes that negligible.
    damping = np.log(1 / rtol) + 8
    angle = 2 * np.pi * float(ratios.min()) / PERIOD
    log_scale = -(tilt * top)[:, None] * ratios
    floor = np.exp(log_floor - log_scale)
    known = np.broadcast_to(known, floor.shape)
    value, error = np.zeros(floor.shape), np.zeros(floor.shape)
    rough = np.broadcast_to(kinked, top.shape)[:, None] & (rtol < LOOSE)
    finished = np.zeros(floor.shape, dtype=bool)
    # Hardly any function is so smooth that the first terms would do.
    waiting, terms = np.arange(top.size), max(2 * first_terms(angle, rtol), least_terms)
    doublings, first_pass = np.zeros(top.size, dtype=np.intp), True
    while waiting.size:
        frequencies: Floats = np.arange(1.0, 2 * terms, 2.0) * np.pi
        (noise, own_error), earlier = np.zeros((2, *floor.shape)), error.copy()
        for jobs in _together(waiting, doublings, terms):
            period = PERIOD * top[jobs, None]
            s = (damping + 1j * frequencies) / period - tilt[jobs, None]
            values, rounding = transform(Line(jobs, s, 45 * period[:, 0] / damping, int(doublings[jobs[0]])))
            scale = 2 / period * np.exp(damping * ratios / PERIOD)
            weights = windows(terms, angle)[:, None]
            sums = scale * _sum_series(weights * values, frequencies, ratios)
            if values.ndim == 3:
                gaps = scale * _sum_series(weights[0] * (values[1:] - values[0]), frequencies, ratios)
                own_error[jobs] = 3 * np.abs(gaps).max(axis=0)
            moved = np.abs(sums[0] + known[jobs] - value[jobs])
            value[jobs] = np.where(finished[jobs], value[jobs], sums[0] + known[jobs])
            noise[jobs] = 2e-16 * scale * np.linalg.norm(rounding, axis=1, keepdims=True)
            spread = 3 * np.abs(sums[1:] - sums[0]).max(axis=0)
            slow = 2 * np.maximum(np.maximum(spread, own_error[jobs]), moved)
            spread = np.where(rough[jobs] & (spread > 30 * noise[jobs]), slow, spread) + noise[jobs]
            error[jobs] = np.where(finished[jobs], error[jobs], spread)
        allowed = rtol * (np.maximum(value, floor) if rtol >= LOOSE else value)
        done = error <= allowed
        if 0.45 * terms * _WINDOW_LENGTHS[-1] * angle >= _SHARPEST:
            # Rounding may be well above its estimate. It shows by not shrinking as the series grows.
            stalled = (error <= 3000 * noise) & (error > earlier / 2) & (not first_pass)
            done |= (error <= rtol * floor) | (error <= 30 * noise) | stalled | ~np.isfinite(error)
        finished |= done
        doublings += (~finished & ((own_error > allowed / np.where(rough, 6, 3)) | (rough & first_pass))).any(
            axis=1
        )
        terms, first_pass = 2 * terms, False
        affordable = (terms <= most_terms) & (terms * 2.0 ** doublings[waiting] <= most_work)
        waiting = waiting[affordable & ~finished[waiting].all(axis=1)]
    lost = (value <= error) & (value <= floor)
    return Solution(
        np.log(np.where(lost, 0.0, np.maximum(value, 0.0))) + log_scale, np.log(error) + log_scale
    )


def invert_each(
    transform: Transform,
    at: Floats,
    tilt: Floats,
    rtol: float,
    log_floor: ArrayLike = -np.inf,
    **options: Any,
) -> Solution:
    """Each job's function at its own one point."""
    floor = np.reshape(log_floor, (-1, 1))
    return invert(transform, at, ALONE, tilt, rtol=rtol, log_floor=floor, **options).at((..., 0))


def _together(jobs: Indices, doublings: Indices, terms: int) -> Iterator[Indices]:
    """The jobs in groups that have the same doublings and fit into memory."""
    for level in np.unique(doublings[jobs]):
        alike = jobs[doublings[jobs] == level]
        yield from np.array_split(alike, min(-(-alike.size * terms // _MOST_ENTRIES), alike.size))


def _sum_series(terms: Complexes, frequencies: Floats, ratios: Floats) -> Floats:
    groups = np.array_split(ratios, min(-(-ratios.size * frequencies.size // _MOST_ENTRIES), ratios.size))
    sums = []
    for group in groups:
        angles = np.outer(group / PERIOD, frequencies)
        # einsum keeps BLAS, with its own threads and its own order of summing, out of our threads.
        waves = np.stack([np.cos(angles), -np.sin(angles)], axis=-1).reshape(group.size, -1)
        sums.append(np.einsum("wjt,rt->wjr", np.ascontiguousarray(terms).view(float), waves))
    return np.concatenate(sums, axis=-1)
