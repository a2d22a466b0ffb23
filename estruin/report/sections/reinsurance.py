"""Gross against net, and the retentions compared."""

import math
from collections.abc import Iterator, Sequence

from estruin._support.display import percent
from estruin.analysis.results import Results
from estruin.analysis.rows import Retention
from estruin.report import cells
from estruin.report.cells import (
    Table,
    chance,
    given,
    held,
    interval,
    interval_title,
    joined,
    money,
    share,
    within_interval,
)
from estruin.report.sections import capital


def _retention(row: Retention) -> str:
    marks = [word for word, applies in (("best", row.best), ("in force", row.chosen)) if applies]
    name = "no layer" if row.retention == math.inf else given(row.retention)
    return f"{name} ({', '.join(marks)})" if marks else name


def _best(rows: Sequence[Retention]) -> str:
    best = next((row for row in rows if row.best), None)
    if best is None:
        return "Ruin is certain under every retention."
    named = [*(("the layer in force", row) for row in rows if row.chosen), ("no layer", rows[-1])]
    rivals = [name for name, row in named if row is not best and row.mean - best.mean < 2 * best.mcse]
    close = f" Its gain over {rivals[-1]} is within Monte Carlo error." if rivals else ""
    return (
        f"Best is the retention with the least probability of ruin ever, and of equals the cheapest.{close}"
    )


def retentions(results: Results) -> Iterator[Table]:
    if not (rows := results.tables.retentions):
        return
    layer = "an unlimited layer" if rows[0].limit == math.inf else f"a layer of {given(rows[0].limit)}"
    note = joined(
        f"The cost is the observed ceded claims with a loading of {rows[0].loading:.0%}; a high layer rests on few "
        f"claims, and a real quote may be far dearer. Ruin is from {held(results)}, and the capital is for "
        f"{percent(results.request.target)}.",
        rows[-1].cost > 0 and "Any other treaty stays in force, and counts in the cost.",
        _best(rows),
    )
    yield Table(
        f"Retentions compared, for {layer}",
        ["Retention", "Cost a year", "No net profit", "Ruin ever", "Capital for 1 year"],
        [
            [
                _retention(row),
                money(row.cost),
                share(row.no_net_profit, results),
                chance(row.mean, row.mcse),
                money(row.capital, row.capital_mcse),
            ]
            for row in rows
        ],
        [note],
    )


def gross_and_net(results: Results) -> Iterator[Table]:
    if not (treaties := results.reinsurance):
        return
    pairs = zip(results.tables.gross_risk_measures, results.tables.risk_measures, strict=True)
    regimes = treaties.gross_regimes, results.net.regime_shares
    yield Table(
        cells.in_unit("Capital, gross and net", results),
        ["Measure", "Basis", "Predictive", "Plug-in", interval_title(results)],
        [
            [
                capital.measure_name(row) if basis == "gross" else "",
                basis,
                capital.required(row),
                within_interval(row)(row.plug_in),
                interval(row),
            ]
            for pair in pairs
            for basis, row in zip(("gross", "net"), pair, strict=True)
        ],
        left=2,
    )
    yield Table(
        "Regime, gross and net",
        ["Regime", "Gross", "Net"],
        [
            [
                name.replace("certain-ruin", "no net profit").replace("cramer", "Cramér").capitalize(),
                *(share(side[name], results) for side in regimes),
            ]
            for name in results.net.regime_shares
            if any(side[name] for side in regimes)
        ],
        ["An unlimited layer makes any tail a Cramér case; a limited one leaves the far tail as it is."],
    )
