"""Ruin at any time, with or without a given deficit.

The ladder's renewal measure V has the Laplace transform 1/κ(s), so each result is the inverse of a ratio with κ
below (Klüppelberg, Kyprianou and Maller 2004, Proposition 2.5; Huzak, Perman, Šikić and Vondraček 2004,
Theorem 3.1). All functions work on jobs: a row of the exponent, and a capital.
"""

import numpy as np

from estruin._arrays import Floats, Indices
from estruin.ruin.exponent import TILT_PERIODS, Exponent
from estruin.ruin.inversion import PERIOD, Line, Solution, invert
from estruin.ruin.kernels import Complexes

#: Relative accuracy is owed for probabilities above this.
FLOOR = 1e-10
ALONE = np.ones(1)
MOST_TERMS = 2**19
#: At a tolerance this loose, nobody waits for the digits of a probability under the floor.
_LOOSE = 1e-4
#: Jumps above this share of the capital count as large. The number is odd so that no echo of it meets the capital.
_LARGE = 0.37


def prepare(exponent: Exponent, rows: Indices, low: Floats, top: Floats, shift: Floats | None = None) -> None:
    """Extend the table to serve capitals from `low` to `top`."""
    start = 0.0 if shift is None else shift
    low = np.where(start > 0, np.minimum(low, 1e5 * start), low)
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

    solution = invert(
        transform,
        top,
        ratios,
        tilt,
        rtol=exponent.rtol,
        log_floor=log_floor,
        most_terms=MOST_TERMS,
        known=known.T,
    )
    owed = solution.error(log_floor if exponent.rtol >= _LOOSE else -np.inf)
    job, point = np.nonzero((owed > exponent.rtol) & exponent.profitable[rows, None])
    if job.size:
        again = _by_a_large_jump(
            exponent, rows[job], capital[point, job], None if deficit is None else shift[job]
        )
        better = again.log_error < solution.log_error[job, point]
        solution.put((job[better], point[better]), again.at(better))
    return solution


def _by_a_large_jump(exponent: Exponent, rows: Indices, capital: Floats, deficit: Floats | None) -> Solution:
    """The part of the probability that needs a large jump, with Lundberg's bound on the rest as its error.

    Far into a heavy tail, the small jumps hardly cause ruin, but their rounding errors drown those that do.
    """
    large, shift = _LARGE * capital, np.zeros(rows.size) if deficit is None else deficit
    root = exponent.truncated_root(
        rows, large, least=0 * large, most=np.inf * large, precision=0.02 / capital
    )
    at_zero, at_shift = (exponent.log_tail(rows, x) for x in (0 * shift, shift))
    rest = np.minimum(
        at_shift - np.minimum(at_zero, np.log(exponent.base[rows])), 0.0, where=shift > 0, out=0 * shift
    )
    rest += 0.1 - root * capital
    solution = Solution(np.full(rows.size, -np.inf), np.full(rows.size, np.inf))
    chosen = np.flatnonzero(rest < exponent.log_tail(rows, shift + large) - np.log(exponent.base[rows]) - 10)
    if not chosen.size:
        return solution
    rows, capital, large, shift = rows[chosen], capital[chosen], large[chosen], shift[chosen]
    killing = exponent.base[rows, None]
    tail, shifted_tail = (exponent.tail(rows, start)[:, None] for start in (large, shift + large))

    def transform(line: Line) -> tuple[Complexes, Floats]:
        jobs, s = line.jobs, line.s
        excess = exponent.excess(rows[jobs], s, line.reach, evenly_spaced=True)
        delay, reach = np.exp(-s * large[jobs, None]), line.reach - large[jobs]
        far = delay * (tail[jobs] - exponent.jumps(rows[jobs], s, reach, large[jobs], True))
        source, far_source = excess, tail[jobs] - far
        if deficit is not None:
            source = exponent.jumps(rows[jobs], s, line.reach, shift[jobs], True)
            beyond = exponent.jumps(rows[jobs], s, reach, (shift + large)[jobs], True)
            far_source = shifted_tail[jobs] - delay * (shifted_tail[jobs] - beyond)
        whole = killing[jobs] + excess
        values = (far_source + (source - far_source) * far / (whole + far)) / whole / s
        return values, np.abs(values) + np.abs(shifted_tail[jobs] * (1 + np.abs(delay)) / whole / s)

    tilt = exponent.tilt(rows, PERIOD * capital, None if deficit is None else shift)
    found = invert(
        transform, capital, ALONE, tilt, rtol=exponent.rtol, log_floor=-np.inf, most_terms=2**12
    ).at((..., 0))
    solution.put(chosen, Solution(found.log_value, np.logaddexp(found.log_error, rest[chosen])))
    return solution
