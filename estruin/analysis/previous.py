"""What changed since an earlier run, split into the claims, the premium and the programme."""

from __future__ import annotations

import json
import math
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estruin._support.declarations import options_of
from estruin._support.summaries import quantiles
from estruin.analysis.position import Position
from estruin.analysis.request import Request
from estruin.analysis.rows import Row
from estruin.analysis.terms import gross_and_net
from estruin.bayes import storage
from estruin.errors import EstruinWarning, InputError, warn
from estruin.solvency.batches import Batches
from estruin.solvency.decisions import SEARCH_DRAWS
from estruin.solvency.terms import Terms
from estruin.solvency.weighted import INTERVAL_DRAWS, Found, WeightedDraws


class Change(Row):
    step: str
    capital: float
    capital_mcse: float
    capital_change: float
    result: float
    result_change: float


@dataclass(frozen=True)
class Before:
    """The earlier run, as it reported itself."""

    date: str | None
    claims: int
    premium: float
    expenses: float
    treaties: list[str]
    cost: float
    own_funds: float | None


@dataclass(frozen=True, eq=False)
class Previous:
    """`capital` is what it gave for the present target and horizon, if it was asked for that."""

    facts: Before
    net: Batches
    capital: Found | None

    @classmethod
    def read(cls, folder: str, request: Request) -> Previous:
        path = Path(folder).expanduser()
        try:
            # In the settings and the tables, only infinity is written so.
            results = json.loads((path / "results.json").read_bytes(), object_hook=_with_infinity)
            asked = {
                key: x
                for key, x in results["settings"].items()
                if key in options_of(Request).keys() - {"horizon"}
            }
            reinsurance = results["reinsurance"] or {"treaties": [], "cost": 0.0}
            facts = Before(
                results["valuation_date"] or results["data"].get("end"),
                results["data"]["claims"],
                results["premium"],
                results["expenses"],
                reinsurance["treaties"],
                reinsurance["cost"],
                results["own_funds"],
            )
            capital = _capital_in(results, request)
        except OSError as error:
            raise InputError(
                f"Cannot open results.json in '{folder}' ({error.strerror}): give --previous the --out of an "
                "earlier run."
            ) from None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(
                f"The results.json in '{folder}' is not that of an analysis, or is damaged."
            ) from None
        if request.currency and (unit := asked.get("currency") or request.currency) != request.currency:
            raise InputError(
                f"The previous run is in {unit}, and this one in {request.currency}: they cannot be compared."
            )
        fit = storage.read(path / "fit.nc")
        with warnings.catch_warnings():
            # The earlier run gave its own warnings.
            warnings.simplefilter("ignore", EstruinWarning)
            net = gross_and_net(fit, Request(**asked))[1]
        return cls(facts, net, capital)


def _with_infinity(table: dict[str, Any]) -> dict[str, Any]:
    return {key: math.inf if value == "inf" else value for key, value in table.items()}


def _capital_in(results: dict[str, Any], request: Request) -> Found | None:
    rows = [
        row | {"probability": 1 - row["level"]}
        for row in results["risk_measures"]
        if row["measure"] == "ruin"
    ]
    for row in (*results["required_capital"], *rows):
        if math.isclose(row["probability"], request.target) and row["horizon"] == request.horizon[0]:
            return Found(row["predictive"], math.nan if row["mcse"] is None else row["mcse"])
    return None


def _result(batches: Batches) -> float:
    return -float(quantiles(-batches.profits, 0.5))


def changes(previous: Previous, position: Position) -> pd.DataFrame:
    """The capital and the expected result then, and after each of the three is brought up to date in turn."""
    now, old, request = position.batches, previous.net.terms, position.request
    aim, row = (request.target, request.horizon[0]), position.required_capital.iloc[0]
    present = Found(row["predictive"], row["mcse"])
    then = previous.capital or WeightedDraws.near(
        previous.net, row["median"], aim[1], INTERVAL_DRAWS
    ).capital(*aim, row["median"])
    try:
        steps = {
            "claims": replace(
                now.terms,
                premium=old.premium,
                expenses=old.expenses,
                interest=old.interest,
                treaties=old.treaties,
                cost=old.cost,
            ),
            "premium": replace(now.terms, treaties=old.treaties, cost=old.cost),
        }
        on = {
            name: now if _same(terms, now.terms) else replace(now, terms=terms)
            for name, terms in steps.items()
        }
        capitals = _capitals(position, on, present)
    except InputError as error:
        warn(
            f"The change since the previous run cannot be split: its programme does not fit this book. {error}"
        )
        on, capitals = {}, {}
    rows = [("previous", *then, _result(previous.net))]
    rows += [(name, *capitals[name], _result(batches)) for name, batches in on.items()]
    rows.append(("programme" if on else "all", *present, _result(now)))
    table = pd.DataFrame(rows, columns=["step", "capital", "capital_mcse", "result"])
    return table.assign(capital_change=_steps(table["capital"]), result_change=_steps(table["result"]))


def _steps(amounts: pd.Series[float]) -> pd.Series[float]:
    """Two runs on the same claims may differ in their last digits, which is no change."""
    with np.errstate(invalid="ignore"):
        steps = amounts.diff()
    return steps.mask(steps.abs() < 1e-12 * amounts.abs(), 0.0)


def _same(first: Terms, second: Terms) -> bool:
    """Treaties compare by identity, so their terms are compared here."""
    return repr(first) == repr(second)


def _capitals(position: Position, steps: dict[str, Batches], present: Found) -> dict[str, Found]:
    """All on the same few draws, and scaled by what those give for the present figure, so that their error cancels."""
    aim, now = (position.request.target, position.request.horizon[0]), position.batches
    if all(each is now for each in steps.values()):
        return dict.fromkeys(steps, present)
    draws = position.by_capital(SEARCH_DRAWS)
    own = draws.capital(*aim, present.value).value
    scale = present.value / own if 0 < own < math.inf and present.value < math.inf else 1.0
    solved = {repr(now.terms): present}
    for each in steps.values():
        if (key := repr(each.terms)) not in solved:
            solved[key] = Found(*(scale * x for x in draws.on(each.terms).capital(*aim, present.value)))
    return {name: solved[repr(each.terms)] for name, each in steps.items()}
