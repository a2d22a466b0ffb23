"""Ruin at any time, and what it looks like: integrals against the ladder's renewal measure V.

V has the Laplace transform 1/κ(s), so each result is the inverse of a ratio with κ below
(Klüppelberg, Kyprianou and Maller 2004, Proposition 2.5; Huzak, Perman, Šikić and Vondraček 2004, Theorem 3.1).
All functions work on jobs: a row of the exponent, which must have a net profit, and a capital.
"""

from collections.abc import Callable

import numpy as np

from estruin._arrays import Floats, Indices
from estruin.ruin.exponent import TILT_PERIODS, Exponent
from estruin.ruin.inversion import PERIOD, Line, Solution, invert
from estruin.ruin.kernels import Complexes

#: Relative accuracy is owed for probabilities above this.
FLOOR = 1e-10
ALONE = np.ones(1)
_MOST_TERMS = 2**19


def prepare(exponent: Exponent, rows: Indices, low: Floats, top: Floats, shift: Floats | None = None) -> None:
    """Extend the table to serve capitals from `low` to `top`."""
    start = 0.0 if shift is None else shift
    low = np.where(start > 0, np.minimum(low, 1e6 * start), low)
    exponent.cover(rows, low, 1.01 * start + TILT_PERIODS * PERIOD * top, start + top)


def at_zero(exponent: Exponent, rows: Indices) -> Floats:
    """The log probability of ruin with no capital."""
    total = exponent.total_rate[rows]
    return np.where(np.isinf(total), 0.0, exponent.log_tail(rows, np.zeros(rows.size)) - np.log(total))


def probability(
    exponent: Exponent,
    rows: Indices,
    top: Floats,
    ratios: Floats = ALONE,
    *,
    deficit: Floats | None = None,
    log_floor: Floats | float = np.log(FLOOR),
) -> Solution:
    """P(ruin) at the capitals `top` × `ratios`, or P(ruin with a deficit above `deficit`).

    It is the integral of Π(u + deficit − y, ∞) against V(dy), plus the creeping term if no deficit is named.
    """
    prepare(exponent, rows, top * ratios.min(), top, deficit)
    tilt = exponent.tilt(rows, PERIOD * top, deficit)
    # An atom of the claims puts a kink into the result. The terms that hold it are known, and are taken out.
    shift, capital = np.zeros(rows.size) if deficit is None else deficit, ratios[:, None] * top
    atom = 1 / exponent.total_rate[rows]
    echo = np.where(atom > 0, np.exp(exponent.log_tail(rows, shift)) * atom**2, 0.0)
    known = np.exp(np.log(atom) + exponent.log_tail(rows, shift + capital) + tilt * capital)
    known -= np.exp(np.log(echo) + exponent.log_tail(rows, capital) + tilt * capital)

    def transform(line: Line) -> tuple[Complexes, Floats]:
        jobs, s = line.jobs, line.s
        excess = exponent.excess(rows[jobs], s, line.reach, evenly_spaced=True)
        source = excess if deficit is None else exponent.jumps(rows[jobs], s, line.reach, shift[jobs], True)
        whole = source / (exponent.base[rows[jobs], None] + excess) / s
        return whole - (atom[jobs, None] * source - echo[jobs, None] * excess) / s, np.abs(whole)

    return invert(
        transform, top, ratios, tilt, rtol=exponent.rtol, log_floor=log_floor, most_terms=_MOST_TERMS, known=known.T
    )


def renewal_integral(
    exponent: Exponent,
    rows: Indices,
    capital: Floats,
    formula: Callable[[Indices, Complexes, Complexes, Complexes], tuple[Complexes, Floats]],
    log_floor: Floats,
    tilted: bool = True,
) -> Solution:
    """The function of capital whose transform, and its rounding, is ``formula(jobs, s, κ(s) − q, κ(s))``."""
    prepare(exponent, rows, capital, capital)
    tilt = exponent.tilt(rows, PERIOD * capital) if tilted else np.zeros(rows.size)

    def transform(line: Line) -> tuple[Complexes, Floats]:
        excess = exponent.excess(rows[line.jobs], line.s, line.reach, evenly_spaced=True)
        return formula(line.jobs, line.s, excess, exponent.base[rows[line.jobs], None] + excess)

    return invert(
        transform, capital, ALONE, tilt, rtol=exponent.rtol, log_floor=log_floor[:, None], most_terms=_MOST_TERMS
    )
