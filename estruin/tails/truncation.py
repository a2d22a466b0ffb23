"""Is there an amount that no loss can pass? The estimate and the test of an upper truncation."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats
from estruin._support.checks import checked_probability
from estruin._support.display import number, percent
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.tails.coordinates import FAMILIES
from estruin.tails.excesses import Excesses, log_survival, most_likely
from estruin.tails.likelihood import Likelihood
from estruin.tails.sample import Data, announce, as_sample
from estruin.tails.threshold import tail_of

_LEVEL = 0.05
_FAR = 1e4


@dataclass(frozen=True, repr=False)
class UpperTruncation:
    """A generalised Pareto tail that ends at some amount, fitted to the k claims above a threshold.

    Attributes
    ----------
    xi, scale
        Of the tail before it is cut off.
    endpoint, lower, upper
        Where it ends, with a `prob` interval that begins at the largest claim. inf stands for no end.
    p_value
        Small if the tail is truncated, or else sharply tempered.
    largest_loss
        `upper` if the test rejects at 5%, and else None: a cautious value for `Fit.risk` and `analyze`.
    """

    threshold: float
    k: int
    xi: float
    scale: float
    endpoint: float
    lower: float
    upper: float
    p_value: float
    largest_loss: float | None
    prob: float
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<UpperTruncation on {self.k:,} claims above {number(self.threshold, 4)}. {self.conclusion}>"

    @property
    def conclusion(self) -> str:
        """The result in words."""
        p = "p < 0.001" if self.p_value < 0.001 else f"p = {number(self.p_value, 2)}"
        if self.largest_loss is None:
            return f"The claims show no clear upper limit to the losses ({p})."
        return (
            f"The claims seem to stop short at about {number(self.endpoint, 4)} ({p}; {percent(self.prob)} "
            f"interval {number(self.lower, 4)} to {number(self.upper, 4)}). A tempered tail can "
            "look so too. Only if the sums insured bear it out, cap each claim with --largest-loss "
            f"{np.format_float_positional(self.largest_loss, 6, fractional=False, trim='-')} (largest_loss= in Python)."
        )


@documented(
    "The test, the endpoint with its interval, and a value for `largest_loss` if there is evidence for one."
)
def upper_truncation(
    claims: Data, threshold: float | None = None, *, censored: ArrayLike | None = None, prob: float = 0.9
) -> UpperTruncation:
    """Test whether the losses end at some amount T, and estimate it.

    The excesses have the cdf F(y)/F(T), with F generalised Pareto. The likelihood is greatest with T at the
    largest claim. Its gain there over any true T, infinity included, is about standard exponential, which gives
    the interval. The p-value is exp(−gain) over the best of a generalised Pareto, a lognormal and a Weibull tail
    with no truncation, since the last two would pass for truncated. The estimate leaves room for one more claim:
    F(T) is (k + 1)/k times F at the largest.

    Truncated losses do not occur at all. Claims that pile up at a policy limit are censored instead.

    Examples
    --------
    >>> amounts = (np.arange(20, 1000) / 1000) ** -1.0  # Pareto with alpha = 1, cut off at 50
    >>> round(upper_truncation(amounts, 2).endpoint)
    53
    """
    checked_probability(prob)
    top, doubts = tail_of(as_sample(claims, censored), threshold)
    if top.censored[0] or top.pile():
        raise InputError(
            f"The largest claims are censored or capped, at {number(top.amounts[0], 6)}, so they cannot show "
            "where the losses end. Take the largest loss from the policy limits."
        )
    excesses = Excesses.over(top)
    y, exact, k = excesses.values, excesses.exact, len(top)
    free, xi, scale = excesses.maximum()

    def best(end: float, starts: list[Floats]) -> tuple[Floats, float]:
        """xi and the log scale, and their log-likelihood, if the excesses end here. The largest is 1."""

        def loglik(point: Floats) -> float:
            logs, beyond = log_survival(y, *point), np.exp(log_survival(np.array(end), *point))
            densities = (1 + point[0]) * logs[exact] - point[1]
            return float(
                densities.sum() + np.log(np.exp(logs[~exact]) - beyond).sum() - k * np.log1p(-beyond)
            )

        return most_likely(loglik, starts)

    untruncated = np.array([xi, np.log(scale / excesses.unit)])
    point, highest = best(1.0, [untruncated, np.array([0.7, np.log(np.median(y))])])
    gain, allowed = max(highest - free, 0), -np.log1p(-prob)

    def room(log_end: float) -> float:
        return float(best(np.exp(log_end), [point, untruncated])[1] - highest + allowed)

    bounded = gain > allowed and room(np.log(_FAR)) < 0
    upper = np.exp(scipy.optimize.brentq(room, 0, np.log(_FAR), xtol=1e-6)) if bounded else np.inf
    xi, scale = point[0], np.exp(point[1])
    left = 1 + np.expm1(log_survival(np.array(1.0), *point)) * (k + 1) / k
    end = min(scale * np.expm1(-xi * np.log(left)) / xi if left > 0 else np.inf, upper)
    endpoint, upper = (float(top.floor + excesses.unit * each) for each in (end, upper))
    rivals = [Likelihood.of(FAMILIES[name], top).maximum().loglik for name in ("lognormal", "weibull")]
    p_value = float(np.exp(-np.clip(highest - max(rivals) - exact.sum() * np.log(excesses.unit), 0, gain)))
    announce(doubts)
    return UpperTruncation(
        top.floor,
        k,
        float(xi),
        float(scale * excesses.unit),
        endpoint,
        float(top.amounts[0]),
        upper,
        p_value,
        upper if bounded and p_value < _LEVEL else None,
        prob,
        doubts,
    )
