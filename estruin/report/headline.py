"""The tables of the summary: ruin, the deficit and capital."""

from __future__ import annotations

from collections.abc import Sequence

from estruin._support.display import number, percent
from estruin.report import cells
from estruin.report.cells import Results, Row, Table, chance, given, horizon, interval, money, value_of


def _net(title: str, results: Results) -> str:
    return title + ", net of reinsurance" * bool(results["reinsurance"])


def _limit(row: Row) -> str:
    limit = row["asymptotic"]
    if limit is None:
        return ""
    if row["median"] == limit["median"] == 1:
        return "none applies"
    ratio = "" if limit["ratio"] is None else f" ({number(float(limit['ratio']), 2)} x exact)"
    return chance(limit["median"]) + ratio


def _table(title: str, columns: dict[str, Sequence[str]], notes: Sequence[str]) -> Table:
    """A table without those of its columns that are empty."""
    kept = {name: column for name, column in columns.items() if any(column)}
    return Table(title, list(kept), list(zip(*kept.values(), strict=True)), notes)


def ruin(results: Results) -> Table:
    rows, limits = results["ruin"], [_limit(row) for row in results["ruin"]]
    columns: dict[str, Sequence[str]] = {
        "Horizon": [horizon(row["horizon"]) for row in rows],
        "Capital": [given(row["capital"]) for row in rows],
        "Gross": [chance(row["mean"], row["mcse"]) for row in results.get("gross_ruin", ())],
        "Predictive": [chance(row["mean"], row["mcse"]) for row in rows],
        "Median": [chance(row["median"]) for row in rows],
        cells.interval_title(results): [interval(row, chance) for row in rows],
        "Limit theorem": limits,
    }
    note = "Predictive is the mean over all that the parameters and the tail may be: the figure to use."
    note += " Gross is the same without reinsurance." * bool(results["reinsurance"])
    note += " The limit theorem is the large-capital approximation; compare it with the median." * any(limits)
    return _table(_net("Probability of ruin", results), columns, [note])


def no_ruin_to_describe(results: Results) -> str:
    if results["regimes"]["certain-ruin"] == 1:
        return "None is given: no draw has a net profit."
    return "None is given: with a net profit, ruin is negligible."


def weighting_note(results: Results) -> str:
    floor = results["regimes"]["certain-ruin"]
    left_out = f" The {cells.share(floor, results)} of draws with no net profit are left out."
    return "Each draw counts by its probability of ruin." + left_out * bool(floor)


def deficit(results: Results) -> Table:
    title, rows = "Deficit at ruin, if ruin ever comes", results["deficit"]
    return Table(
        title,
        ["Capital", "Median", "90% quantile"],
        [
            [given(pair[0]["capital"]), *(money(row["predictive"], row["mcse"]) for row in pair)]
            for pair in zip(rows[::2], rows[1::2], strict=True)
        ],
        [weighting_note(results) if rows else no_ruin_to_describe(results)],
        left=0,
    )


def measure_name(row: Row) -> str:
    if row.get("measure", "ruin") == "ruin":
        target = row.get("probability") or round(1 - row["level"], 15)
        return f"Ruin {cells.within(row['horizon'])}, {percent(target, 6)}"
    return f"Year-end loss, {'VaR' if row['measure'] == 'value_at_risk' else 'shortfall'} {percent(row['level'])}"


def _all_measures(results: Results, prefix: str = "") -> list[Row]:
    """The risk measures, and then the capital for any further probabilities."""
    further = [
        row for row in results.get(f"{prefix}required_capital", ()) if row["probability"] != results["target"]
    ]
    return [*results.get(f"{prefix}risk_measures", ()), *further]


def capital(results: Results, *, errors: bool = False, explained: Sequence[str] = ()) -> Table:
    """`explained` are the reasons that the reader has been given already."""
    rows, funds = _all_measures(results), results["own_funds"]
    needs = [value_of(row["predictive"]) for row in rows if funds is not None]
    columns: dict[str, Sequence[str]] = {
        "Measure": [measure_name(row) for row in rows],
        "Gross": [cells.required(row) for row in _all_measures(results, "gross_")],
        "Predictive": [cells.required(row) for row in rows],
        "Error": [cells.plus_minus(row["mcse"]) for row in rows if errors],
        "Plug-in": [cells.within_interval(row)(row["plug_in"]) for row in rows],
        cells.interval_title(results): [interval(row) for row in rows],
        "Coverage": [cells.coverage(funds / need if need > 0 else None) for need in needs],
    }
    note = (
        "The year-end loss is claims less premium; ruin may come at any time. Plug-in takes "
        f"{cells.plug_in_model(results)} as certain. Predictive allows for their error"
        f"{' and for the other tails' * (len(results['tails']) > 1)}, and is the figure to use."
    )
    note += " The interval is that of the capital which the true model would need."
    note += " Error is the Monte Carlo standard error." * errors
    note += " Coverage is own funds over the predictive figure." * bool(needs)
    gross = [
        f"Gross: {row['reason']}"
        for row in _all_measures(results, "gross_")
        if row["reason"] and row.get("measure") == "expected_shortfall"
    ]
    reasons = dict.fromkeys(row["reason"] for row in rows if row["reason"] and row["reason"] not in explained)
    gross = [text for text in gross if text.removeprefix("Gross: ") not in reasons]
    return _table(
        cells.in_unit(_net("Required capital", results), results), columns, [note, *reasons, *gross]
    )
