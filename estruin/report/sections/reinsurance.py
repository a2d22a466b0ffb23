"""What each layer is worth, the programmes compared, and the regime gross and net."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from estruin._support.display import MISSING, percent, within
from estruin.analysis.results import Results
from estruin.analysis.rows import Layer, Retention
from estruin.report import cells
from estruin.report.cells import Table, chance, given, held, joined, money, share


def _with_interval(row: Layer, name: str, middle: float, show: Callable[[float], str]) -> tuple[str, str]:
    low, high = (show(getattr(row, f"{name}_{end}")) for end in ("lower", "upper"))
    return (MISSING, "") if math.isnan(middle) else (show(middle), "" if low == high else f"{low} to {high}")


def _chance(p: float) -> str:
    return chance(p) if p else "never"


def layer_table(title: str, named: Sequence[tuple[str, Layer]], prob: float) -> Table:
    """Two rows for each layer: its figures, and their intervals."""
    rows, notes = [], []
    for place, (name, row) in enumerate(named, start=1):
        figures, intervals = zip(
            _with_interval(row, "technical_premium", row.technical_premium_median, money),
            _with_interval(row, "recoveries", row.recoveries_median, money),
            _with_interval(row, "attachment", row.attachment, _chance),
            _with_interval(row, "exhaustion", row.exhaustion, _chance),
            strict=True,
        )
        rows += [
            [str(place), MISSING if math.isnan(row.price) else money(row.price), *figures],
            ["", "", *intervals],
        ]
        notes.append(f"{place}: {name}.")
    meaning = joined(
        "The technical premium, with the expected reinstatement premiums, just meets the expected recoveries a year.",
        "Attachment is any recovery in a year. Exhaustion is using up the year's cover, or with unlimited "
        "reinstatements a claim through the top.",
        f"Amounts are medians and chances are predictive, with {percent(prob)} intervals under them.",
        any(math.isnan(row.price) for _, row in named) and "Those with no price share one cost.",
    )
    header = ["Layer", "Price paid", "Technical premium", "Recoveries", "Attachment", "Exhaustion"]
    return Table(title, header, rows, [" ".join(notes), meaning])


def layers(results: Results) -> Iterator[Table]:
    if rows := results.tables.layers:
        table = layer_table(
            cells.in_unit("What each layer is worth", results),
            [(x.treaty, x) for x in rows],
            results.request.prob,
        )
        simulated = "Under yearly terms the net figures come from simulated years, which their stated errors allow for."
        yield replace(table, notes=[*table.notes, *[simulated] * results.net.terms.is_yearly])


def _name(row: Retention) -> str:
    if row.retention == math.inf:
        return "no layer"
    return f"{'unlimited' if row.limit == math.inf else given(row.limit)} xs {given(row.retention)}"


def _marks(row: Retention) -> str:
    marks = (("tied", row.tied), ("best", row.best and not row.tied), ("in force", row.chosen))
    return ", ".join(word for word, applies in marks if applies)


def _best(rows: Sequence[Retention]) -> str:
    best, ruin = (
        next((row for row in rows if row.best), None),
        f"probability of ruin {within(rows[0].horizon)}",
    )
    if best is None:
        return "Ruin is certain under every programme."
    if not best.tied:
        return f"Best is the least {ruin}."
    return (
        f"{sum(row.tied for row in rows)} programmes tie for the least {ruin}: their differences are too small "
        f"to measure. The cheapest of them is {_name(best)}."
    )


def programmes(results: Results) -> Iterator[Table]:
    if not (rows := results.tables.programmes):
        return
    in_force = any(row.chosen for row in rows)
    note = joined(
        f"Each layer costs {1 + rows[0].loading:.2f} times its mean technical premium"
        + (", as the cover in force does, and keeps that cover's other terms." if in_force else "."),
        "A real quote for a high layer may be far dearer.",
        rows[-1].cost > 0 and "Any other treaty stays in force, and counts in the cost.",
        f"Ruin is from {held(results)}, and the capital is for {percent(results.request.target)}.",
        _best(rows),
    )
    ruin, capital = f"Ruin {within(rows[0].horizon)}", f"Capital, {cells.horizon(rows[0].capital_horizon)}"
    yield Table(
        "Retentions and limits compared",
        ["Cover", "", "Cost a year", "No net profit", ruin, capital],
        [
            [
                _name(row),
                _marks(row),
                money(row.cost),
                share(row.no_net_profit, results),
                chance(row.mean, row.mcse),
                cells.needed(row.capital, row.capital_mcse),
            ]
            for row in rows
        ],
        [note],
        left=2,
    )


def regimes(results: Results) -> Iterator[Table]:
    if not (treaties := results.reinsurance) or not results.net.has_process:
        return
    regimes = treaties.gross_regimes, results.net.regime_shares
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
