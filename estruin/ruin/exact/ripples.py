"""Claims on a lattice, or nearly so, put a ripple into results at a horizon.

A series that stops short of the ripple's frequency converges to the smooth mean, and its own error estimate
sees nothing. So the frequency is looked for first, in the characteristic function of the loss.
"""

from typing import NamedTuple

import numpy as np

from estruin._support.arrays import Floats, Indices, flatten, take
from estruin.ruin.exact.exponent import Exponent

#: Results change by at most about this many times their size when the horizon doubles.
_STEEPEST = 15.0
_MOST_FREQUENCIES = 2**13
#: A peak counts as a ripple if it stands this many powers of e above an earlier trough.
_PROMINENCE = 1.5
_WAVELENGTHS = 8


class Ripples(NamedTuple):
    """The strongest ripple of each case. Where there is none, all are 0."""

    #: Radians for each unit of money.
    frequency: Floats
    #: The modulus of the loss's characteristic function there.
    coherence: Floats
    #: The ripple's height in a ruin probability, relative to the horizon times its derivative in time.
    height: Floats

    def error(self, cases: Indices, log_value: Floats) -> Floats:
        """The log error of smoothing the ripple out of probabilities whose first axis runs over the cases."""
        height = self.height[cases].reshape((-1,) + (1,) * (log_value.ndim - 1))
        return np.asarray(log_value + np.log(height * (2 + np.minimum(np.abs(log_value), 20.0))))


def find_ripples(exponent: Exponent, rows: Indices, horizon: Floats, finest: bool = False) -> Ripples:
    """The strongest, or the strongest of those that a series which resolves that one does not."""
    key = "ripples", rows.tobytes(), horizon.tobytes()
    return exponent.derived(key, lambda: _search(exponent, rows, horizon))[finest]


def rippling_share(
    exponent: Exponent, rows: Indices, horizon: Floats, frequency: Floats, capital: Floats, log_value: Floats
) -> Floats:
    """How much of a ruin probability can show a ripple at all, shaped (rows, capitals).

    One jump of many wavelengths, from a smooth part of the law, blurs the ripple. Chernoff's bound gives the chance of
    passing the capital with no such jump.
    """
    large = np.maximum(_WAVELENGTHS * 2 * np.pi / frequency, 1.01 * exponent.largest_atom[rows])
    here, further = take(exponent.ladder, rows).log_intensity(np.stack([large, large + 1 / frequency]))
    left_by_large = np.nan_to_num(np.maximum(2 * (here - further), 1 / _WAVELENGTHS / 4), nan=1.0)
    exponent.cover(rows, large, large)
    mean = (horizon * (exponent.whole(rows) - exponent.tail(rows, large)) / large)[:, None]
    jumps = np.maximum(capital / large[:, None], mean)
    share = left_by_large[:, None] + np.exp(jumps * (1 + np.log(mean / jumps)) - mean - log_value)
    return np.where(np.isfinite(exponent.total_rate[rows, None]), np.fmin(share, 1.0), 1.0)


def _search(exponent: Exponent, rows: Indices, horizon: Floats) -> list[Ripples]:
    ladder = take(exponent.ladder, rows)
    # The spread of the loss, without the jumps that are too rare to blur a ripple.
    sizes = exponent.size[rows] * 2.0 ** np.arange(-6.5, 30.0)[:, None]
    counts = horizon * np.exp(ladder.log_intensity(sizes))
    common = (counts > 1) | (sizes < 2 * exponent.size[rows])
    variance = 2 * exponent.drift[rows] * horizon + 1.4 * np.sum(sizes**2 * counts * common, axis=0)
    step = 2 / np.sqrt(variance)
    terms = int(min(np.sqrt(2 * _STEEPEST / exponent.rtol), _MOST_FREQUENCIES))
    pace = np.minimum(exponent.total_rate[rows], np.abs(flatten(ladder.premium, rows.shape)))
    found = [Ripples(*np.zeros((3, rows.size))) for _ in range(2)]
    # With under one claim in the horizon, the kinks are too few to make a ripple.
    jobs = np.flatnonzero((2 * counts[0] > _PROMINENCE) & (pace > 0))
    if not jobs.size:
        return found
    rows, step, horizon = rows[jobs], step[jobs], horizon[jobs, None]
    s = np.outer(step, 0.25 + 1j * np.arange(terms)).astype(complex)
    exponent.cover(rows, 1 / s[:, -1].imag, 100 / step)
    log_mgf = horizon * (s * exponent.excess(rows, s, 100 / step, evenly_spaced=True)).real
    damping = log_mgf[:, :1] - log_mgf
    trough = np.maximum.accumulate(damping, axis=1)
    coherence = np.where(damping < trough - _PROMINENCE, np.exp(-np.maximum(damping - 1, 0.0)), 0.0)
    height = np.nan_to_num(2 * coherence * trough / (horizon * pace[jobs, None] * s.imag) ** 2)
    for ripples in found:
        best = np.arange(jobs.size), height.argmax(axis=1)
        for part, values in zip(ripples, (s.imag, coherence, height), strict=True):
            part[jobs] = values[best]
        height = np.where(s.imag > 2 * s.imag[best][:, None], height, 0.0)
    return found
