"""Programmes compared: the retention and the limit against cost, ruin and capital."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats
from estruin._support.summaries import NOISY
from estruin.errors import InputError
from estruin.reinsurance import ExcessOfLoss
from estruin.reinsurance.layers import Programme, cost_of, costing
from estruin.ruin.treaty import retained
from estruin.solvency.batches import ROUGH, Batches
from estruin.solvency.decisions import NEGLIGIBLE, SEARCH_DRAWS
from estruin.solvency.layers import technical_premiums
from estruin.solvency.terms import Terms
from estruin.solvency.weighted import WeightedDraws

#: A retention and a limit.
Choice = tuple[float, float]
NO_LAYER = (math.inf, math.inf)
_LIMITS = np.array([0.25, 1.0, 4.0])


def two_digits(amount: float) -> float:
    return float(f"{amount:.2g}")


def useful_retentions(batches: Batches, before: Programme, count: int) -> Floats:
    """From the median claim to the third largest, as the treaties `before` leave them."""
    amounts, posterior = batches.claims().history.amounts, batches.posterior
    ends = np.array([np.median(amounts), np.partition(amounts, -3)[-3]])
    if any(posterior.levy_process(name) is not None for name in posterior.tails):
        ends = np.maximum(ends, 1.1 * posterior.threshold)
    low, high = retained(before, batches.terms.severity * ends)
    return np.unique([two_digits(each) for each in np.geomspace(low, high, count)])


def useful_limits(batches: Batches, capital: float) -> Floats:
    """About the capital that is needed with no layer, since that is the claim to be covered."""
    largest = min(batches.claims().largest, batches.terms.limits.amounts[-1])
    capital = float(np.clip(capital, largest / 2, min(100 * largest, batches.terms.limits.amounts[-1])))
    return np.unique([two_digits(each) for each in capital * _LIMITS])


@dataclass(frozen=True, eq=False)
class Stack:
    """The `layers` that are varied, from the top down, between the other treaties of a book that is `bare` of all.

    A choice keeps the layers' other terms. It costs `factor` times its technical premium, beside `other_cost`.
    """

    bare: Batches
    before: Programme
    layers: tuple[ExcessOfLoss, ...]
    after: Programme = ()
    other_cost: float = 0.0
    factor: float = 1.0

    @classmethod
    def added_to(cls, batches: Batches, layer: ExcessOfLoss, loading: float) -> Stack:
        """A new layer after all the treaties."""
        terms = batches.terms
        bare = replace(batches, terms=replace(terms, treaties=(), cost=0.0))
        return cls(bare, terms.treaties, (layer,), (), terms.cost, 1 + loading)

    @classmethod
    def in_force(cls, batches: Batches) -> Stack | None:
        """The first layer or tower, at the ratio of its price to its technical premium, if it has one."""
        treaties, cost = batches.terms.treaties, batches.terms.cost
        start = next(place for place, each in enumerate(treaties) if isinstance(each, ExcessOfLoss))
        layers: list[ExcessOfLoss] = []
        for each in treaties[start:]:
            if not isinstance(each, ExcessOfLoss) or (
                layers and _top(each) > layers[-1].retention * (1 + 1e-9)
            ):
                break
            layers.append(each)
        bare, end = replace(batches, terms=replace(batches.terms, treaties=(), cost=0.0)), start + len(layers)
        worth, prices = technical_premiums(bare, treaties), list(map(cost_of, layers))
        own = worth[start:end].sum()
        # One cost for several treaties is shared as their technical premiums are.
        paid = cost * own / worth.sum() if None in prices else float(np.sum(np.array(prices)))
        if not 0 < paid < math.inf or not 0 < own < math.inf:
            return None
        return cls(bare, treaties[:start], tuple(layers), treaties[end:], max(cost - paid, 0.0), paid / own)

    @property
    def choice(self) -> Choice:
        retention = float(self.layers[-1].retention)
        return retention, float(self.layers[0].limit + (self.layers[0].retention - retention))

    def _stretched(self, retention: float, limit: float) -> Programme:
        """The layers that reach into this range, with the lowest and the highest moved out to its ends."""
        top = retention + limit
        inside = [each for each in self.layers if each.retention < top and _top(each) > retention]
        inside = inside or [self.layers[0 if retention >= _top(self.layers[0]) else -1]]
        starts = [*(float(each.retention) for each in inside[:-1]), retention]
        ends = [top, *map(_top, inside[1:])]
        return tuple(
            replace(each, retention=start, limit=end - start, cost=None)
            for each, start, end in zip(inside, starts, ends, strict=True)
        )

    def terms(self, choice: Choice) -> Terms | None:
        """None if the choice would cost the whole premium."""
        layers = () if choice == NO_LAYER else self._stretched(*choice)
        prices = np.zeros(0)
        if layers:
            prices = self.factor * technical_premiums(self.bare, self.before + layers)[len(self.before) :]
        cost = self.other_cost + float(np.sum(prices))
        if not cost < self.bare.terms.income:
            return None
        bought = tuple(map(costing, layers, prices))
        return replace(self.bare.terms, treaties=(*self.before, *bought, *self.after), cost=cost)


def _top(layer: ExcessOfLoss) -> float:
    return float(layer.retention + layer.limit)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Ruin within `horizon` from `capital`, and the capital for `target` within `capital_horizon`, on some terms.

    All meet the same weighted draws and the same simulated years, so their differences are sharper than they are.
    """

    batches: Batches
    options: Mapping[Choice, Terms]
    ruin: tuple[float, float, float]
    capital_horizon: float

    def __post_init__(self) -> None:
        if not self.options:
            raise InputError(
                "At every retention the reinsurance would cost the whole premium: try higher ones."
            )

    @cached_property
    def _draws(self) -> WeightedDraws:
        """Chosen for the least cover and the most, under which different draws are the dangerous ones."""
        _, capital, horizon = self.ruin
        by_cost = sorted(self.options.values(), key=lambda terms: terms.cost)
        ranks = [
            pd.Series(
                replace(self.batches, terms=terms).collect(
                    lambda model: model.danger(capital or self.batches.yearly_claims, horizon)
                )
            ).rank(ascending=False)
            for terms in (by_cost[0], by_cost[len(by_cost) // 2], by_cost[-1])
        ]
        danger = np.log(np.mean(1 / np.array(ranks) ** 0.5, axis=0))
        return WeightedDraws.ranked(self.batches, danger, SEARCH_DRAWS)

    def table(self, prob: float) -> pd.DataFrame:
        """By retention and limit. `tied` rows cannot be told from the least ruin, and `best` is their cheapest."""
        (target, capital, horizon), rows, ruins, guess = self.ruin, {}, {}, self.ruin[1]
        for choice, terms in sorted(self.options.items(), key=lambda pair: pair[0][::-1]):
            draws = self._draws.on(terms)
            ruins[choice] = draws.ruin(capital, horizon)
            needed = draws.capital(target, self.capital_horizon, guess)
            guess = needed.value if 0 < needed.value < math.inf else guess
            # Under yearly terms each profit is simulated, so the weighted draws must do.
            some = draws if terms.is_yearly else WeightedDraws.all_of(replace(self.batches, terms=terms))
            rows[choice] = {
                "cost": terms.cost,
                "no_net_profit": some.mean(some.batches.unprofitable.astype(float)),
                **{str(name): x for name, x in draws.summary(ruins[choice], prob).iloc[0].items()},
                "capital": needed.value,
                "capital_mcse": needed.mcse,
            }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["retention", "limit"]).sort_index()
        least = min(ruins.values(), key=self._draws.mean)
        level, error = self._draws.mean(least), self._draws.error(least)
        floor = max(2 * ROUGH * level, NEGLIGIBLE, 2 * error if error > NOISY * level else 0.0)
        gaps = (ruins[choice] - least for choice in table.index)
        tied = np.array([self._draws.mean(gap) <= max(2 * self._draws.error(gap), floor) for gap in gaps])
        # Where ruin is certain under all of them, none is best.
        tied &= table["mean"].to_numpy() < 1
        best = tied & (np.arange(len(table)) == np.where(tied, table["cost"], np.inf).argmin())
        return table.assign(best=best, tied=tied & (tied.sum() > 1))


def choices(stack: Stack, retentions: Iterable[float], limits: Iterable[float]) -> dict[Choice, Terms]:
    """Every pair that can be afforded, and no layer at all."""
    pairs = {(float(r), float(limit)) for r in retentions if r < math.inf for limit in limits}
    return {choice: terms for choice in sorted({*pairs, NO_LAYER}) if (terms := stack.terms(choice))}


def retention_table(
    batches: Batches,
    retentions: Floats | None,
    limit: float,
    loading: float,
    ruin: tuple[float, float, float],
    prob: float,
) -> pd.DataFrame:
    """One more layer of this width, bought at a loading on the observed claims."""
    options = {}
    grid = (
        [*useful_retentions(batches, batches.terms.treaties, 11), math.inf]
        if retentions is None
        else retentions
    )
    for retention in map(float, grid):
        cover = (ExcessOfLoss(retention, limit),) if retention < math.inf else ()
        if (cost := (1 + loading) * batches.ceded(cover)) < batches.terms.income:
            options[retention, limit] = batches.reinsured(cover, cost).terms
    return Comparison(batches, options, ruin, 1.0).table(prob).droplevel("limit")
