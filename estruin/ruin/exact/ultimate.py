"""Ruin at any time, with or without a given deficit.

The ladder's renewal measure V has the Laplace transform 1/κ(s), so each result is the inverse of a ratio with κ
below (Klüppelberg, Kyprianou and Maller 2004, Proposition 2.5; Huzak, Perman, Šikić and Vondraček 2004,
Theorem 3.1). All functions work on jobs: a row of the exponent, and a capital.
"""

import numpy as np

from estruin._support.arrays import Complexes, Floats, Indices
from estruin.ruin.exact.exponent import TILT_PERIODS, Exponent
from estruin.ruin.exact.inversion import ALONE, LOOSE, PERIOD, Line, Solution, Transform, invert, invert_each

#: Relative accuracy is owed for probabilities above this.
FLOOR = 1e-10
_LOG_FLOOR = np.log(FLOOR)
MOST_TERMS = 2**19
#: Jumps above this share of the capital count as large. The number is odd so that no echo of it meets the capital.
_LARGE = 0.37
#: An error under this share of the probability's scale may come from rounding; a larger one comes from a kink.
_ROUNDING = 1e-11


def prepare(
    exponent: Exponent,
    rows: Indices,
    low: Floats,
    top: Floats,
    shift: Floats | None = None,
    log_floor: Floats | float = -np.inf,
) -> None:
    """Extend the table to serve capitals from `low` to `top`. A floor is shaped (jobs, capitals), or is one number."""
    start = 0.0 if shift is None else shift
    low = np.where(start > 0, np.minimum(low, 1e5 * start), low)
    least = np.atleast_2d(log_floor).min(axis=1)
    exponent.cover(rows, low, 1.01 * start + TILT_PERIODS * PERIOD * top, start + top, least)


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
    log_floor: Floats | float = _LOG_FLOOR,
) -> Solution:
    """P(ruin) at the capitals `top` × `ratios`, or P(ruin with a deficit above `deficit`).

    It is the integral of Π(u + deficit − y, ∞) against V(dy), plus the creeping term if no deficit is named.
    """
    prepare(exponent, rows, top * ratios.min(), top, deficit, log_floor)
    tilt = exponent.tilt(rows, PERIOD * top, deficit)
    # An atom of the claims puts a kink into the result. The terms that hold it are known, and are taken out.
    shift, capital = np.zeros(rows.size) if deficit is None else deficit, ratios[:, None] * top
    atom = 1 / exponent.total_rate[rows]
    points = [shift[None], shift + capital] + [capital] * (deficit is not None)
    log_tail = exponent.log_tail(rows, np.concatenate(points))
    echo = np.where(atom > 0, np.exp(log_tail[0]) * atom**2, 0.0)
    known = np.exp(np.log(atom) + log_tail[1 : 1 + ratios.size] + tilt * capital)
    known -= np.exp(np.log(echo) + log_tail[-ratios.size :] + tilt * capital)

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
        kinked=exponent.kinked(rows, top),
    )
    owed = solution.error(log_floor if exponent.rtol >= LOOSE else -np.inf)
    rounding = solution.log_error < (log_tail[0] + np.log(_ROUNDING / exponent.base[rows]))[:, None]
    job, point = np.nonzero((owed > exponent.rtol) & rounding & exponent.profitable[rows, None])
    if job.size:
        again = _split_by_jump_size(
            exponent, rows[job], capital[point, job], None if deficit is None else shift[job]
        )
        better = again.log_error < solution.log_error[job, point]
        solution.put((job[better], point[better]), again.at(better))
    return solution


def _split_by_jump_size(
    exponent: Exponent, rows: Indices, capital: Floats, deficit: Floats | None
) -> Solution:
    """The probability as a part that needs a large jump and a part that has none, each under its own tilt.

    Far into a heavy tail, the small jumps hardly cause ruin, but their rounding errors drown those that do.
    """
    large, shift = _LARGE * capital, np.zeros(rows.size) if deficit is None else deficit
    killing = exponent.base[rows, None]
    tail, shifted_tail = (exponent.tail(rows, start)[:, None] for start in (large, shift + large))

    def with_large(line: Line) -> tuple[Complexes, Floats]:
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

    def without_large(line: Line) -> tuple[Complexes, Floats]:
        jobs, s = needed[line.jobs], line.s
        excess = exponent.excess(rows[jobs], s, large[jobs], evenly_spaced=True)
        source = excess if deficit is None else exponent.jumps(rows[jobs], s, large[jobs], shift[jobs], True)
        values = (source - shifted_tail[jobs]) / (killing[jobs] + excess) / s
        return values, np.abs(values)

    def solve(transform: Transform, top: Floats, tilt: Floats, log_floor: Floats | float) -> Solution:
        return invert_each(transform, top, tilt, exponent.rtol / 2, log_floor, most_terms=2**12)

    tilt = exponent.tilt(rows, PERIOD * capital, None if deficit is None else shift)
    found = solve(with_large, capital, tilt, -np.inf)
    root = exponent.truncated_root(
        rows, large, least=0 * large, most=np.inf * large, precision=0.02 / capital
    )
    at_zero, at_shift = (exponent.log_tail(rows, x) for x in (0 * shift, shift))
    share = np.where(shift > 0, np.minimum(at_shift - np.minimum(at_zero, np.log(killing[:, 0])), 0.0), 0.0)
    # Lundberg's bound mostly shows that the second part is too small to count.
    rest = Solution(np.full(rows.size, -np.inf), share + 0.1 - root * capital)
    needed = np.flatnonzero(rest.log_error > found.log_value + np.log(exponent.rtol / 30))
    if needed.size and exponent.ladder.is_plain:
        rest.put(needed, solve(without_large, capital[needed], root[needed], found.log_value[needed]))
    return found.plus(rest)
