"""What a company's first page needs beyond its capital. It is gathered from results that are already solved."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from estruin.analysis import comparisons, rows
from estruin.analysis.company import CompanyResults
from estruin.analysis.plan import PlanYear
from estruin.analysis.request import Request
from estruin.analysis.rows import Rows
from estruin.errors import InputError, warn
from estruin.reinsurance.years.book import Line
from estruin.solvency.batches import Batches
from estruin.solvency.company import Company
from estruin.solvency.standard import StandardFormula, standard_formula


@dataclass(frozen=True, eq=False)
class Overview:
    """The `past`, the `forecast` and the `projection` are those of all lines fitted as one history, if that was done.

    `previous` is the capital that the previous run gave.
    """

    capital: rows.Measure
    drivers: Rows[rows.Driver]
    formula: StandardFormula | None
    steps: Rows[rows.Step]
    level: float
    past: pd.DataFrame
    forecast: pd.DataFrame
    projection: Rows[PlanYear]
    previous: float | None

    def to_dict(self) -> dict[str, Any]:
        return {
            "drivers": self.drivers.frame,
            "standard_formula": self.steps.frame,
            "previous_capital": self.previous,
        }


def earlier_summary(folder: str) -> dict[str, Any]:
    try:
        summary = json.loads((Path(folder).expanduser() / "summary.json").read_bytes())
        return {
            "folders": {row["segment"]: row["folder"] for row in summary["summary"] if not row["error"]},
            **summary,
        }
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"'{folder}' has no summary.json that can be read: give --previous the --out of an earlier run by segment."
        ) from None


def _earlier_capital(summary: Mapping[str, Any], need: rows.Measure) -> float | None:
    for row in (summary.get("company") or {}).get("risk_measures", ()):
        if (row["measure"], row["level"], float(row["horizon"])) == ("ruin", need.level, need.horizon):
            return float(row["predictive"])
    return None


def _formula(company: Company, request: Request, lines: Mapping[str, Request]) -> StandardFormula | None:
    """The price of the treaties on all lines is taken off each line's premium in proportion."""
    if missing := [name for name, each in lines.items() if each.solvency_segment is None]:
        if len(missing) < len(lines):
            warn(
                f"The company has no standard formula without a Solvency II segment for {', '.join(missing)}."
            )
        return None
    table = pd.DataFrame(
        {
            "segment": [lines[name].solvency_segment for name in company.lines],
            "premium": [_net_premium(company.lines[name], lines[name]) for name in company.lines],
            "reserve": [lines[name].reserves or 0.0 for name in company.lines],
        }
    )
    table = table.groupby("segment").sum()
    table["premium"] *= 1 - float(company.cost) / table["premium"].sum()
    if request.reserves and not table["reserve"].any():
        if len(table) > 1:
            warn(
                "The company's standard formula leaves out the reserves: give each line's under [segments.NAME]."
            )
        else:
            table["reserve"] = request.reserves
    return standard_formula(table["premium"].to_dict(), table["reserve"].to_dict())


def _net_premium(line: Batches | Line, request: Request) -> float:
    if isinstance(line, Batches):
        return line.terms.premium - line.terms.cost
    return float(line.process.premium) / (1 - request.expenses)


def _alternatives(found: CompanyResults, need: rows.Measure, whole: Mapping[str, Any]) -> Iterator[Any]:
    yield "estimates", "", need.plug_in, 0.0
    if need.horizon == 1:
        yield "diversification", "", found.stand_alone, 0.0
    for row in whole.get("drivers", ()):
        if (
            row["kind"] in ("stress", "tail")
            and row["change"] is not None
            and math.isfinite(float(row["change"]))
        ):
            scale = need.predictive * (1 + row["change"])
            yield (
                f"whole {row['kind']}",
                row["name"],
                scale,
                scale * (row["required_mcse"] or 0) / (row["required"] or 1),
            )


def overview_of(
    company: Company,
    found: CompanyResults,
    request: Request,
    lines: Mapping[str, Request],
    whole: Mapping[str, Any],
    earlier: Mapping[str, Any],
) -> Overview:
    """`whole` is the results.json of all lines as one history, and `earlier` the summary.json of the previous run."""
    need = next(
        row for row in found.risk_measures if (row.measure, row.horizon) == ("ruin", request.horizon[0])
    )
    formula, steps = _formula(company, request, lines), pd.DataFrame()
    if formula:
        steps = comparisons.reconciliation(formula, found.risk_measures.frame.iloc[0], found.year.frame)
    past, forecast, projection = (
        pd.DataFrame(whole.get(name, ())).astype(float)
        for name in ("forecast_years", "forecast", "projection")
    )
    return Overview(
        need,
        Rows(rows.Driver, comparisons.by_size(_alternatives(found, need, whole), need.predictive)),
        formula,
        Rows(rows.Step, steps),
        whole.get("yearly_claims", math.nan),
        past,
        forecast,
        Rows(PlanYear, projection),
        _earlier_capital(earlier, need),
    )
