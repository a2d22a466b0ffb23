"""A few weighted draws that stand for a whole posterior, for the results that take many solves.

A mean ruin probability comes mostly from rare, heavy draws, which even thinning would miss. So the draws are
ranked by a cheap guess at their ruin and cut into strata, small among the risky ones and large among the safe.
The middle draw of each stratum stands for all of it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats, Indices, Mask, quietly
from estruin._support.summaries import interval_levels, standard_error
from estruin.bayes.posterior import Selection
from estruin.ruin.predictive import Predictive
from estruin.solvency.batches import ROUGH, RTOL, Batches
from estruin.solvency.crossings import crossings
from estruin.solvency.terms import Terms

#: The weighted draws of a figure that comes with an interval.
INTERVAL_DRAWS = 240
#: The slope of a curve is taken over this relative step.
STEP = 0.05
# The solvers treat capitals within a factor of 4 together.
_AROUND, _GRIDS = np.geomspace(0.5, 2, 11), 2
# A capital of more years' claims than this is given as inf.
_FARTHEST = 1e40


class Found(NamedTuple):
    """A result and its Monte Carlo error."""

    value: float
    mcse: float


def _strata(danger: Floats, groups: Indices, size: int) -> list[Indices]:
    """About `size` runs of draws, each within one group, by falling danger."""
    mass = np.exp(np.minimum(danger, 0) - min(danger.max(), 0))
    by_rank = 1 / pd.Series(-danger).rank(method="first").to_numpy()
    room = (0.35 * mass / mass.sum() + 0.25 * by_rank / by_rank.sum() + 0.4 / len(danger)) * size
    order = np.lexsort((-danger, groups))
    place = np.floor(np.cumsum(np.minimum(room[order], 1.0)))
    return np.split(order, 1 + np.flatnonzero(np.diff(place) + np.diff(groups[order])))


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    """The draws of `batches`, each of which stands for `counts` of a posterior with `effective` draws.

    Neighbours of one `group` are alike. With no groups, these are all the draws.
    """

    batches: Batches
    counts: Floats
    groups: Indices | None = None
    effective: float = math.nan

    @classmethod
    def all_of(cls, batches: Batches) -> WeightedDraws:
        return cls(batches, np.ones(len(batches.selection.index)))

    @classmethod
    def near(
        cls, batches: Batches, capital: float, horizon: float, size: int, among: Mask | None = None
    ) -> WeightedDraws:
        """About `size` draws, chosen for ruin within `horizon` from about this capital."""
        amount = capital if 0 < capital < math.inf else batches.posterior.yearly_claims
        return cls.ranked(batches, batches.collect(lambda model: model.danger(amount, horizon)), size, among)

    @classmethod
    def ranked(cls, batches: Batches, danger: Floats, size: int, among: Mask | None = None) -> WeightedDraws:
        """About `size` draws, chosen for a result whose logarithm is about `danger`, which is at most 0."""
        selection = batches.selection
        ranks = np.asarray(pd.Series(danger).rank(), dtype=np.float64).reshape(selection.shape)
        effective = min(ranks.size, ranks.var() / standard_error(ranks) ** 2) if np.ptp(ranks) else ranks.size
        # No stratum mixes families, nor draws with and without a profit or a finite mean.
        families = np.unique(selection.families, return_inverse=True)[1]
        groups = 3 * families + batches.certain + np.isinf(batches.profits)
        kept = np.arange(danger.size) if among is None else np.flatnonzero(among)
        strata = _strata(danger[kept], groups[kept], size)
        chosen = kept[[stratum[(len(stratum) - place % 2) // 2] for place, stratum in enumerate(strata)]]
        return cls(
            replace(batches, selection=Selection(selection.index[chosen], selection.families[chosen])),
            np.array([len(stratum) for stratum in strata], float),
            groups[chosen],
            effective * kept.size / danger.size,
        )

    def on(self, terms: Terms) -> WeightedDraws:
        """The same draws on other terms."""
        return replace(self, batches=replace(self.batches, terms=terms))

    @property
    def rtol(self) -> float:
        return RTOL if self.groups is None else ROUGH

    @property
    def weights(self) -> Floats:
        return np.asarray(self.counts / self.counts.sum())

    def error(self, values: Floats) -> float:
        """The Monte Carlo error of the mean: that of the whole posterior, and that of using a part of it."""
        if self.groups is None:
            return standard_error(values.reshape(self.batches.selection.shape))
        if not np.isfinite(values).all():
            return math.nan
        variance = self.weights @ (values - self.weights @ values) ** 2 / self.effective
        for group in np.unique(self.groups):
            at = self.groups == group
            # What a draw leaves unexplained by its two neighbours shows the scatter inside a stratum.
            scatter = np.diff(np.pad(values[at], 1, "reflect", reflect_type="odd"), 2) ** 2 / 6
            variance += (self.weights[at] ** 2 * (1 - 1 / self.counts[at])) @ scatter
        return math.sqrt(variance)

    def interval(self, values: Floats, prob: float) -> dict[str, float]:
        """The median of one value for each draw, and the ends of the credible interval."""
        levels, order = interval_levels(prob), np.argsort(values)
        values, weights = values[order], self.weights[order]
        found = np.quantile(values, levels, weights=weights, method="inverted_cdf")
        finite = np.isfinite(values)
        if finite.any():
            between = np.interp(levels, (np.cumsum(weights) - weights / 2)[finite], values[finite])
            found = np.where(np.isfinite(found), between, found)
        return dict(zip(("median", "lower", "upper"), found.tolist(), strict=True))

    def summary(self, values: Floats, prob: float) -> pd.DataFrame:
        """As `Estimate.summary`, with a row for each column of `values`."""
        return pd.DataFrame(
            {"mean": self.mean(column), **self.interval(column, prob), "mcse": self.error(column)}
            for column in values.reshape(len(values), -1).T
        )

    def mean(self, values: Floats) -> float:
        # Counts are whole, so that certain ruin comes out as exactly 1.
        return float(self.counts @ values / self.counts.sum())

    def ruin(self, capital: Floats | float, horizon: float) -> Floats:
        """Each draw's probability of ruin."""
        return self.batches.collect(lambda model: model.ruin_probability(capital, horizon, self.rtol))

    def root_error(self, here: Floats, further: Floats, step: float) -> float:
        """The Monte Carlo error of the place where a mean meets a target, from the values there and a step on."""
        fall = abs(self.mean(here) - self.mean(further))
        if not fall or not self.mean(here) or not self.mean(further):
            return math.nan
        return self.error(here) / self.mean(here) * step / abs(math.log(self.mean(further) / self.mean(here)))

    def capital(self, target: float, horizon: float, guess: float) -> Found:
        """The predictive capital. Many capitals cost little more than one, so a grid about `guess` comes first."""
        if horizon == math.inf and self.mean(self.batches.certain.astype(float)) >= target:
            return Found(math.inf, math.nan)
        scale = self.batches.posterior.yearly_claims
        start = guess if 0 < guess < math.inf else scale
        for _ in range(_GRIDS):
            grid = start * _AROUND
            curves = self.ruin(grid, horizon)
            if found := self.capital_on(grid, curves, target):
                return found
            passed = np.sum(self.weights @ curves > target)
            if passed % len(grid):
                start = float(grid[passed])
                break
            start *= 3 if passed else 1 / 3
        parts = self.batches.each(lambda model: model.ruin_curve(horizon, self.rtol))
        mixture = Predictive(parts, self.weights[self.batches.positions])
        mixture.reach = np.minimum(mixture.reach, _FARTHEST * scale)
        return self.quantile(mixture, target, start, STEP)

    @quietly
    def quantile(self, mixture: Predictive[Any], tail: float, guess: float, step: float) -> Found:
        """Where a mixture of these draws falls to `tail`. Its slope there is taken over a relative step."""
        found = mixture.quantiles(np.log([tail]), guess).item()
        step *= found - mixture.origin.item()
        if not 0 < step < math.inf:
            return Found(found, math.nan)
        each = mixture.each(lambda part: part.beyond, np.array([found, found + step]), math.log(tail) - 3)
        here, further = self.batches.in_order(np.exp(each.log_value)).T
        return Found(found, self.root_error(here, further, step))

    def capital_on(self, grid: Floats, curves: Floats, target: float) -> Found | None:
        """The same from each draw's ruin on a grid, if their mean meets the target on a smooth stretch."""
        capital = crossings(grid, (self.weights @ curves)[None], target)[0].item()
        if math.isnan(capital):
            return None
        place = int(np.clip(np.searchsorted(grid, capital), 1, len(grid) - 1))
        return Found(
            capital, self.root_error(curves[:, place - 1], curves[:, place], grid[place] - grid[place - 1])
        )
