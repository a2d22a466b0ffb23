"""The summary of an analysis by segment: for the terminal, as a page and as a workbook."""

from __future__ import annotations

from estruin._support.display import number, percent
from estruin.report import cells, summary
from estruin.report.cells import Results, Row, Table, money


def _cells(row: Row) -> list[str]:
    figures = ["failed", *[""] * 6]
    if not row["error"]:
        figures = [
            number(row["premium"], 4),
            percent(row["no_net_profit"], 2),
            money(row["value_at_risk"], row["value_at_risk_mcse"]),
            money(row["capital"], row["capital_mcse"]),
            cells.within_interval(row)(row["plug_in"]),
            cells.interval(row),
            str(len(row["warnings"])),
        ]
    return [row["segment"], f"{row['claims']:,}", *figures]


def table(results: Results) -> Table:
    whole, *parts = results["summary"]
    notes = [
        f"Capital is predictive, for ruin of {percent(results['target'])} within one year; the plug-in figure "
        f"and the interval go with it. VaR is that of the year-end loss, at 99.5%. {cells.unit_note(results)}"
    ]
    if not any(row["error"] for row in results["summary"]):
        notes.append(
            f"The segments' capitals add up to {money(sum(float(row['capital']) for row in parts))}. The whole is "
            "fitted by itself, so the difference holds both diversification and a different fit of the tail."
        )
    if results["premium_shared"]:
        notes.append("The premium is shared among the segments in proportion to their claims.")
    notes += [f"{row['segment']} failed. {row['error']}" for row in results["summary"] if row["error"]]
    header = ["Claims", "Premium", "No net profit", "VaR", "Capital", "Plug-in", "Interval", "Warnings"]
    return Table(
        f"{results['source']}, by {results['by']}",
        [results["by"], *header],
        [*map(_cells, [*parts, whole])],
        notes,
    )


def text(results: Results) -> str:
    return summary.as_text(table(results))


def files(results: Results) -> dict[str, str | bytes]:
    """The page, which links to each segment's report, and the workbook."""
    from estruin.report import page, workbook

    rows = [row | {"warnings": " ".join(row["warnings"])} for row in results["summary"]]
    return {
        "summary.html": page.fill("segments.html", results=results, table=table(results)),
        "summary.xlsx": workbook.write({"summary": rows}),
    }
