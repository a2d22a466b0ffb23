"""Where the tail begins: four rules, and the one that `fit` uses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats
from estruin._support.checks import checked_choice, checked_count
from estruin._support.display import count, number
from estruin._support.docstrings import documented
from estruin.tails.excesses import Excesses, usable_thresholds
from estruin.tails.index import excess_moments
from estruin.tails.sample import FEWEST, Data, Sample, announce, as_sample
from estruin.tails.tables import labelled, normal_quantile

DEFAULT_RULE = "sequential"
_FEWEST_WANTED = 30
# The sequential tests miss mild departures, so they start no lower than this share, or number, of claims.
_LARGEST_SHARE = 0.15
_MOST_WANTED = 2000
_LEVEL = 0.1
_RESAMPLES = 200


@documented("Text for a terminal.")
@dataclass(frozen=True)
class ThresholdChoice:
    """A threshold, and how it was chosen.

    Attributes
    ----------
    threshold
        The amount above which the claims are the tail.
    exceedances
        The number of claims strictly above it.
    method, reason
        The rule's name, and a sentence on what it found.
    warnings
        What is doubtful about the choice.
    """

    threshold: float
    exceedances: int
    method: str
    reason: str
    warnings: tuple[str, ...] = ()

    def summary(self) -> str:
        """The choice in words."""
        found = f"Threshold {number(self.threshold, 4)}, with {count(self.exceedances, 'exceedance')}"
        return " ".join([f"{found}: {self.reason}.", *self.warnings])


@documented("The threshold, and the reason for it.")
def choose_threshold(
    claims: Data, method: str = DEFAULT_RULE, *, censored: ArrayLike | None = None, seed: int = 0
) -> ThresholdChoice:
    """Choose the amount above which the claims are treated as the tail.

    Parameters
    ----------
    method
        "sequential": from the top 15% of the claims (at most 2,000), raise the threshold while an
        Anderson–Darling test rejects a generalised Pareto tail at 10%. This is the default, and `fit`'s.
        "minimum-distance": where a Pareto tail is nearest in Kolmogorov distance (Clauset, Shalizi and
        Newman). "double-bootstrap": where Hill's mean squared error is least (Danielsson, de Haan, Peng
        and de Vries). "rule-of-thumb": keep the n^(2/3) largest claims.
    seed
        For the double bootstrap; the other rules use no chance.

    Examples
    --------
    >>> choose_threshold(np.arange(1.0, 1001), "rule-of-thumb").summary()
    'Threshold 900, with 100 exceedances: the rule of thumb keeps about n^(2/3) of n claims.'
    """
    method = checked_choice(method, "method", RULES)
    seed = checked_count(seed, "seed", least=0)
    choice = threshold_by(as_sample(claims, censored), method, seed)
    announce(choice.warnings)
    return choice


@documented()
def compare_thresholds(
    claims: Data, *, censored: ArrayLike | None = None, prob: float = 0.9, seed: int = 0
) -> pd.DataFrame:
    """Show the rules of `choose_threshold` side by side, with the tail index that each leads to.

    Returns
    -------
    DataFrame
        One row for each rule, the default first. Columns method, threshold, k, hill, then xi, lower,
        upper and alpha = 1/xi of the generalised Pareto fit, its goodness-of-fit p_value, and a note.
    """
    seed = checked_count(seed, "seed", least=0)
    z = normal_quantile(prob)
    sample = as_sample(claims, censored)
    rows = []
    for method in RULES:
        choice = threshold_by(sample, method, seed)
        top = sample.above(choice.threshold)
        excesses = Excesses.over(top)
        _, xi, scale = excesses.maximum()
        margin = z * excesses.errors(xi, scale)[0]
        rows.append(
            {
                "method": method,
                "threshold": choice.threshold,
                "k": choice.exceedances,
                "hill": _hill_above(top),
                "xi": xi,
                "lower": xi - margin,
                "upper": xi + margin,
                "alpha": 1 / xi if xi > 0 else np.inf,
                "p_value": excesses.goodness(xi, scale),
                "note": " ".join(choice.warnings),
            }
        )
    announce(sample.cap_warnings())
    return labelled(pd.DataFrame(rows), estimator="threshold rules", prob=prob)


def tail_of(sample: Sample, threshold: float | None) -> tuple[Sample, tuple[str, ...]]:
    """The exceedances of a threshold, or of the default one, and what is doubtful about them."""
    if threshold is None:
        choice = threshold_by(sample, DEFAULT_RULE, 0)
        return sample.above(choice.threshold), choice.warnings
    top = sample.above(threshold)
    return top, top.doubts()


def threshold_by(sample: Sample, method: str, seed: int) -> ThresholdChoice:
    threshold, reason, doubts = RULES[method](sample, seed)
    top = sample.above(threshold)
    return ThresholdChoice(threshold, len(top), method, reason, doubts + top.doubts())


def thresholds_leaving(sample: Sample, wanted: ArrayLike) -> Floats:
    """The usable thresholds, ascending, whose numbers of exceedances are nearest in ratio to those wanted.

    A threshold is always a claim's amount, so a heap of equal claims is never split.
    """
    thresholds = usable_thresholds(sample)
    k = sample.count_above(thresholds)
    return np.unique(thresholds[np.searchsorted(np.sqrt(k[:-1] * k[1:]), np.atleast_1d(wanted))])


def fewest_wanted(sample: Sample) -> int:
    """The smallest k worth trying: enough uncensored claims, but no more than half of a short history."""
    exact = np.cumsum(~sample.censored)
    return int(np.searchsorted(exact, min(_FEWEST_WANTED, exact[-1] // 2))) + 1


def _hill_above(top: Sample) -> float:
    return float(np.log(top.amounts / top.floor).sum() / np.count_nonzero(~top.censored))


Finding = tuple[float, str, tuple[str, ...]]


def _sequential(sample: Sample, seed: int) -> Finding:
    fewest = fewest_wanted(sample)
    most = max(min(len(sample) * _LARGEST_SHARE, _MOST_WANTED), min(2 * fewest, len(sample) / 2), fewest)
    thresholds = thresholds_leaving(sample, np.geomspace(fewest, most, 12))
    # The tests share their claims, so their p-values rise and fall together. Stopping at the first pass
    # leaves a threshold that is right with the chance of one test, however many are tried.
    for threshold in thresholds:
        excesses = Excesses.over(sample.above(threshold))
        if excesses.goodness(*excesses.maximum()[1:]) > _LEVEL:
            return float(threshold), "the lowest tried at which a test accepts a generalised Pareto tail", ()
    doubt = (
        "The sequential tests reject a generalised Pareto tail up to the highest threshold tried, as "
        "heaps of equal claims or a policy limit can cause. Look at the plots, and try other thresholds."
    )
    threshold, reason, _ = _rule_of_thumb(sample, seed)
    return threshold, f"the sequential tests accept none, and {reason}", (doubt,)


def _minimum_distance(sample: Sample, seed: int) -> Finding:
    fewest = fewest_wanted(sample)
    thresholds = thresholds_leaving(sample, np.geomspace(fewest, max(len(sample) - 1, fewest), 200))
    survival, logs = sample.survival(), np.log(sample.amounts / sample.amounts[-1])
    distances = []
    for threshold in thresholds:
        k = sample.count_above(threshold)
        excesses = logs[:k] - logs[k]
        fitted = np.exp(-excesses * np.count_nonzero(~sample.censored[:k]) / excesses.sum())
        steps = survival[: k + 1] / survival[k]
        distances.append(max(np.max(fitted - steps[:-1]), np.max(steps[1:] - fitted)))
    best = int(np.argmin(distances))
    reason = f"a Pareto tail is nearest there, at a Kolmogorov distance of {number(distances[best], 2)}"
    return float(thresholds[best]), reason, ()


def _double_bootstrap(sample: Sample, seed: int) -> Finding:
    n = len(sample)
    if n < 100:
        threshold, reason, _ = _rule_of_thumb(sample, seed)
        doubt = f"The double bootstrap needs 100 claims, not {n}: the rule of thumb stands in."
        return threshold, reason, (doubt,)
    rng = np.random.default_rng(seed)
    larger = int(n**0.9)
    k1 = _least_error_k(sample, larger, n, rng)
    # Fewer claims have a smaller optimum; a larger one would be a bias passing through 0 in the body.
    k2 = _least_error_k(sample, larger**2 // n, k1, rng)
    share = np.log(k1) / np.log(larger)
    k = k1**2 / k2 * (share / (2 - share)) ** (2 * (1 - share))
    doubts = []
    if k2 == k1 or not fewest_wanted(sample) <= k < n:
        doubts.append(
            f"The double bootstrap is unstable here: its two stages keep {k1:,} and {k2:,} claims, which "
            f"gives k = {number(k)}. The nearest threshold with enough claims is shown."
        )
    if sample.censored.any():
        doubts.append("The double bootstrap takes censored claims as exact.")
    reason = "the double bootstrap puts the least mean squared error of the Hill estimator there"
    return float(thresholds_leaving(sample, max(k, fewest_wanted(sample)))[0]), reason, tuple(doubts)


def _least_error_k(sample: Sample, size: int, most: int, rng: np.random.Generator) -> int:
    """The k at which M2/(2 M1²) − 1, which errs as Hill does but tends to 0, is least in resamples.

    The usual M2 − 2 M1² has the same optimum in the limit, but is also small wherever the claims are dense.
    """
    logs, reach = np.log(sample.amounts / sample.amounts[-1]), min(int(0.8 * size), most)
    error = np.zeros(reach)
    for _ in range(_RESAMPLES):
        resample = logs[np.sort(rng.integers(len(sample), size=size))[: reach + 1]]
        first, second = excess_moments(resample[:-1] - resample[1:], 2)
        error += (np.divide(second, 2 * first**2, out=np.zeros(reach), where=first > 0) - 1) ** 2
    # Resampling repeats the largest claims, which gives a false minimum at the smallest k.
    return int(np.argmin(error[FEWEST - 1 :])) + FEWEST


def _rule_of_thumb(sample: Sample, seed: int) -> Finding:
    wanted = max(len(sample) ** (2 / 3), fewest_wanted(sample))
    reason = "the rule of thumb keeps about n^(2/3) of n claims"
    return float(thresholds_leaving(sample, wanted)[0]), reason, ()


RULES: dict[str, Callable[[Sample, int], Finding]] = {
    "sequential": _sequential,
    "minimum-distance": _minimum_distance,
    "double-bootstrap": _double_bootstrap,
    "rule-of-thumb": _rule_of_thumb,
}
