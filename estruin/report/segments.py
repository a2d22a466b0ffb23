"""The summary of an analysis by segment: for the terminal and as a page."""

from estruin._support.display import number, percent
from estruin.analysis.rows import Segment
from estruin.analysis.segments import Summary
from estruin.report import cells, company
from estruin.report.cells import Table, money
from estruin.report.templating import filled


def _cells(row: Segment) -> list[str]:
    figures = ["failed", *[""] * 7]
    if not row.error:
        figures = [
            "net" if row.treaties else "gross",
            number(row.premium, 4),
            percent(row.no_net_profit, 2),
            money(row.value_at_risk, row.value_at_risk_mcse),
            money(row.capital, row.capital_mcse),
            cells.within_interval(row)(row.plug_in),
            cells.interval(row),
            str(len(row.warnings)),
        ]
    return [row.segment, f"{row.claims:,}", *figures]


def table(summary: Summary) -> Table:
    whole, *parts = summary.rows
    notes = [
        f"Capital is predictive, for ruin of {percent(summary.request.target)} within one year; the plug-in figure "
        f"and the interval go with it. VaR is that of the year-end loss, at 99.5%. {cells.unit_note(summary.request)}"
    ]
    notes.append(
        "The whole is fitted as one history, with no regard to lines or their own treaties. It is a check on the "
        "company's figure, and differs by its own fit of the tail."
    )
    notes += [
        f"{row.segment} is net of {', then '.join(row.treaties)}." for row in summary.rows if row.treaties
    ]
    notes += [
        f"The coverage of {row.segment} is {cells.ratio(row.coverage)}."
        for row in summary.rows
        if row.coverage >= 0
    ]
    notes += summary.notes
    if summary.premium_shared:
        notes.append("The premium is shared among the segments in proportion to their claims.")
    notes += [f"{row.segment} failed. {row.error}" for row in summary.rows if row.error]
    header = [
        "Claims",
        "Basis",
        "Premium",
        "No net profit",
        "VaR",
        "Capital",
        "Plug-in",
        "Interval",
        "Warnings",
    ]
    return Table(
        f"{summary.source}, by {summary.by}", [summary.by, *header], [*map(_cells, [*parts, whole])], notes
    )


def _tables(summary: Summary) -> list[Table]:
    return [*(company.tables(summary.company, summary.request) if summary.company else ()), table(summary)]


def text(summary: Summary) -> str:
    return "\n\n".join(map(Table.text, _tables(summary)))


def page(summary: Summary) -> str:
    """It links to each segment's report."""
    return filled("segments.html", summary=summary, tables=_tables(summary))
