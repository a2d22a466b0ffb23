"""The capital that each measure calls for, and the answer in a few sentences and figures."""

import math
from collections.abc import Sequence

from estruin._support.display import percent, within
from estruin.analysis.results import Results
from estruin.analysis.rows import Capital, Measure, RequiredCapital
from estruin.report import cells
from estruin.report.cells import (
    Table,
    chance,
    given,
    interval,
    interval_title,
    joined,
    money,
    share,
    within_interval,
)


def measure_name(row: Measure | RequiredCapital) -> str:
    if isinstance(row, Measure) and row.measure != "ruin":
        return (
            f"Year-end loss, {'VaR' if row.measure == 'value_at_risk' else 'shortfall'} {percent(row.level)}"
        )
    target = round(1 - row.level, 15) if isinstance(row, Measure) else row.probability
    return f"Ruin {within(row.horizon)}, {percent(target, 6)}"


def required(row: Capital) -> str:
    """A predictive capital. Only a measure of the year-end loss can be infinite."""
    of_loss = isinstance(row, Measure) and row.measure != "ruin"
    return (money if of_loss else cells.needed)(row.predictive, row.mcse)


def _coverage(ratio: float) -> str:
    return "no need" if math.isnan(ratio) else f"{ratio:,.0%}"


def _plug_in_model(results: Results) -> str:
    return f"the best estimates of the {results.plug_in_tail} tail"


def table(results: Results, *, errors: bool = False, explained: Sequence[str] = ()) -> Table:
    """The risk measures, then any further probabilities. The reader has been given the reasons `explained`."""
    tables, funds, target = results.tables, results.request.own_funds, results.request.target
    rows: list[Measure | RequiredCapital] = [*tables.risk_measures]
    rows += [row for row in tables.required_capital if row.probability != target]
    gross = [
        *tables.gross_risk_measures,
        *(row for row in tables.gross_required_capital if row.probability != target),
    ]
    ratios = [funds / row.predictive if row.predictive > 0 else math.nan for row in rows if funds is not None]
    columns: dict[str, Sequence[str]] = {
        "Measure": [measure_name(row) for row in rows],
        "Gross": [required(row) for row in gross],
        "Predictive": [required(row) for row in rows],
        "Error": [cells.plus_minus(row.mcse) for row in rows if errors],
        "Plug-in": [within_interval(row)(row.plug_in) for row in rows],
        interval_title(results): [interval(row) for row in rows],
        "Coverage": [_coverage(ratio) for ratio in ratios],
    }
    others = " and for the other tails" if len(tables.tails) > 1 else ""
    note = joined(
        f"The year-end loss is claims less premium; ruin may come at any time. Plug-in takes {_plug_in_model(results)} "
        f"as certain. Predictive allows for their error{others}, and is the figure to use. The interval is that of "
        "the capital which the true model would need.",
        errors and "Error is the Monte Carlo standard error.",
        ratios and "Coverage is own funds over the predictive figure.",
    )
    reasons = list(dict.fromkeys(row.reason for row in rows if row.reason and row.reason not in explained))
    reasons += [
        f"Gross: {row.reason}"
        for row in tables.gross_risk_measures
        if row.measure == "expected_shortfall" and row.reason and row.reason not in reasons
    ]
    return Table.of_columns(
        cells.in_unit(cells.net("Required capital", results), results), columns, [note, *reasons]
    )


def _capital_for_a_year(results: Results) -> str:
    year, unit = (
        results.tables.measure("ruin"),
        f" {results.request.currency}" if results.request.currency else "",
    )
    gross = ""
    if results.reinsurance:
        gross = f", against {required(results.tables.measure('ruin', gross=True))} without it"
    return (
        f"{'With the reinsurance, a' if gross else 'A'} capital of {required(year)}{unit} keeps the "
        f"probability of ruin within one year to {percent(results.request.target)}{gross}. If "
        f"{_plug_in_model(results)} were certain, it would take {within_interval(year)(year.plug_in)}."
    )


def answer(results: Results) -> list[str]:
    """What a board needs to know, in a few sentences."""
    year, ever, target = (
        results.tables.measure("ruin"),
        results.tables.measure("ruin", math.inf),
        percent(results.request.target),
    )
    sentences = [year.reason or _capital_for_a_year(results)]
    if (funds := results.request.own_funds) is not None:
        now = next(row for row in results.tables.ruin if row.capital == funds)
        ratio = (
            "exceed the need, which is none"
            if math.isnan(year.coverage)
            else f"are {_coverage(year.coverage)} of that capital"
        )
        if abs(funds - year.predictive) < 2 * year.mcse:
            ratio += ", which is within Monte Carlo error of 100%"
        sentences.append(
            f"Own funds of {given(funds)} {ratio}. "
            f"With them, the probability of ruin {within(now.horizon)} is "
            f"{chance(now.mean, now.mcse)}."
        )
    sentences.append(
        ever.reason
        or f"To keep ruin at any future time to {target} takes {money(ever.predictive, ever.mcse)}."
    )
    return sentences


def key_figures(results: Results) -> list[tuple[str, str]]:
    year, target = results.tables.measure("ruin"), percent(results.request.target)
    loss, shortfall = (results.tables.measure(name) for name in ("value_at_risk", "expected_shortfall"))
    third = required(shortfall), "Year-end loss, expected shortfall 99%"
    if results.request.own_funds is not None:
        third = _coverage(year.coverage), "Own funds over the capital for one year"
    return [
        (required(year), f"Capital for ruin of {target} within one year"),
        (required(loss), "Year-end loss, value at risk 99.5%"),
        third,
        (share(results.no_net_profit, results), "Chance that the premium is under expected claims"),
    ]
