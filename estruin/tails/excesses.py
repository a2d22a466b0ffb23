"""The generalised Pareto law over many thresholds, by maximum likelihood and by weighted moments."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike, NDArray

from estruin._support.arrays import Floats
from estruin._support.checks import checked_choice
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.tails.goodness import anderson_darling
from estruin.tails.sample import FEWEST, Data, Sample, announce, as_sample
from estruin.tails.tables import index_columns, normal_quantile, table_over_k

_THRESHOLDS = 100
# The search runs over log(1 + xi · largest excess / scale), which is free of the unit and of the support.
_SEARCH_GRID = np.sinh(np.linspace(-3.5, 5.5, 19) + 0.01)


def log_survival(excesses: Floats, xi: float, log_scale: float) -> Floats:
    """Of the generalised Pareto law, unchecked: −inf beyond its end."""
    scaled = excesses / np.exp(log_scale)
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(np.maximum(xi * scaled, -1)) / xi if xi else -scaled)


def most_likely(loglik: Callable[[Floats], float], starts: list[Floats]) -> tuple[Floats, float]:
    """Climb from the best of some points that begin with xi, over xi >= −1. Give the top and its height."""

    def cost(point: Floats) -> float:
        value = loglik(point)
        return -value if np.isfinite(value) and point[0] >= -1 else 1e300

    # The likelihood falls off a cliff at the end of the law, which a method with slopes would not survive.
    with np.errstate(all="ignore"):
        start = min(starts, key=cost)
        simplex = start + 0.1 * np.eye(len(start) + 1, len(start), -1)
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-8}
        found = scipy.optimize.minimize(cost, start, method="Nelder-Mead", options=options)
    return found.x, -float(found.fun)


@dataclass(frozen=True)
class Excesses:
    """Excesses over a common threshold in units of the largest, with the likelihood of the law on them."""

    values: Floats
    exact: NDArray[np.bool_]
    weights: Floats
    unit: float

    @classmethod
    def over(cls, top: Sample, weights: Floats | None = None) -> Excesses:
        excesses = top.amounts - top.floor
        weights = np.ones(len(top)) if weights is None else weights
        return cls(excesses / excesses[0], ~top.censored, weights, float(excesses[0]))

    def evaluate(self, reach: float, xi: float | None = None) -> tuple[float, float, float]:
        """The log-likelihood, xi and scale at log(1 + xi/scale) = reach; the best xi >= −1 unless given."""
        ratio, events = np.expm1(reach), self.weights * self.exact
        logs = np.log1p(ratio * self.values)
        total, count = logs @ self.weights, events.sum()
        xi = max(total / count, -1.0) if xi is None else xi
        return float(-count * np.log(xi / ratio) - logs @ events - total / xi), xi, xi / ratio * self.unit

    def maximum(self, xi: float | None = None) -> tuple[float, float, float]:
        """The largest log-likelihood, with its xi and scale. A given xi must be positive."""
        grid = _SEARCH_GRID if xi is None else np.append(1e-9, _SEARCH_GRID[_SEARCH_GRID > 0])
        best = int(np.argmax([self.evaluate(reach, xi)[0] for reach in grid]))
        found = scipy.optimize.minimize_scalar(
            lambda reach: -self.evaluate(reach, xi)[0],
            bounds=(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]),
            method="bounded",
            options={"xatol": 1e-8, "maxiter": 200},
        )
        return self.evaluate(found.x, xi)

    def exponential_loglik(self) -> float:
        count = self.weights @ self.exact
        return float(-count * (1 + np.log(self.weights @ self.values / count)))

    def goodness(self, xi: float, scale: float) -> float:
        """The p-value of the Anderson–Darling test of the maximum likelihood fit."""
        y = self.values * self.unit / scale
        hazards = np.log1p(xi * y) / xi
        slopes = np.array([hazards, y / (1 + xi * y)])
        return anderson_darling(hazards, np.zeros_like(y), self.exact, slopes)[1]

    def errors(self, xi: float, scale: float) -> tuple[float, float, float]:
        """The standard errors of xi and the scale, and their correlation, from the observed information.

        The errors are infinite for xi <= −1/2, where the usual theory fails.
        """
        # The second derivative in xi cancels near 0, where it is smooth.
        x = xi if abs(xi) > 1e-4 else 1e-4
        y = self.values * self.unit / scale
        if xi <= -0.5 or 1 + x * y[0] <= 0:
            return np.inf, np.inf, 0.0
        r = y / (1 + x * y)
        xi_xi = np.sum(2 * np.log1p(x * y) / x**3 - 2 * r / x**2 - r * r / x - self.exact * r * r)
        xi_scale = np.sum(r * r - self.exact * r * (1 - x * r))
        scale_scale = np.sum((1 + x * self.exact) * r * (1 - x * r))
        determinant = xi_xi * scale_scale - xi_scale**2
        if determinant <= 0 or scale_scale <= 0:
            return np.inf, np.inf, 0.0
        correlation = -xi_scale / np.sqrt(xi_xi * scale_scale)
        return np.sqrt(scale_scale / determinant), scale * np.sqrt(xi_xi / determinant), correlation


@documented()
def gpd(
    claims: Data,
    threshold: ArrayLike | None = None,
    *,
    method: str = "ml",
    censored: ArrayLike | None = None,
    prob: float = 0.9,
) -> pd.DataFrame:
    """Fit the generalised Pareto law to the excesses over each of many thresholds.

    The excesses y have sf (1 + xi y/scale)^(−1/xi), and alpha = 1/xi. Above a threshold where the law
    holds, xi and modified_scale = scale − xi·threshold stay level: `plot` draws that stability. A claim
    equal to a threshold is not an exceedance.

    Parameters
    ----------
    threshold
        One amount or several. By default, every different claim for "pwm", and 100 of them for "ml".
    method
        "ml": maximum likelihood over xi >= −1, which allows for censoring, with errors from the observed
        information for xi > −1/2. "pwm": probability-weighted moments (Hosking and Wallis), steadier in
        small samples, but with errors only for xi < 1/2, and never above 1 whatever the truth.

    Returns
    -------
    DataFrame
        Columns k, threshold, xi, lower, upper, alpha, xi_se, scale, scale_se, modified_scale with its
        _lower and _upper, and flag. Errors that do not exist are infinite, and flagged "no interval".

    Examples
    --------
    >>> amounts = 2 * ((np.arange(0.5, 2000) / 2000) ** -0.5 - 1)  # xi = 0.5, and scale 1 + threshold/2
    >>> gpd(amounts, [1, 4])[["k", "threshold", "xi", "scale"]].round(1)
         k  threshold   xi  scale
    0  222        4.0  0.5    3.0
    1  889        1.0  0.5    1.5
    """
    z = normal_quantile(prob)
    method = checked_choice(method, "method", ("ml", "pwm"))
    sample = as_sample(claims, censored)
    if threshold is None:
        thresholds = usable_thresholds(sample, _THRESHOLDS if method == "ml" else None)
    else:
        given = np.ravel(threshold).tolist()
        if not given:
            raise InputError("threshold is an empty list: give at least one amount, or None.")
        tops = [sample.above(amount) for amount in given]
        announce(max(tops, key=len).doubts())
        thresholds = np.unique([top.floor for top in tops])[::-1]
    k = sample.count_above(thresholds)
    if method == "ml":
        fits = np.array([_by_likelihood(sample.above(u)) for u in thresholds]).T
    else:
        fits = np.array(_by_moments(sample, k, thresholds))
    xi, scale, xi_se, scale_se, correlation = fits
    modified, margin, regular = scale - xi * thresholds, np.full_like(xi, np.inf), np.isfinite(xi_se)
    a, b, r = scale_se[regular], thresholds[regular] * xi_se[regular], correlation[regular]
    margin[regular] = z * np.hypot(a - r * b, np.sqrt(1 - r * r) * b)
    columns = index_columns(xi, xi - z * xi_se, xi + z * xi_se)
    columns |= {"xi_se": xi_se, "scale": scale, "scale_se": scale_se}
    columns |= {"modified_scale": modified}
    columns |= {"modified_scale_lower": modified - margin, "modified_scale_upper": modified + margin}
    name = f"generalised Pareto fit by {'likelihood' if method == 'ml' else 'weighted moments'}"
    return table_over_k(
        name, sample, k, columns, prob=prob, thresholds=thresholds, allows_censoring=method == "ml"
    )


def usable_thresholds(sample: Sample, how_many: int | None = None) -> Floats:
    """The different claims, descending, that leave enough exceedances; thinned evenly in log k."""
    exact = sample.amounts[~sample.censored]
    sample.above(None)
    ceiling = min(exact[FEWEST - 1], exact[exact < exact[0]][0])
    thresholds = np.unique(sample.amounts[sample.amounts < ceiling])[::-1]
    if not len(thresholds):
        raise InputError(
            f"None of these {len(sample):,} claims has {FEWEST} exceedances that are not all equal, so none "
            "can be a threshold. Give a threshold under the smallest claim, or use a longer history."
        )
    if how_many is None or len(thresholds) <= how_many:
        return thresholds
    k = sample.count_above(thresholds)
    return thresholds[np.unique(np.searchsorted(k, np.geomspace(k[0], k[-1], how_many).round()))]


def _by_likelihood(top: Sample) -> tuple[float, ...]:
    excesses = Excesses.over(top)
    _, xi, scale = excesses.maximum()
    return xi, scale, *excesses.errors(xi, scale)


def _by_moments(sample: Sample, k: NDArray[np.int64], thresholds: Floats) -> tuple[Floats, ...]:
    """With the mean excess m and half the mean difference d: xi = 2 − m/d, and scale = m (1 − xi)."""
    ranks = np.arange(1, len(sample))
    excess_sums = np.append(0, np.cumsum(ranks * -np.diff(sample.amounts)))
    mean = excess_sums[k - 1] / k + (sample.amounts[k - 1] - thresholds)
    xi = 2 - mean * k * (k - 1) / np.cumsum(excess_sums)[k - 1]
    scale = mean * (1 - xi)
    x = np.where(xi < 0.5, xi, 0)
    factor = np.where(xi < 0.5, 1 / (k * (1 - 2 * x) * (3 - 2 * x)), np.inf)
    of_xi, of_scale = (1 - x) * (2 - x) ** 2 * (1 - x + 2 * x * x), 7 - 18 * x + 11 * x * x - 2 * x**3
    correlation = -(2 - x) * (2 - 6 * x + 7 * x * x - 2 * x**3) / np.sqrt(of_xi * of_scale)
    return xi, scale, np.sqrt(factor * of_xi), scale * np.sqrt(factor * of_scale), np.clip(correlation, -1, 1)
