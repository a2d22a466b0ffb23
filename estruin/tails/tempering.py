"""The test of a tempered Pareto tail against an untempered one."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats, Mask
from estruin._support.checks import checked_count
from estruin._support.docstrings import documented
from estruin.tails.hypotheses import TailTest
from estruin.tails.product_limit import ProductLimit
from estruin.tails.sample import FEWEST, Data, Sample, announce, as_sample
from estruin.tails.threshold import tail_of

_ENOUGH_EXCEEDING = 10
_NEARLY_EXPONENTIAL = 20


@documented("Its `summary` has the p-values.")
def tempering_test(
    claims: Data,
    threshold: float | None = None,
    *,
    censored: ArrayLike | None = None,
    replicates: int = 499,
    seed: int = 0,
) -> TailTest:
    """Test a Pareto tail (`TemperedPareto` with decay 0) against a tempered one, by the likelihood ratio.

    The null is on the boundary, so the ratio is 0 about half the time and the plain chi-square is wrong. An
    even mixture of 0 and a chi-square needs a finite variance, which these tails may lack. So the p-value,
    under "tempered", comes from samples of the fitted null, censored as the claims are and each refitted.
    Sampling stops early once ten have beaten the claims (Besag and Clifford), which keeps it valid.

    Parameters
    ----------
    replicates
        The most samples to draw. The smallest possible p-value is 1/(replicates + 1).
    """
    replicates = checked_count(replicates, "number of replicates", least=19)
    seed = checked_count(seed, "seed", least=0)
    top, doubts = tail_of(as_sample(claims, censored), threshold)
    root, alpha, reach = _likelihood_ratio(top.amounts - top.floor, ~top.censored, top.floor)
    rng = np.random.default_rng(seed)
    drawn = exceeding = 0
    for _ in range(replicates):
        excesses = reach * np.expm1(np.minimum(rng.standard_exponential(len(top)) / alpha, 200))
        limits = _draw_limits(top, rng) - top.floor
        if np.count_nonzero(excesses < limits) >= FEWEST:
            drawn += 1
            exceeding += (
                _likelihood_ratio(np.minimum(excesses, limits), excesses < limits, top.floor)[0] >= root
            )
        if exceeding == _ENOUGH_EXCEEDING:
            break
    p_value = exceeding / drawn if exceeding == _ENOUGH_EXCEEDING else (exceeding + 1) / (drawn + 1)
    if alpha > _NEARLY_EXPONENTIAL:
        doubts += (
            "The untempered Pareto fit is itself nearly exponential, so tempering has nothing to add: the "
            "tempering test's p-value is no evidence for a Pareto tail.",
        )
    announce(doubts)
    return TailTest(top.floor, len(top), {"tempered": root}, {"tempered": p_value}, doubts)


def _likelihood_ratio(excesses: Floats, exact: Mask, threshold: float) -> tuple[float, float, float]:
    """The root of the ratio, then the null's alpha and its scale plus the threshold.

    The hazard is alpha/(reach + y) + decay. At the maximum the claims' cumulative hazards sum to their
    number, which leaves two unknowns: the reach, and the share of that sum which is due to the decay.
    """
    unit = np.median(excesses)
    y = excesses / unit
    seen, total = y[exact], y.sum()

    def cost(point: Floats) -> tuple[float, Floats]:
        reach, share = np.exp(point[0]), point[1]
        logs = np.log1p(y / reach).sum()
        power = 1 / (logs * (reach + seen))
        hazard = (1 - share) * power + share / total
        by_reach = (1 - share) * power * ((y / (reach + y)).sum() / logs - reach / (reach + seen))
        slope = [np.mean(by_reach / hazard), np.mean((1 / total - power) / hazard)]
        return -float(np.log(hazard).mean()), -np.array(slope)

    lowest = np.log(max(threshold / unit, 1e-3 * y.min()))
    bounds = (lowest, max(lowest, np.log(y.max())) + 10)
    null = scipy.optimize.minimize_scalar(
        lambda c: cost(np.array([c, 0]))[0], bounds=bounds, method="bounded", options={"maxiter": 100}
    )
    tempered = scipy.optimize.minimize(
        cost,
        [min(null.x, np.logaddexp(lowest, 1)), 0.1],
        jac=True,
        method="SLSQP",
        bounds=[bounds, (0, 1)],
        options={"ftol": 1e-10, "maxiter": 100},
    )
    # Claims and replicates go through the same search, so the p-value is valid even where it stops short.
    ratio = 2 * len(seen) * (null.fun - tempered.fun)
    alpha = len(seen) / np.log1p(y / np.exp(null.x)).sum()
    return float(np.sqrt(ratio)) if ratio > 1e-3 else 0.0, float(alpha), float(np.exp(null.x) * unit)


def _draw_limits(top: Sample, rng: np.random.Generator) -> Floats:
    """Policy limits, from the Kaplan–Meier estimate of their law; infinite where there is none."""
    if not top.censored.any():
        return np.full(len(top), np.inf)
    # A claim that was paid in full censors its limit. Ranks put it before a limit of the same amount.
    amounts, limited = top.amounts[::-1], top.censored[::-1]
    law = ProductLimit.of(np.arange(float(len(top))), ~limited, np.zeros(1), np.array([len(top)]))
    drawn = np.searchsorted(1 - law.survival[1:], rng.random(len(top)), side="right")
    return np.append(amounts[limited], np.inf)[drawn]
