"""The capital beside other figures: the standard formula's, that at the policy limits, and those that move it most."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from estruin.analysis.position import Position
from estruin.analysis.request import Request
from estruin.bayes.inference import Inference
from estruin.solvency.batches import Batches
from estruin.solvency.decisions import SEARCH_DRAWS
from estruin.solvency.limits import POLICY_LIMITS, limits_of
from estruin.solvency.standard import StandardFormula, standard_formula
from estruin.solvency.terms import Terms
from estruin.solvency.weighted import WeightedDraws

Frames = Mapping[str, pd.DataFrame]


def outcome(position: Position, batches: Batches | None = None) -> dict[str, Any]:
    """Ruin from the capital held and the capital required, at the leading horizon: as things stand, or on `batches`."""
    held, horizon, base = position.held, position.request.horizon[0], position.required_capital.iloc[0]
    if batches is None:
        batches, now = position.batches, position.summary(held, horizon)
        figures = now["mean"], now["mcse"], base["predictive"], base["mcse"]
    else:
        guess = base["predictive"] if base["predictive"] < math.inf else held
        draws = WeightedDraws.near(batches, guess, horizon, SEARCH_DRAWS)
        ruin = draws.ruin(held, horizon)
        figures = draws.mean(ruin), draws.error(ruin), *draws.capital(position.request.target, horizon, guess)
    names = ("no_net_profit", "ruin", "ruin_mcse", "required", "required_mcse", "capital", "horizon")
    return dict(zip(names, (batches.unprofitable.mean(), *figures, held, horizon), strict=True))


def at_policy_limits(fit: Inference, position: Position) -> pd.DataFrame:
    """The headline as it stands, and with each claim capped at its policy's limit, at the same premium and cost."""
    batches = position.batches
    limited = replace(batches, terms=replace(batches.terms, limits=limits_of(fit, POLICY_LIMITS)))
    cases = {"without limits": outcome(position), "at the policy limits": outcome(position, limited)}
    return pd.DataFrame.from_dict(cases, orient="index").reset_index(names="case")


def formula_of(request: Request, terms: Terms) -> StandardFormula:
    segment = request.solvency_segment
    return standard_formula({segment: terms.premium - terms.cost}, {segment: request.reserves or 0.0})


def reconciliation(standard: StandardFormula, loss: pd.Series[Any], year: pd.DataFrame) -> pd.DataFrame:
    """From the standard formula to the value at risk, `loss`. The steps after a total add up to the next one."""
    formula = standard_formula(standard.segments["premium"].to_dict()).capital
    profit = year.query("quantity == 'result'")["median"].item()
    rows = [("premium_risk", formula, 0.0)]
    if standard.segments["reserve"].any():
        both = standard.capital
        rows = [("premium_and_reserve_risk", both, 0.0), ("reserve_risk", formula - both, 0.0), *rows]
    if math.isfinite(profit):
        rows += [
            ("tail", loss["plug_in"] + profit - formula, loss["mcse"]),
            ("parameters", loss["predictive"] - loss["plug_in"], loss["mcse"]),
            ("like_for_like", loss["predictive"] + profit, loss["mcse"]),
            ("expected_profit", -profit, math.nan),
        ]
    rows.append(("value_at_risk", loss["predictive"], loss["mcse"]))
    return pd.DataFrame(rows, columns=["step", "amount", "mcse"])


def _alternatives(frames: Frames) -> Iterator[tuple[str, str, float, float]]:
    def first(name: str) -> list[dict[Any, Any]]:
        return frames[name].to_dict("records") if name in frames else []

    yield "estimates", "", frames["required_capital"]["plug_in"].iloc[0], 0.0
    for row in first("gross_required_capital")[:1]:
        yield "reinsurance", "", row["predictive"], row["mcse"]
    for row in first("at_limits")[1:]:
        yield "limits", "", row["required"], row["required_mcse"]
    for row in first("stresses")[1:]:
        yield "stress", row["name"], row["required"], row["required_mcse"]
    if credible := [row for row in first("ruin_by_tail") if row["weight"] >= 0.05]:
        row = max(credible, key=lambda each: each["required"])
        yield "tail", row["tail"], row["required"], row["required_mcse"]


def drivers(frames: Frames) -> pd.DataFrame:
    """The capital under each alternative that has been solved, with the largest move first."""
    return by_size(_alternatives(frames), frames["required_capital"]["predictive"].iloc[0])


def by_size(alternatives: Iterable[tuple[str, str, float, float]], base: float) -> pd.DataFrame:
    table = pd.DataFrame(alternatives, columns=["kind", "name", "required", "required_mcse"])
    table = table.assign(change=table["required"] / base - 1 if 0 < base < math.inf else math.nan)
    return table.sort_values("change", key=abs, ascending=False, kind="stable", ignore_index=True)
