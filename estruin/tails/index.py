"""Estimators of the tail index from the k largest claims, for all k at the cost of a few cumulative sums.

X(1) >= X(2) >= ... are the claims, and row k uses the k largest over the threshold X(k+1).
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from estruin._support.arrays import Floats
from estruin._support.docstrings import documented
from estruin.errors import InputError, warn
from estruin.tails.bias import INTERVAL, Regression, is_corrected, spanning
from estruin.tails.sample import FEW, Data, Sample, as_sample
from estruin.tails.tables import index_columns, normal_quantile, table_over_k

# From this shape on, Wilson and Hilferty's cube is within 3e-5 of a gamma quantile, and 100 times cheaper.
_EXACT_GAMMA_UP_TO = 500


def log_spacings(sample: Sample) -> Floats:
    """log(X(k)/X(k+1)) for k = 1, ..., n − 1. Ratios keep the money unit out of the rounding."""
    ratios = sample.amounts[:-1] / sample.amounts[1:]
    return np.log(ratios, out=ratios)


def hill_path(sample: Sample) -> tuple[NDArray[np.int64], Floats, NDArray[np.int64]]:
    """k, the Hill estimate (NaN where undefined), and the uncensored claims among the k largest."""
    k = np.arange(1, len(sample), dtype=np.int64)
    exact = np.cumsum(~sample.censored[:-1], dtype=np.int64) if sample.censored.any() else k
    total = np.cumsum(k * log_spacings(sample))
    return k, np.divide(total, exact, out=np.full(len(k), np.nan), where=(total > 0) & (exact > 0)), exact


@documented(interval=INTERVAL)
def hill(
    claims: Data, *, censored: ArrayLike | None = None, prob: float = 0.9, interval: str = "corrected"
) -> pd.DataFrame:
    """Estimate the index xi = 1/alpha of a Pareto-type tail, for all k.

    xi = Σ log(X(i)/X(k+1)) / d over the k largest claims, of which d are uncensored. For a Pareto tail without
    censoring, d·estimate/xi is exactly Gamma(d). In any other tail the estimate has a bias that grows with k,
    so by default the interval also spans that of a bias-corrected regression of the spacings, with the
    second-order rho = −1/2. Hill is positive whatever the tail: see `moment` if it may be light.

    Returns
    -------
    DataFrame
        Columns k, threshold, xi, lower, upper, alpha and flag. The flag is empty, or says why a row is
        doubtful: "few claims", "tied" (the threshold is in a heap of equal claims), "censored" (taken as
        exact) or "no interval". A k at which the estimate is undefined has no row.

    Examples
    --------
    >>> hill([1, 2, 4, 8, 16])[["k", "threshold", "xi", "alpha"]].round(3).tail(2)
       k  threshold     xi  alpha
    2  3        2.0  1.386  0.721
    3  4        1.0  1.733  0.577
    """
    z = normal_quantile(prob)
    sample = as_sample(claims, censored)
    k, xi, exact = hill_path(sample)
    columns = index_columns(xi, *_interval(sample, xi, exact, z, interval))
    return table_over_k("Hill estimator", sample, k, columns, prob=prob, allows_censoring=True)


def _interval(sample: Sample, xi: Floats, exact: NDArray[np.int64], z: float, interval: str) -> list[Floats]:
    ends = _gamma_interval(xi, exact, z)
    if not is_corrected(interval):
        return ends
    corrected, error = Regression.of(sample).combination(1, 0)
    return spanning(ends, corrected, z * error)


def _gamma_interval(estimate: Floats, shape: NDArray[np.int64], z: float) -> list[Floats]:
    """The ends of the interval where estimate/truth is Gamma(shape)/shape, for rising shapes."""
    small = np.maximum(shape[: np.searchsorted(shape, _EXACT_GAMMA_UP_TO)], 1)
    spread = np.sqrt((1 / 9) / shape[len(small) :])
    ends = []
    for quantile in (z, -z):
        # In place, since fresh arrays would cost more than the arithmetic.
        ratio = np.empty_like(estimate)
        ratio[: len(small)] = special.gammaincinv(small, special.ndtr(quantile)) / small
        root = np.subtract(quantile, spread, out=ratio[len(small) :])
        root *= spread
        root += 1
        root *= root * root
        ends.append(np.divide(estimate, ratio, out=ratio))
    return ends


@documented("A row for each k.", interval=INTERVAL)
def bias_reduced_hill(claims: Data, *, prob: float = 0.9, interval: str = "corrected") -> pd.DataFrame:
    """Estimate xi = 1/alpha by Hill less its leading bias, for all k.

    xi = Hill · (1 − beta (n/k)^rho / (1 − rho)), the corrected Hill estimator of Caeiro, Gomes and
    Pestana. The second-order parameters rho < 0 and beta are estimated once, from nearly all the claims,
    so the variance stays Hill's, but much of a slowly fading bias stays too. The table has
    the columns of `hill`, and rho and beta.
    """
    z = normal_quantile(prob)
    sample = as_sample(claims)
    as_exact = replace(sample, censored=np.zeros_like(sample.censored))
    k, plain, exact = hill_path(as_exact)
    rho, beta = second_order(sample)
    factor = 1 - beta / (1 - rho) * (len(sample) / k) ** rho
    if factor.min() <= 0:
        raise InputError(
            f"The estimated bias (rho {rho:.3g}, beta {beta:.3g}) exceeds the Hill estimate itself: these "
            "claims are too far from a Pareto tail for the correction. Use moment or gpd."
        )
    xi = plain * factor
    columns = index_columns(xi, *_interval(as_exact, xi, exact, z, interval))
    columns |= {"rho": np.full_like(xi, rho), "beta": np.full_like(xi, beta)}
    return table_over_k("bias-reduced Hill estimator", sample, k, columns, prob=prob)


def second_order(sample: Sample) -> tuple[float, float]:
    """Estimate rho (Fraga Alves, Gomes and de Haan) and beta (Gomes and Martins)."""
    n = len(sample)
    k = np.arange(max(int(n**0.995) - 1, 1), min(int(n**0.999), n - 1) + 1)
    if n < FEW or sample.amounts[0] == sample.amounts[k[0]]:
        raise InputError(
            f"The second-order parameters need at least {FEW} claims that are not all equal, and there "
            f"are {n:,} claims with {len(np.unique(sample.amounts)):,} different amounts. Use hill."
        )
    spacings = log_spacings(sample)
    first, second, third = (m[k - 1] for m in excess_moments(spacings, 3))
    scales = np.array([first, np.sqrt(second / 2), np.cbrt(third / 6)])
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = [(a - b) / (b - c) for a, b, c in (np.log(scales), scales)]
        # Of the estimator's two usual tunings, take the one that is steadier over k.
        paths = [-np.abs(3 * (ratio - 1) / (ratio - 3)) for ratio in ratios]
        rho = float(min(paths, key=lambda path: float(np.sum((path - np.median(path)) ** 2)))[-1])
        i = np.arange(1, k[-1] + 1)
        weights, scaled = (i / k[-1]) ** -rho, i * spacings[: k[-1]]
        d0, d1, d2 = (np.mean(weights**power * scaled) for power in range(3))
        beta = float((k[-1] / n) ** rho * (weights.mean() * d0 - d1) / (weights.mean() * d1 - d2))
    if not (np.isfinite(beta) and -np.inf < rho < 0):
        raise InputError("The second-order parameters cannot be estimated from these claims. Use hill.")
    return rho, beta


def excess_moments(spacings: Floats, order: int) -> list[Floats]:
    """The moments 1 to `order` (2 or 3) of the excesses over the (k+1)th value, from the spacings.

    Lowering the threshold by one spacing shifts all k excesses alike, so each power sum grows by
    positive terms only, and nothing cancels.
    """
    k = np.arange(1, len(spacings) + 1)
    steps = k * spacings
    first = np.cumsum(steps)
    second = np.cumsum(spacings * (2 * first - steps))
    if order == 2:
        return [first / k, second / k]
    third = np.cumsum(spacings * (3 * second - spacings * (3 * first - steps)))
    return [first / k, second / k, third / k]


@documented("A row for each k.")
def moment(claims: Data, *, prob: float = 0.9) -> pd.DataFrame:
    """Estimate xi = 1/alpha of either sign by the moment estimator of Dekkers, Einmahl and de Haan.

    xi = M1 + 1 − ½ / (1 − M1²/M2), where Mj is the mean of log(X(i)/X(k+1))^j over the k largest claims.
    The table has the columns of `hill`, from k = 2; alpha is infinite where xi <= 0.
    """
    z = normal_quantile(prob)
    sample = as_sample(claims)
    k = np.arange(2, len(sample))
    first, second = (m[1:] for m in excess_moments(log_spacings(sample), 2))
    spread = second - first * first
    defined = (sample.amounts[1:-1] < sample.amounts[0]) & (spread > 0)
    xi = first + 1 - np.divide(second, 2 * spread, out=np.full(len(k), np.nan), where=defined)
    variance = 1 + xi * xi
    x = xi[xi < 0]
    variance[xi < 0] = (1 - x) ** 2 * (1 - 2 * x) * (1 - x + 6 * x * x) / ((1 - 3 * x) * (1 - 4 * x))
    return _normal_table("moment estimator", sample, k, xi, z * np.sqrt(variance / k), prob)


@documented("A row for each k.")
def generalized_hill(claims: Data, *, prob: float = 0.9) -> pd.DataFrame:
    """Estimate xi = 1/alpha of either sign by the generalised Hill estimator.

    It is the Hill estimator of the scores UH(j) = X(j+1) · Hill(j): the mean of log(UH(j)/UH(k+1)) over
    j <= k (Beirlant, Vynckier and Teugels). The table has the columns of `hill`.
    """
    z = normal_quantile(prob)
    sample = as_sample(claims)
    j = np.arange(1, len(sample))
    scores = sample.amounts[1:] / sample.amounts[0] * np.cumsum(j * log_spacings(sample)) / j
    # Equal largest claims give scores of 0, which have no logarithm: the mean starts after them.
    logs = np.log(scores[scores > 0])
    used = np.arange(1, len(logs))
    k = j[:-1]
    xi = np.full(len(k), np.nan)
    xi[len(k) - len(used) :] = np.cumsum(logs[:-1]) / used - logs[1:]
    x = np.minimum(xi, 0)
    variance = np.where(xi < 0, (1 - x) * (1 + x + 2 * x * x) / (1 - 2 * x), 1 + xi * xi)
    return _normal_table("generalised Hill estimator", sample, k, xi, z * np.sqrt(variance / k), prob)


@documented("A row for each k.")
def pickands(claims: Data, *, prob: float = 0.9) -> pd.DataFrame:
    """Estimate xi = 1/alpha of either sign by Pickands' estimator, which no shift of the claims changes.

    xi = log2((X(m) − X(2m)) / (X(2m) − X(4m))), with m = (k + 1) // 4, so that row k looks no further than
    X(k+1), as in the other estimators. It is the noisiest of them. The table has the columns of `hill`.
    """
    z = normal_quantile(prob)
    sample = as_sample(claims)
    k = np.arange(3, len(sample))
    m = (k + 1) // 4
    top, middle, bottom = (sample.amounts[multiple * m - 1] for multiple in (1, 2, 4))
    defined = (top > middle) & (middle > bottom)
    xi = np.log2(np.divide(top - middle, middle - bottom, out=np.full(len(k), np.nan), where=defined))
    error = np.sqrt((2 ** (2 * xi + 1) + 1) / m) / (2 * np.log(2) ** 2 * special.exprel(xi * np.log(2)))
    return _normal_table("Pickands estimator", sample, k, xi, z * error, prob)


def _normal_table(
    estimator: str, sample: Sample, k: NDArray[np.int64], xi: Floats, margin: Floats, prob: float
) -> pd.DataFrame:
    return table_over_k(estimator, sample, k, index_columns(xi, xi - margin, xi + margin), prob=prob)


@documented()
def weibull_coefficient(claims: Data, *, prob: float = 0.9) -> pd.DataFrame:
    """Estimate the Weibull tail coefficient theta, for tails with −log sf(x) ≈ x^(1/theta), for all k.

    theta is Hill divided by the mean of log(L(i)/L(k+1)) over i <= k, where L(i) = log((n + 1)/i)
    (Girard), or Kaplan and Meier's cumulative hazard under censoring.
    Above 1 the tail is subexponential; 1 is exponential-like. A lognormal or Pareto tail has no
    such coefficient, and the estimate keeps rising as k falls. All the claims must be in the history,
    since their number n enters; above a reporting threshold use `auxiliary_function`.

    Returns
    -------
    DataFrame
        Columns k, threshold, theta, lower, upper, shape (1/theta, as in `Weibull`) and flag.
    """
    z = normal_quantile(prob)
    sample = as_sample(claims)
    k, xi, exact = hill_path(sample)
    levels = np.log(np.log((len(sample) + 1) / (len(sample) * sample.survival() + 1)))
    rises = np.cumsum(k * -np.diff(levels))
    theta = np.divide(xi * exact, rises, out=np.full_like(xi, np.nan), where=rises > 0)
    lower, upper = _gamma_interval(theta, exact, z)
    columns = {"theta": theta, "lower": lower, "upper": upper, "shape": 1 / theta}
    if sample.floor > 0:
        warn(
            "The claims under the reporting threshold are missing, which biases the Weibull tail coefficient "
            "downwards. auxiliary_function estimates it by a likelihood that allows for that."
        )
    return table_over_k("Weibull tail coefficient", sample, k, columns, prob=prob, allows_censoring=True)
