"""Open claims, whose cost is only known to lie between what is paid and what is incurred."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats, Indices
from estruin._support.checks import checked_choice
from estruin._support.docstrings import documented
from estruin.errors import InputError, warn
from estruin.tails.excesses import Excesses, log_survival, most_likely, usable_thresholds
from estruin.tails.sample import Data, Sample, announce, as_sample
from estruin.tails.tables import index_columns, normal_quantile, table_over_k

PAID = "What is paid on each claim, from 0 up to its amount. A claim with less paid than its amount is open."
_INCURRED = "A `Claims`, or positive amounts: the incurred. One that is censored has no upper bound."
_THRESHOLDS = 30
_ROUNDS = 5000


@dataclass(frozen=True, eq=False)
class Ranges:
    """Each cost is `low` if that equals `high`, and else above `low` and at most `high`."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, claims: Data, paid: ArrayLike, censored: ArrayLike | None) -> Ranges:
        as_sample(claims, censored)
        incurred = np.asarray(getattr(claims, "amounts", claims), float)
        low = np.asarray(paid)
        if low.shape != incurred.shape or low.dtype.kind not in "iuf":
            raise InputError(f"paid must hold one amount for each of the {len(incurred):,} claims.")
        if (wrong := ~((low >= 0) & (low <= incurred * (1 + 1e-9)))).any():
            raise InputError(
                f"What is paid must lie between 0 and the incurred, which fails for {wrong.sum():,} claims, such "
                f"as {low[wrong][0]:g} beside {incurred[wrong][0]:g}."
            )
        low = np.where(low > incurred * (1 - 1e-9), incurred, low)
        censored = getattr(claims, "censored", None) if censored is None else censored
        return cls(low, incurred if censored is None else np.where(censored, np.inf, incurred))

    def middles(self) -> Sample:
        """One amount for each claim, to choose thresholds and starting values by."""
        endless = np.isinf(self.high)
        middles = np.where(endless, self.low, (self.low + self.high) / 2)
        return as_sample(middles[middles > 0], endless[middles > 0])


@dataclass(frozen=True, eq=False)
class _Turnbull:
    """The masses on the innermost ranges, ascending, and for each claim those from `first` until `stop`."""

    low: Floats
    high: Floats
    masses: Floats
    first: Indices
    stop: Indices

    @classmethod
    def of(cls, ranges: Ranges) -> _Turnbull:
        # Cell 2i is the ith distinct end, and cell 2i + 1 the gap after it.
        ends, places = np.unique([ranges.low, ranges.high], return_inverse=True)
        left, right = 2 * places.reshape(2, -1)
        left += ranges.low < ranges.high
        lefts, rights = np.unique(left), np.unique(right)
        # Mass lies only between a left end and the next right end, with no other left end on the way.
        closing = rights[np.searchsorted(rights, lefts)]
        inner = np.append(closing[1:] != closing[:-1], True)
        lefts, rights = lefts[inner], closing[inner]
        first, stop = np.searchsorted(lefts, left), np.searchsorted(rights, right, side="right")
        masses = _self_consistent(first, stop, len(lefts))
        return cls(ends[lefts // 2], ends[rights // 2], masses, first, stop)

    def chances_above(self, threshold: float) -> Floats:
        """For each claim, given its range. Mass that may lie on either side of the threshold is halved."""
        above = ((self.low > threshold) * 1.0 + (self.high > threshold)) / 2
        part, whole = (np.append(0, np.cumsum(each)) for each in (self.masses * above, self.masses))
        chances = (part[self.stop] - part[self.first]) / (whole[self.stop] - whole[self.first])
        return np.asarray(np.clip(chances, 0, 1))


def _self_consistent(first: Indices, stop: Indices, size: int) -> Floats:
    """Share each claim among its ranges in proportion to their masses, until that changes nothing."""
    sure = stop - first == 1
    own, claims = np.bincount(first[sure], minlength=size), len(first)
    first, stop, masses = first[~sure], stop[~sure], np.full(size, 1 / size)
    for _ in range(_ROUNDS):
        below = np.append(0, np.cumsum(masses))
        shares = 1 / (below[stop] - below[first])
        rates = np.cumsum(np.bincount(first, shares, size + 1) - np.bincount(stop, shares, size + 1))[:-1]
        masses, before = (own + masses * rates) / claims, masses
        if np.abs(masses - before).sum() * claims < 1e-4 * max(1, len(first) / 100):
            return np.asarray(masses)
    warn("Turnbull's estimate has not settled, as happens when nearly all claims are open: take it as rough.")
    return masses


@documented(claims=_INCURRED, paid=PAID)
def turnbull(claims: Data, paid: ArrayLike, *, censored: ArrayLike | None = None) -> pd.DataFrame:
    """Estimate the share of claims above each amount, with open claims between paid and incurred.

    It is Turnbull's estimate, the law of greatest likelihood. With no open claim it is the observed share, and with
    censored ones Kaplan and Meier's.

    Returns
    -------
    DataFrame
        A row for each range of amounts that has mass, ascending: columns low, high, mass and survival, the share
        above high. Where low is under high, the claims do not say where between them the mass lies.

    Examples
    --------
    >>> turnbull([1, 2, 4, 5], paid=[1, 2, 4, 1.5])[["high", "survival"]].round(3)
       high  survival
    0   1.0     0.750
    1   2.0     0.375
    2   4.0     0.000
    """
    found = _Turnbull.of(Ranges.of(claims, paid, censored))
    survival = np.append(np.cumsum(found.masses[:0:-1])[::-1], 0)
    return pd.DataFrame({"low": found.low, "high": found.high, "mass": found.masses, "survival": survival})


@documented(claims=_INCURRED, paid=PAID)
def interval_censored(
    claims: Data,
    paid: ArrayLike,
    threshold: ArrayLike | None = None,
    *,
    law: str = "gpd",
    censored: ArrayLike | None = None,
    prob: float = 0.9,
) -> pd.DataFrame:
    """Estimate xi = 1/alpha where the cost of each open claim lies between its paid and its incurred.

    Above the threshold, a closed claim adds its density to the likelihood, and an open one the probability of its
    range. One whose range spans the threshold counts with its chance of lying above, by `turnbull`. This assumes
    that no claim will pass its incurred, and that a range says nothing else about the cost in it.

    Parameters
    ----------
    threshold
        One amount or several. By default 30 of them.
    law
        "gpd", or "pareto" for Hill's estimator. Its interval is that for a pure Pareto tail.

    Returns
    -------
    DataFrame
        Columns k (the expected number of claims above it), threshold, xi, lower, upper, alpha, scale and flag.
    """
    z, law = normal_quantile(prob), checked_choice(law, "law", ("gpd", "pareto"))
    ranges = Ranges.of(claims, paid, censored)
    sample, estimate = ranges.middles(), _Turnbull.of(ranges)
    if threshold is None:
        thresholds = usable_thresholds(sample, _THRESHOLDS)
    else:
        tops = [sample.above(amount) for amount in np.ravel(threshold).tolist()]
        if not tops or (law == "pareto" and not all(top.floor for top in tops)):
            raise InputError("Give at least one threshold, and for a Pareto tail only positive ones.")
        announce(max(tops, key=len).doubts())
        thresholds = np.unique([top.floor for top in tops])[::-1]
    if np.mean(ranges.low < ranges.high) > 0.8:
        warn(
            "Over 80% of the claims are open, so the estimate jumps with the threshold, and its interval is too narrow."
        )
    fits = [_fit(ranges, estimate.chances_above(u), sample.above(u), law) for u in thresholds]
    k, xi, error, scale = np.transpose(fits)
    columns = index_columns(xi, xi - z * error, xi + z * error) | {"scale": scale}
    name = f"{'Pareto' if law == 'pareto' else 'generalised Pareto'} fit with open claims"
    return table_over_k(
        name,
        sample,
        np.rint(k).astype(np.int64),
        columns,
        prob=prob,
        thresholds=thresholds,
        allows_censoring=True,
    )


def _fit(ranges: Ranges, chances: Floats, top: Sample, law: str) -> tuple[float, float, float, float]:
    """The expected number of exceedances, xi with its standard error, and the scale."""
    from statsmodels.tools.numdiff import approx_fprime, approx_hess3

    threshold, unit = top.floor, float(np.median(top.amounts - top.floor))
    chances = np.where((ranges.low >= threshold) & (ranges.high > threshold), 1, chances)
    used = (chances > 0) & (ranges.high > threshold)
    weights, closed = chances[used], (ranges.low == ranges.high)[used]
    low, high = (np.maximum(ends[used] - threshold, 0) / unit for ends in (ranges.low, ranges.high))

    def parameters(point: Floats) -> tuple[float, float]:
        return point[0], np.log(point[0] * threshold / unit) if law == "pareto" else point[1]

    def terms(point: Floats) -> Floats:
        xi, log_scale = parameters(point)
        start, stop = log_survival(low, xi, log_scale), log_survival(high, xi, log_scale)
        return np.where(closed, (1 + xi) * start - log_scale, start + np.log(-np.expm1(stop - start)))

    if law == "pareto":
        starts = [np.log(top.amounts / threshold).mean(keepdims=True)]
    else:
        _, xi, scale = Excesses.over(top).maximum()
        starts = [np.array([xi, np.log(scale / unit)]), np.array([0.5, 0])]
    point, _ = most_likely(lambda point: float(terms(point) @ weights), starts)
    with np.errstate(all="ignore"):
        scores = approx_fprime(point, terms, centered=True).reshape(len(weights), -1)
        # Not knowing on which side of the threshold a claim lies costs the variance of its score (Louis).
        information = -approx_hess3(point, lambda point: terms(point) @ weights)
        information -= (scores.T * weights * (1 - weights)) @ scores
    regular = point[0] > -0.5 and np.isfinite(information).all() and np.linalg.eigvalsh(information).min() > 0
    error = np.sqrt(np.linalg.inv(information)[0, 0]) if regular else np.inf
    return weights.sum(), point[0], error, unit * np.exp(parameters(point)[1])
