"""The loss at a horizon when the number of claims is not Poisson: fixed, or a renewal count."""

import numpy as np
from scipy.special import logsumexp

from estruin._support.arrays import Complexes, Floats, Indices, Shape, flatten, take
from estruin._support.special import complex_log1p
from estruin.levy.ladder import Ladder
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import Line, Solution, invert_each
from estruin.ruin.exact.loss import FinalLoss
from estruin.ruin.exact.solver import check_accuracy
from estruin.ruin.exact.survival import all_pairs
from estruin.ruin.walks.steps import ClaimSteps, RenewalSteps, wait_transforms
from estruin.severity.base import Formulas, Severity

#: Counts that are less likely than this, on either side, are left out.
_RARE = 1e-13


def _at_least(waits: Severity, size: int, counts: Floats, horizon: float) -> Floats:
    """P(so many claims or more), shaped (counts, models)."""
    known = Formulas(waits).cdf_of_sum(counts[:, None], np.array(horizon))
    if known is None:
        rows, powers = all_pairs(size, counts)

        def transform(line: Line) -> tuple[Complexes, Floats]:
            models, first, back = np.unique(rows[line.jobs], return_index=True, return_inverse=True)
            one = wait_transforms(take(waits, models, (size,)), line.s[first], 1e-8)[0]
            values = one[back] ** powers[line.jobs, None] / line.s
            return values, np.abs(values)

        at = np.full(rows.size, horizon)
        found = invert_each(transform, at, 0 * at, 1e-8, 0.0, most_terms=2**13)
        check_accuracy("law of the number of claims", found.error(0.0), 1e-6)
        known = np.exp(found.log_value).reshape(size, counts.size).T
    return np.broadcast_to(np.where(counts[:, None] > 0, np.minimum(known, 1.0), 1.0), (counts.size, size))


def count_law(steps: ClaimSteps, size: int, horizon: float) -> tuple[Floats, Floats]:
    """The likely numbers of claims, and their probabilities shaped (counts, models)."""
    if not isinstance(steps, RenewalSteps):
        return np.array([horizon]), np.ones((1, size))
    most = 16 + 2 * horizon / steps.duration.min()
    while _at_least(steps.waits, size, np.ceil([most]), horizon).max() > _RARE:
        most *= 2
    coarse = np.unique(np.ceil(np.linspace(0, most, 64)))
    tails = _at_least(steps.waits, size, coarse, horizon)
    first = coarse[np.flatnonzero(tails.min(axis=1) >= 1 - _RARE)[-1]]
    counts = np.arange(first, coarse[np.flatnonzero(tails.max(axis=1) > _RARE)[-1] + 1] + 1)
    tails = np.minimum.accumulate(_at_least(steps.waits, size, counts, horizon), axis=0)
    return counts, -np.diff(tails / tails[0], axis=0, append=0.0)


class CountedLoss(FinalLoss):
    """The transform of the claims' sum is the generating function of their number, at the transform of one."""

    def __init__(self, steps: ClaimSteps, shape: Shape, horizon: float, rtol: float | None) -> None:
        self._laws: dict[Ladder, tuple[Floats, Floats]] = {}
        super().__init__(steps, shape, horizon, rtol)

        def work(exponent: Exponent, rows: Indices) -> Solution:
            (counts, weights), own = self._counts(exponent), exponent.ladder
            assert isinstance(own, ClaimSteps)
            nothing = -np.expm1(Formulas(own.severity).logsf(np.zeros(rows.size)))
            mean = counts @ weights * own.mean * own.duration - horizon * own.premium
            return Solution(mean, np.log(np.sum(weights * (1 - nothing ** counts[:, None]), axis=0)))

        self.mean, self._log_over_origin = self.solver.map(work, np.arange(self.count))

    def _counts(self, exponent: Exponent) -> tuple[Floats, Floats]:
        steps = exponent.ladder
        assert isinstance(steps, ClaimSteps)
        if steps not in self._laws:
            self._laws[steps] = count_law(steps, exponent.count, self.horizon)
        return self._laws[steps]

    def _log_transform(self, exponent: Exponent, rows: Indices, s: Complexes, excess: Complexes) -> Complexes:
        (counts, weights), some = self._counts(exponent), take(exponent.ladder, rows)
        assert isinstance(some, ClaimSteps)
        fall = s * (exponent.whole(rows)[:, None] - excess) * flatten(some.duration, rows.shape)[:, None]
        gain = s * self.horizon * flatten(some.premium, rows.shape)[:, None]
        if not s.imag.any():
            # A bound needs no digits, but must not trust a transform that is lost in the table's error.
            log_one = np.log(np.maximum(1 - fall.real, 1e-6))
            return np.asarray(gain + logsumexp(counts[:, None, None] * log_one, 0, weights[:, rows, None]))
        log_one = np.where(np.abs(fall) < 0.5, complex_log1p(-fall), np.log(1 - fall))
        total = np.zeros(s.shape, dtype=complex)
        for weight in weights[::-1, rows, None]:
            total = total * (1 - fall) + weight
        return np.asarray(gain + counts[0] * log_one + np.log(total))
