"""The mean deficit at ruin by one inversion, where integrating its survival function takes hundreds.

E[deficit; ruin] is the integral of M(u − y) against the renewal measure V(dy), where M(x) is the integral of the
ladder's tail beyond x. M is the tail of a second ladder, whose table gives its transform.
"""

from dataclasses import dataclass

import numpy as np

from estruin._support.arrays import Complexes, Floats, Indices, take
from estruin.levy.ladder import Ladder
from estruin.levy.parts import ClaimProcess
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import PERIOD, Line, Solution, invert_each
from estruin.ruin.exact.ultimate import prepare
from estruin.severity.base import TailOrder

_MOST_TERMS = 2**13


@dataclass(frozen=True, eq=False, repr=False)
class _Integrated(ClaimProcess):
    """Jumps whose rate above x is the tail of `ladder` there."""

    ladder: Ladder

    def _log_intensity(self, x: Floats) -> Floats:
        return self.ladder.log_tail(x)

    def _log_excess(self, x: Floats) -> Floats:
        return self.ladder.log_weighted_tail(np.zeros(()), x)

    def _mean(self) -> Floats:
        # It would only set the killing rate, which is not used.
        return np.zeros(())

    def _tail_order(self) -> TailOrder:
        return self.ladder.tail_order()

    def _sizes(self) -> Floats:
        return self.ladder.sizes

    def _knots(self) -> Floats:
        return self.ladder.knots


def expected_deficit(exponent: Exponent, rows: Indices, capital: Floats) -> Solution:
    """E[deficit; ruin] at positive capitals, for rows where it is finite."""
    own = np.arange(rows.size)
    integrated = _Integrated(take(exponent.ladder, rows))
    source = Exponent(Ladder(np.ones(rows.size), (integrated,)), rows.size, exponent.rtol)
    prepare(source, own, capital, capital)
    prepare(exponent, rows, capital, capital)

    def transform(line: Line) -> tuple[Complexes, Floats]:
        jobs, s = line.jobs, line.s
        kappa = exponent.base[rows[jobs], None] + exponent.excess(rows[jobs], s, line.reach, True)
        values = source.jumps(jobs, s, line.reach, evenly_spaced=True) / kappa / s
        return values, np.abs(values)

    tilt = exponent.tilt(rows, PERIOD * capital)
    return invert_each(transform, capital, tilt, exponent.rtol, most_terms=_MOST_TERMS)
