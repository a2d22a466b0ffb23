"""The summary of an analysis by segment: for the terminal and as a page."""

from estruin._support.display import count, fill, number, percent
from estruin.analysis.rows import Segment
from estruin.analysis.segments import Summary
from estruin.report import cells, company, first_page
from estruin.report.cells import Table, money
from estruin.report.first_page import FirstPage
from estruin.report.sections import doubts, plan
from estruin.report.sections.capital import formula_table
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
    if not (summary.company and summary.overview):
        return [table(summary)]
    formula, steps = summary.overview.formula, summary.overview.steps
    errors = {row.segment: row.capital_mcse for row in summary.rows if not row.error}
    beside = [formula_table(formula, steps, summary.company.year)] if formula else []
    return [*company.tables(summary.company, summary.request, errors), *beside, table(summary)]


def _doubts(summary: Summary) -> list[str]:
    """Each with the lines that it concerns, unless that is all of them."""
    lines, names = [row for row in summary.rows[1:] if not row.error], dict[tuple[int, str], list[str]]()
    for row in lines:
        for doubt in doubts.plain(row.warnings, row.no_net_profit):
            names.setdefault(doubt, []).append(row.segment)
    weightiest = sorted(names.items(), key=lambda pair: pair[0][0])[: doubts.MOST]
    return [
        words
        if len(own) == len(lines)
        else f"{', '.join(own) if len(own) < 4 else f'{len(own)} lines'}: {words}"
        for (_, words), own in weightiest
    ]


def _first_page(summary: Summary) -> FirstPage | None:
    found, overview, request = summary.company, summary.overview, summary.request
    if not (found and overview):
        return None
    need, (_, *lines) = overview.capital, summary.rows
    names = f": {', '.join(row.segment for row in lines)}" if len(lines) <= 6 else ""
    facts = {
        "Claims": f"{first_page.history(summary.claims, request)} {count(len(lines), 'line')}{names}.",
        "Premium": f"{number(found.premium, 4)} a year.",
        "Reinsurance": f"{company.covers(found) or 'None'}.",
        "Own funds": first_page.own_funds(request),
    }
    if overview.previous is not None:
        facts["Since last time"] = first_page.since(overview.previous, need.predictive)
    if overview.projection:
        facts["The plan*"] = plan.outlook(overview.projection)
    drivers = first_page.drivers(overview.drivers)
    starred = overview.projection or any(name.endswith("*") for name, _ in drivers)
    return FirstPage(
        request,
        first_page.dateline(request, summary.claims.end),
        first_page.decision(need, request),
        first_page.key_figures(
            need, found.year, next((x for x in found.ruin if x.horizon == need.horizon), None), request
        ),
        facts,
        drivers,
        _doubts(summary),
        cells.joined(
            "Each line's report has its warnings in full.",
            starred and "*For all lines fitted as one history, without the treaties on single lines.",
        ),
    )


def text(summary: Summary) -> str:
    first = _first_page(summary)
    opening = [f"{first.text()}\n{fill(first.footnote)}"] if first else []
    return "\n\n".join([*opening, *map(Table.text, _tables(summary))])


def page(summary: Summary) -> str:
    """It links to each segment's report."""
    from estruin.plots.style import own_settings
    from estruin.report.figures import fan

    whole = summary.overview
    with own_settings():
        pictures = list(fan(whole.past, whole.forecast, whole.level, summary.request)) if whole else []
    return filled(
        "segments.html", summary=summary, tables=_tables(summary), first=_first_page(summary), fan=pictures
    )
