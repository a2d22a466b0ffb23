"""What a small line borrows from the others: a prior for its tail index, and the trends that they have in common.

Each line's tail index is taken as normal about a common mean, with an unknown spread. A small line's prior is what
the other lines then predict for one more, and its own claims update that in its fit. Likewise its trends are fitted
about the others' common ones, where they would be fitted about none.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from estruin._support.arrays import Floats, quietly
from estruin._support.display import count, number, percent
from estruin.bayes.settings import with_dynamics
from estruin.bayes.thresholds import FEWEST_EXCEEDANCES
from estruin.data import Claims

#: A line with fewer claims borrows.
SMALL = 100
_XI, _SPREADS = np.linspace(-0.49, 1.51, 101), np.linspace(0.1, 0.5, 9)
# The priors of the common tail index, as for a single history; of the lines' spread about it; and of a common trend.
_USUAL_XI, _XI_DOUBT, _SPREAD, _TREND = 0.25, 0.5, 0.2, 0.04
# How far the lines' trends differ, and the least common one that is passed on.
_TRENDS_DIFFER, _LEAST_TREND, _FEWEST_YEARS = 0.015, 0.005, 4


def _threshold(amounts: Floats) -> float:
    """Half of a small line's claims lie over it, or the fewest that a tail needs."""
    distinct = np.unique(amounts)
    wanted = max(FEWEST_EXCEEDANCES, min(len(amounts) // 2, 25))
    enough = distinct[len(amounts) - np.searchsorted(np.sort(amounts), distinct, "right") >= wanted]
    return float(enough[-1] if enough.size else 0.9 * distinct[0])


@quietly
def _evidence(claims: Claims) -> Floats:
    """The log likelihood of each generalised Pareto index, with the scale integrated out."""
    amounts = claims.amounts
    start = np.sort(amounts)[
        -min(len(amounts), max(min(len(amounts) // 2, 25), min(len(amounts) // 10, 200)) + 1)
    ]
    over = amounts > start
    excess, exact = amounts[over] - start, 1.0 if claims.censored is None else ~claims.censored[over]
    if excess.size < FEWEST_EXCEEDANCES // 2:
        return np.zeros(_XI.size)
    scales = np.median(excess) * np.geomspace(0.2, 6, 60)[:, None, None]
    logs = np.log1p(np.maximum(_XI[:, None] * excess / scales, -1))
    each = -logs / _XI[:, None] - exact * (logs + np.log(scales))
    return np.asarray(logsumexp(np.where(np.isfinite(logs), each, -np.inf).sum(axis=2), axis=0))


def _slope(years: Floats, values: Floats, variances: Floats) -> tuple[float, float]:
    """A weighted trend, and its variance, with the years' own scatter counted."""
    time = years - np.average(years, weights=1 / variances)
    spread = np.sum(time**2 / variances)
    slope = np.sum(time * values / variances) / spread
    misfit = np.sum((values - np.average(values, weights=1 / variances) - slope * time) ** 2 / variances)
    return float(slope), float(max(misfit / (len(years) - 2), 1.0) / spread)


def _trends(claims: Claims) -> list[tuple[float, float]] | None:
    """Of the claims' number and of their size. The last year may lack late reports, and is left out."""
    table = claims.by_year().iloc[:-1].query("observed > 0.9")
    if claims.dates is None or np.count_nonzero(table["claims"]) < _FEWEST_YEARS:
        return None
    years, counts = table["year"].to_numpy(float), table["claims"].to_numpy(float)
    logs = pd.Series(np.log(claims.amounts))
    sizes = (
        logs.groupby(pd.DatetimeIndex(claims.dates).year.to_numpy()).mean().reindex(table["year"]).to_numpy()
    )
    seen = counts > 0
    return [
        _slope(years, np.log(counts + 0.5).astype(float), np.full(len(years), 1 / (counts.mean() + 0.5))),
        _slope(years[seen], sizes[seen].astype(float), (np.var(logs.to_numpy()) + 1e-9) / counts[seen]),
    ]


class Borrowed(NamedTuple):
    """Keywords of `fit`, and the same in words."""

    options: dict[str, Any]
    words: str


@dataclass(frozen=True, eq=False)
class Pool:
    lines: Mapping[str, Claims]

    @cached_property
    def _by_common_index(self) -> dict[str, Floats]:
        """Each line's log likelihood, by the spread and the common mean."""
        around = softmax(-(((_XI - _XI[:, None]) / _SPREADS[:, None, None]) ** 2) / 2, axis=2)
        return {name: np.log(around @ softmax(_evidence(each)) + 1e-300) for name, each in self.lines.items()}

    def tail_index(self, name: str) -> tuple[float, float]:
        """The mean and the standard deviation that the other lines give it."""
        prior = -(((_XI - _USUAL_XI) / _XI_DOUBT) ** 2 + (_SPREADS[:, None] / _SPREAD) ** 2) / 2
        weights = softmax(prior + sum(each for other, each in self._by_common_index.items() if other != name))
        mean = np.sum(weights * _XI)
        return float(mean), float(np.sqrt(np.sum(weights * ((_XI - mean) ** 2 + _SPREADS[:, None] ** 2))))

    @cached_property
    def _trends(self) -> dict[str, list[tuple[float, float]] | None]:
        return {name: _trends(claims) for name, claims in self.lines.items()}

    def trends(self, name: str) -> Floats:
        """The other lines' common log trends of number and size, shrunk towards none."""
        others = np.array([each for other, each in self._trends.items() if other != name and each]).reshape(
            -1, 2, 2
        )
        precision = 1 / (others[..., 1] + _TRENDS_DIFFER**2)
        common = np.sum(others[..., 0] * precision, axis=0) / (precision.sum(axis=0) + 1 / _TREND**2)
        return np.where(np.abs(common) < _LEAST_TREND, 0.0, common.round(4))

    def borrowed(self, name: str, given: Mapping[str, Any]) -> Borrowed | None:
        """What a small line takes, wherever the `given` keywords leave it open."""
        claims, tails = self.lines[name], given.get("tails")
        if not FEWEST_EXCEEDANCES <= len(claims) < SMALL or len(self.lines) < 2:
            return None
        options: dict[str, Any] = {}
        words, priors = [], dict(given.get("priors") or {})
        if (tails is None or "gpd" in np.atleast_1d(tails)) and "xi" not in priors.get("gpd", {}):
            mean, doubt = self.tail_index(name)
            prior = f"TruncatedNormal({mean:.3f}, {doubt:.3f}, lower=-1)"
            options["priors"] = priors | {"gpd": {**priors.get("gpd", {}), "xi": prior}}
            if tails is None and not priors and not isinstance(given.get("weights"), Mapping):
                options["tails"] = ["gpd"]
            words.append(f"a prior of {number(mean, 2)} ± {number(doubt, 2)} for its tail index")
        threshold = given.get("threshold")
        if threshold is None or np.count_nonzero(claims.amounts > threshold) < FEWEST_EXCEEDANCES:
            options["threshold"] = _threshold(claims.amounts)
        if with_dynamics(given).get("dynamics") != "steady" and len(table := claims.by_year()):
            rate, size = self.trends(name)
            if rate and given.get("exposure") is None:
                volumes = np.exp(rate * (table["year"] - table["year"].iloc[-1] - 1)) * table["observed"]
                options |= {
                    "exposure": dict(zip(table["year"].tolist(), volumes.tolist(), strict=True)),
                    "future_exposure": 1.0,
                }
                words.append(f"a trend of {percent(np.expm1(rate), 2)} a year in its number of claims")
            if size and given.get("inflation") is None:
                options["inflation"] = float(np.expm1(size))
                words.append(f"a trend of {percent(np.expm1(size), 2)} a year in their size")
        taken = (
            f"starts from what the other lines show: {'; '.join(words)}" if words else "is fitted by itself"
        )
        lowered = threshold is not None and "threshold" in options
        return Borrowed(
            options,
            f"{name} has only {count(len(claims), 'claim')}, and {taken}."
            + " Its threshold is lowered." * lowered,
        )
