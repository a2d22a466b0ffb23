"""The headline tables of one position, gross or net: ruin, capital, the year-end loss and the deficit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats, Mask
from estruin._support.display import percent, within
from estruin._support.progress import Progress
from estruin.analysis import capital as capitals
from estruin.analysis.request import Request
from estruin.solvency import mixtures
from estruin.solvency.batches import ROUGH, RTOL, Batches
from estruin.solvency.decisions import NEGLIGIBLE, SEARCH_DRAWS
from estruin.solvency.estimate import Estimate
from estruin.solvency.risk import Risk
from estruin.solvency.weighted import INTERVAL_DRAWS, WeightedDraws

LIMIT_COLUMNS = {f"asymptotic_{name}": name for name in ("mean", "median", "lower", "upper")}
_YEAR_END = {"value_at_risk": 0.995, "expected_shortfall": 0.99}
_SEVERAL_YEARS = 5.0
_AT_RUIN = ["quantity", "capital", "level", "predictive", "mcse", "left_out"]


def _pilot(batches: Batches, target: float, horizon: float) -> float:
    """An amount near the required capital, or the claims of a year if that is nothing or infinite."""
    guess = batches.plug_in.required_capital(target, horizon, RTOL).item()
    found = (
        WeightedDraws.near(batches, guess, horizon, SEARCH_DRAWS // 2).capital(target, horizon, guess).value
    )
    return float(
        next(each for each in (found, guess, batches.posterior.yearly_claims) if 0 < each < math.inf)
    )


@dataclass(frozen=True, eq=False)
class Position:
    """Every draw's probability of ruin, for each horizon asked, at the `capitals` and on a `grid`."""

    batches: Batches
    request: Request
    capitals: Floats
    grid: Floats
    estimates: Mapping[float, Estimate]

    @classmethod
    def solve(
        cls, batches: Batches, request: Request, step: Progress, like: Position | None = None
    ) -> Position:
        """Solve at the capitals of the request, or at those of another position."""
        step(f"Solving for ruin under {len(batches.selection.index):,} draws")
        anchor = _pilot(batches, request.target, request.horizon[0])
        amounts = np.array(request.capital or capitals.useful_capitals(anchor))
        if like is not None:
            amounts = like.capitals
        elif request.own_funds is not None:
            amounts = np.union1d(amounts, [request.own_funds])
        grid = capitals.grid_around(anchor, amounts)
        estimates = {
            each: Risk(batches).ruin_probability(np.union1d(grid, amounts), each) for each in request.horizon
        }
        return cls(batches, request, amounts, grid, estimates)

    def ruin(self, capital: Floats | float, horizon: float) -> Floats:
        """The solved probabilities, with the draws along the first axis."""
        values = self.estimates[horizon].draws.sel(capital=capital).to_numpy()
        return values.reshape(-1, *values.shape[2:])

    def draws(self, capital: float, horizon: float, size: int, among: Mask | None = None) -> WeightedDraws:
        """Weighted draws for ruin from one of the capitals."""
        if horizon not in self.estimates:
            return WeightedDraws.near(self.batches, capital, horizon, size, among)
        danger = np.log(np.maximum(self.ruin(capital, horizon), 1e-300))
        return WeightedDraws.ranked(self.batches, danger, size, among)

    @cached_property
    def held(self) -> float:
        """The capital that the decisions start from: own funds, or else the least listed that is enough."""
        if self.request.own_funds is not None:
            return self.request.own_funds
        enough = self.ruin(self.capitals, self.request.horizon[0]).mean(axis=0) <= self.request.target
        return float(self.capitals[enough.argmax() if enough.any() else -1])

    @cached_property
    def _summaries(self) -> dict[float, pd.DataFrame]:
        return {horizon: each.summary(self.request.prob) for horizon, each in self.estimates.items()}

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Ruin against capital. For ruin ever, also the limit theorem and its ratio to exact."""

        def rows(horizon: float, estimate: Estimate) -> pd.DataFrame:
            table = self._summaries[horizon].assign(plug_in=estimate.plug_in)
            limit = pd.DataFrame(np.nan, table.index, list(LIMIT_COLUMNS.values()))
            if horizon == math.inf and self.batches.has_ladder:
                limit = (
                    Risk(self.batches)
                    .asymptotic.ruin_probability(table.index.to_numpy())
                    .summary(self.request.prob)
                )
            table = table.assign(**{ours: limit[theirs] for ours, theirs in LIMIT_COLUMNS.items()})
            table.insert(0, "horizon", horizon)
            return table.assign(ratio=limit["median"] / table["median"].where(table["median"] > NEGLIGIBLE))

        return pd.concat([rows(*each) for each in self.estimates.items()]).reset_index()

    def summary(self, capital: float, horizon: float) -> pd.Series[float]:
        """One row of the curves, without the plug-in figure and the limit theorem."""
        row = self._summaries[horizon].loc[[capital]]
        return row.reset_index().assign(horizon=horizon).iloc[0]

    @cached_property
    def required_capital(self) -> pd.DataFrame:
        """The predictive, plug-in and per-draw capital, and the reason wherever no capital is enough."""
        cases = ((target, horizon) for horizon in self.request.horizon for target in self.request.probability)
        return pd.DataFrame([self._capital(*case) for case in cases])

    def _capital(self, target: float, horizon: float) -> dict[str, Any]:
        batches, prob = self.batches, self.request.prob
        if horizon in self.estimates:
            curves, every = self.ruin(self.grid, horizon), WeightedDraws.all_of(batches)
            interval = capitals.interval(batches, self.grid, curves, target, horizon, prob)
            found = every.capital_on(self.grid, curves, target)
            if found is None:
                # A search on a few draws spares all of them most of its steps.
                some = self.draws(self.grid[-1], horizon, SEARCH_DRAWS)
                found = every.capital(target, horizon, some.capital(target, horizon, interval["upper"]).value)
        else:
            own = self.ranked.batches.collect(
                lambda process: process.required_capital(target, horizon, ROUGH)
            )
            interval = self.ranked.interval(own, prob)
            found = self.ranked.capital(target, horizon, 1.5 * interval["median"])
        return {
            "probability": target,
            "horizon": horizon,
            "predictive": found.value,
            "mcse": found.mcse,
            "plug_in": batches.plug_in.required_capital(target, horizon, RTOL).item(),
            **interval,
            "reason": self._why_none(target, horizon) if math.isinf(found.value) else None,
        }

    def _why_none(self, target: float, horizon: float) -> str:
        floor = self.batches.regime_shares["certain-ruin"]
        if horizon == math.inf and floor >= target:
            return (
                f"No capital brings ruin ever down to {percent(target)}: with probability {percent(floor, 2)} "
                "the premium does not cover expected claims, and ruin then comes sooner or later."
            )
        return f"The tail may be so heavy that no capital was found for {percent(target)} {within(horizon)}."

    @cached_property
    def ranked(self) -> WeightedDraws:
        return self.by_capital(INTERVAL_DRAWS)

    def by_capital(self, size: int) -> WeightedDraws:
        """Weighted draws for any amount that goes with the required capital."""
        rough = capitals.log_rough_capital(
            self.grid, self.ruin(self.grid, self.request.horizon[0]), self.request.target
        )
        return WeightedDraws.ranked(self.batches, rough, size)

    def _year_end(self, name: str, level: float) -> dict[str, Any]:
        draws, batches = self.ranked, self.batches
        own = draws.batches.collect(lambda process: getattr(process, name)(level, 1.0, ROUGH))
        interval = draws.interval(own, self.request.prob)
        found = getattr(mixtures, name)(draws, level, interval["median"])
        reason = None
        if math.isinf(found.value):
            reason = (
                f"The expected shortfall is infinite because the mean claim is infinite in "
                f"{percent(np.isinf(batches.profits).mean(), 2)} of the draws."
            )
        return {
            "measure": name,
            "level": level,
            "horizon": 1.0,
            "predictive": found.value,
            "mcse": found.mcse,
            "plug_in": getattr(batches.plug_in, name)(level, 1.0, RTOL).item(),
            **interval,
            "reason": reason,
        }

    def _measures(self) -> Iterator[dict[str, Any]]:
        yield from (self._year_end(*each) for each in _YEAR_END.items())
        target, horizons = self.request.target, {1.0, math.inf, *self.request.horizon}
        if not any(1 < each < math.inf for each in horizons):
            horizons.add(_SEVERAL_YEARS)
        known = self.required_capital.set_index(["probability", "horizon"], drop=False).to_dict("index")
        for horizon in sorted(horizons):
            row = known.get((target, horizon)) or self._capital(target, horizon)
            yield {
                "measure": "ruin",
                "level": 1 - target,
                **{str(key): value for key, value in row.items() if key != "probability"},
            }

    @cached_property
    def risk_measures(self) -> pd.DataFrame:
        """The capital that each measure calls for, and own funds as a multiple of it."""
        table, funds = pd.DataFrame(self._measures()), self.request.own_funds
        coverage = np.nan if funds is None else funds / table["predictive"].where(table["predictive"] > 0)
        return table.assign(coverage=coverage)

    def at_ruin(self, names: tuple[str, ...], amounts: Floats, levels: tuple[float, ...]) -> pd.DataFrame:
        """Predictive quantiles of laws given ruin ever, wherever a draw with a net profit can be ruined."""
        rows, profit = [], ~self.batches.certain
        for capital in map(float, amounts if profit.any() and self.batches.has_ladder else ()):
            draws = self.draws(capital, math.inf, SEARCH_DRAWS, profit)
            ruin = draws.ruin(capital, math.inf)
            for name in names if draws.mean(ruin) > NEGLIGIBLE else ():
                found = mixtures.given_ruin(draws, name, capital, np.array(levels), ruin)
                rows += [
                    (name, capital, level, *each, 1 - profit.mean())
                    for level, each in zip(levels, found, strict=True)
                ]
        return pd.DataFrame(rows, columns=_AT_RUIN)

    def headline(self) -> dict[str, pd.DataFrame]:
        """The tables that gross and net have alike."""
        return {
            "ruin": self.curves[self.curves["capital"].isin(self.capitals)].reset_index(drop=True),
            "required_capital": self.required_capital,
            "risk_measures": self.risk_measures,
            "curves": self.curves,
        }
