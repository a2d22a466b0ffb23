"""Integrals against the ladder's renewal measure V, besides the probability of ruin.

Each function gives one value for each job: a row of the exponent, and a positive capital u.
"""

from collections.abc import Callable

import numpy as np

from estruin._support.arrays import Complexes, Floats, Indices, Mask
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import PERIOD, Line, Solution, invert_each
from estruin.ruin.exact.ultimate import MOST_TERMS, prepare

#: Takes the jobs, s, κ(s) − q and κ(s).
Formula = Callable[[Indices, Complexes, Complexes, Complexes], Complexes]


def _invert(
    exponent: Exponent,
    rows: Indices,
    capital: Floats,
    formula: Formula,
    log_floor: Floats | float = -np.inf,
    *,
    falling: bool = True,
    known: Floats | float = 0.0,
) -> Solution:
    """The function with this transform. One that is `falling` does so like the probability of ruin."""
    prepare(exponent, rows, capital, capital)
    tilt = exponent.tilt(rows, PERIOD * capital) if falling else np.zeros(rows.size)

    def transform(line: Line) -> tuple[Complexes, Floats]:
        excess = exponent.excess(rows[line.jobs], line.s, line.reach, evenly_spaced=True)
        values = formula(line.jobs, line.s, excess, exponent.base[rows[line.jobs], None] + excess)
        return values, np.abs(values)

    exact = np.reshape(known, (-1, 1))
    return invert_each(
        transform,
        capital,
        tilt,
        exponent.rtol,
        log_floor,
        most_terms=MOST_TERMS,
        known=exact,
        kinked=exponent.kinked(rows, capital),
    )


def mass(exponent: Exponent, rows: Indices, capital: Floats) -> Solution:
    """V[0, u]."""
    # The kink that an atom of the claims causes is known, and is taken out.
    echo = 1 / exponent.total_rate[rows] ** 2
    known = -np.exp(np.log(echo) + exponent.log_tail(rows, capital))
    return _invert(
        exponent,
        rows,
        capital,
        lambda jobs, s, excess, whole: (1 / whole + echo[jobs, None] * excess) / s,
        falling=False,
        known=known,
    )


def _density(killing: Floats, rare: Mask, excess: Complexes, whole: Complexes) -> Complexes:
    """The transform of V′. A constant adds nothing but rounding, and is nearly all of 1/κ where ruin is `rare`."""
    return np.where(rare[:, None], -excess / killing[:, None], 1.0) / whole


def creeping(
    exponent: Exponent, rows: Indices, capital: Floats, log_ruin: Floats, log_floor: Floats
) -> Solution:
    """d V′(u), the probability of ruin by creeping."""

    def formula(jobs: Indices, s: Complexes, excess: Complexes, whole: Complexes) -> Complexes:
        own = rows[jobs]
        return exponent.drift[own, None] * _density(exponent.base[own], log_ruin[jobs] < -0.7, excess, whole)

    return _invert(exponent, rows, capital, formula, log_floor)


def ruin_convolved(exponent: Exponent, rows: Indices, capital: Floats, log_floor: Floats) -> Solution:
    """The convolution of the probability of ruin with itself."""
    return _invert(exponent, rows, capital, lambda _, s, excess, whole: (excess / whole / s) ** 2, log_floor)


def tilted_mass(exponent: Exponent, rows: Indices, capital: Floats, theta: Floats) -> Solution:
    """The integral of exp(theta y) V(dy) over [0, u], for a theta with κ(−theta) > 0."""
    prepare(exponent, rows, capital, capital)

    def transform(line: Line) -> tuple[Complexes, Floats]:
        own, s = rows[line.jobs], line.s - theta[line.jobs, None]
        values = 1 / (exponent.base[own, None] + exponent.excess(own, s, line.reach, True)) / line.s
        return values, np.abs(values)

    return invert_each(transform, capital, 0 * capital, exponent.rtol, most_terms=MOST_TERMS)


def short_window(
    exponent: Exponent, rows: Indices, capital: Floats, width: Floats, rate: Floats, log_floor: Floats
) -> Solution:
    """The integral of exp(−rate (y − u + width)) V(dy) over u − width < y ≤ u, for a width well below u."""
    rare = exponent.log_tail(rows, capital) + np.log(0.5) < np.log(exponent.base[rows])

    def formula(jobs: Indices, s: Complexes, excess: Complexes, whole: Complexes) -> Complexes:
        length, gap = width[jobs, None], s - rate[jobs, None]
        rising = gap.real > 0
        start = np.exp(-np.where(rising, rate[jobs, None], s) * length)
        gap = np.where(rising, gap, -gap)
        window = -start * np.expm1(-gap * length) / gap
        return np.asarray(window * _density(exponent.base[rows[jobs]], rare[jobs], excess, whole))

    return _invert(exponent, rows, capital, formula, log_floor)


def discounted_tail(exponent: Exponent, rows: Indices, capital: Floats, log_floor: Floats) -> Solution:
    """The integral of exp(−R (y − u)) V(dy) over y > u, where R > 0 is the ladder's root."""
    at_root = excess_at_root(exponent, rows)[:, None]
    whole_at_root, root = exponent.base[rows, None] + at_root, exponent.root[rows, None]

    def formula(jobs: Indices, s: Complexes, excess: Complexes, whole: Complexes) -> Complexes:
        return (excess - at_root[jobs]) / (s - root[jobs]) / whole / whole_at_root[jobs]

    return _invert(exponent, rows, capital, formula, log_floor)


def excess_at_root(exponent: Exponent, rows: Indices) -> Floats:
    """κ(R) − q. The formula for the jumps is 0/0 there, so it is taken a hair off the real axis."""
    root = exponent.root[rows]
    return np.asarray(exponent.excess(rows, root[:, None] * (1 + 1e-7j), 50 / root)[:, 0].real)
