"""Extreme quantiles by Weissman's extrapolation, and the tables behind QQ plots."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from estruin._support.arrays import Floats
from estruin._support.checks import checked_choice, checked_probability
from estruin._support.display import count, percent
from estruin._support.docstrings import documented
from estruin.errors import InputError, warn
from estruin.tails.bias import INTERVAL, Regression, is_corrected, spanning
from estruin.tails.index import hill_path
from estruin.tails.sample import Data, as_sample
from estruin.tails.tables import labelled, normal_quantile, table_over_k

# For each law: its standard quantile as a function of the survival probability, and whether the plot is
# a straight line against the logarithm of the claims.
QQ_SCALES: dict[str, tuple[Callable[[Floats], Floats], bool]] = {
    "exponential": (lambda p: -np.log(p), False),
    "pareto": (lambda p: -np.log(p), True),
    "lognormal": (lambda p: -special.ndtri(p), True),
    "weibull": (lambda p: np.log(-np.log(p)), True),
}


@documented(interval=INTERVAL)
def weissman(
    claims: Data,
    probability: float,
    *,
    per: str = "claim",
    years: float | None = None,
    censored: ArrayLike | None = None,
    prob: float = 0.9,
    interval: str = "corrected",
) -> pd.DataFrame:
    """Estimate the amount exceeded with a small probability, from a Pareto-type tail, for all k.

    quantile = X(k+1) · ((k + 1) / ((n + 1) p))^xi, with Hill's xi = 1/alpha and the probability p for one
    claim. The interval allows for the error in both xi and X(k+1), and by default for Hill's bias.

    Parameters
    ----------
    probability
        The probability of exceeding the amount: 0.005 for the 99.5% quantile.
    per
        "claim": one claim exceeds the amount with that probability. "year": the largest claim of a year
        does, with Poisson arrivals at the observed rate, so that p = −log(1 − probability)/rate.
    years
        The length of the history, for per="year". A `Claims` with dates brings its own.

    Returns
    -------
    DataFrame
        Columns k, threshold, quantile, lower, upper, xi, alpha, flag, probability and per. It starts at
        the first k whose threshold is under the quantile.

    Examples
    --------
    >>> amounts = (np.arange(1, 1000) / 1000) ** -0.5  # Pareto with alpha = 2, whose answer is 100
    >>> weissman(amounts, 1e-4)[["k", "quantile", "probability", "per"]].round(4).tail(1)
           k  quantile  probability    per
    997  998   98.4561       0.0001  claim
    """
    z = normal_quantile(prob)
    checked_probability(probability, "probability")
    per = checked_choice(per, "unit of the probability (per)", ("claim", "year"))
    sample = as_sample(claims, censored, years=years)
    n, p = len(sample), probability
    if per == "year":
        if sample.years is None:
            raise InputError("A quantile per year needs the length of the history: give years=.")
        p = -np.log1p(-probability) * sample.years / n
    k, xi, exact = hill_path(sample)
    reach = np.log((n * sample.survival()[1:] + 1) / ((n + 1) * p))
    if probability > 0.5 or (n > 1 and reach[-1] < 0):
        raise InputError(
            f"An amount exceeded with probability {percent(probability)} per {per} is not in the tail of "
            f"these {count(n, 'claim')}. Give the chance of exceeding it: 0.005 for the 99.5% quantile."
        )
    reach = np.where(reach >= 0, reach, np.nan)
    rise, of_threshold = xi * reach, xi * np.sqrt(1 / k - 1 / n)
    margin = z * np.hypot(rise / np.sqrt(np.maximum(exact, 1)), of_threshold)
    ends = [rise - margin, rise + margin]
    if is_corrected(interval):
        # The mean spacing xi + b√j, summed over log j from the quantile's rank to k.
        corrected, error = Regression.of(sample).combination(reach, -2 * np.sqrt(k) * np.expm1(-reach / 2))
        ends = spanning(ends, corrected, z * np.hypot(error, of_threshold))
    beyond = reach >= 0
    with np.errstate(over="ignore"):
        quantile, lower, upper = (sample.amounts[k] * np.exp([rise, *ends]))[:, beyond]
    k, xi = k[beyond], xi[beyond]
    columns = {"quantile": quantile, "lower": lower, "upper": upper, "xi": xi, "alpha": 1 / xi}
    table = table_over_k("Weissman estimator", sample, k, columns, prob=prob, allows_censoring=True)
    return table.assign(probability=probability, per=per)


@documented(law='"exponential", "pareto", "lognormal" or "weibull".')
def qq(claims: Data, law: str, *, censored: ArrayLike | None = None) -> pd.DataFrame:
    """Tabulate a QQ plot: the claims against the standard quantiles of a law.

    If the law is right, the points lie on a line; for all but the exponential, against the logarithm of the
    amount. The Pareto plot's slope is xi = 1/alpha. Censored claims have no point, and move the others' as
    Kaplan and Meier's estimate does.

    Returns
    -------
    DataFrame
        Columns k (1 for the largest claim), theoretical and amount.
    """
    law = checked_choice(law, "law", QQ_SCALES)
    sample = as_sample(claims, censored)
    n, exact = len(sample), ~sample.censored
    if not exact.any():
        raise InputError(f"All {count(n, 'claim')} are censored, so there is nothing to plot.")
    if sample.floor > 0 and law in ("lognormal", "weibull"):
        warn(
            f"The claims under the reporting threshold are missing, which bends the {law} QQ plot even if "
            "that law is right. fit_law(...).plot() allows for the threshold."
        )
    quantile, logarithmic = QQ_SCALES[law]
    positions = (n * sample.survival()[exact] + 1) / (n + 1)
    table = pd.DataFrame(
        {"k": np.flatnonzero(exact) + 1, "theoretical": quantile(positions), "amount": sample.amounts[exact]}
    )
    return labelled(table, estimator="QQ plot", law=law, logarithmic=logarithmic)
