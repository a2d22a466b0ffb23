"""The company as the sum of its lines: its basis, its capital, and how that is shared out."""

import math
from collections.abc import Iterator, Mapping
from functools import partial

from estruin._support.display import count, number, percent, within
from estruin.analysis.company import CompanyResults
from estruin.analysis.request import Request
from estruin.report import cells
from estruin.report.cells import Table, chance, given, joined, money
from estruin.report.sections.capital import measure_name
from estruin.report.sections.reinsurance import layer_table
from estruin.solvency.company import SHARED

# With more lines, the correlations are in summary.json alone.
_MOST_IN_MATRIX = 8


def covers(company: CompanyResults) -> str:
    return "; ".join(
        f"{', '.join(names)} on {'all lines' if line == SHARED else line}"
        for line, names in company.treaties.items()
    )


def _basis(company: CompanyResults) -> str:
    return joined(
        f"Net of {covers(company)}." if company.treaties else "Gross: no reinsurance is in force.",
        f"The premium is {number(company.premium, 4)} a year"
        + (
            f", of which {number(company.net_premium, 4)} is left for claims."
            if company.net_premium < company.premium * (1 - 1e-9)
            else "."
        ),
    )


def _capital(company: CompanyResults, request: Request) -> Table:
    measures, funds = company.risk_measures, company.own_funds
    columns = {
        "Measure": list(map(measure_name, measures)),
        "Predictive": [
            "infinite" if row.predictive == math.inf else cells.firm(row.predictive, row.mcse)
            for row in measures
        ],
        "Plug-in": [cells.within_interval(row)(row.plug_in) for row in measures],
        f"{percent(request.prob)} interval": [cells.interval(row) for row in measures],
        "Coverage": [
            "" if funds is None else cells.coverage(funds, row.predictive, row.mcse) for row in measures
        ],
    }
    ruin = " and ".join(f"{chance(row.mean, row.mcse)} {within(row.horizon)}" for row in company.ruin)
    own = (
        "Own funds were not given."
        if funds is None
        else f"From own funds of {given(funds)}, the chance of ruin is {ruin}."
    )
    title = f"The company, built from its lines, {'net' if company.treaties else 'gross'} of reinsurance"
    return Table.of_columns(title, columns, [joined(_basis(company), own, cells.unit_note(request))])


def _allocation(company: CompanyResults, request: Request, errors: Mapping[str, float]) -> Table:
    """`errors` are those of the lines' own capitals, which are rounded here as they are elsewhere."""

    def shown(line: str, name: str, value: float) -> str:
        if line == SHARED and "alone" in name:
            return ""
        known = {"stand_alone_capital": errors.get(line), "capital": company.capital.mcse}.get(name)
        return money(value, abs(value) / 20 if known is None else known)

    names = ("stand_alone_capital", "capital", "stand_alone_shortfall", "shortfall")
    figures = [[getattr(row, name) for name in names] for row in company.allocation]
    sums = list(map(sum, zip(*figures, strict=True)))
    rows = [
        [
            row.line,
            *(shown(row.line, name, x) for name, x in zip(names, own, strict=True)),
        ]
        for row, own in zip(company.allocation, figures, strict=True)
    ]
    saved, shared = sums[0] - sums[1], SHARED in company.treaties
    note = joined(
        0 < sums[0] < math.inf
        and f"Diversification{' and the treaties on all lines save' if shared else ' saves'} "
        f"{shown('', '', saved)} of the {shown('', '', sums[0])} that the lines need apart, or {saved / sums[0]:.0%}.",
        f"Capital is for ruin of {percent(request.target)} within one year; a line's part is its mean loss at "
        "the moment that this is used up. Its part of the 99% shortfall is its mean loss in the worst 1% of "
        "years.",
        company.shortfall_basis == "plug_in"
        and "The shortfall is the plug-in one, since the predictive one is infinite.",
    )
    header = ["Line", "Capital alone", "Allocated", "Shortfall alone", "Allocated"]
    return Table(
        "Diversification and allocation",
        header,
        [*rows, ["Sum", *map(partial(shown, ""), names, sums)]],
        [note],
        totals=[len(rows)],
    )


def _dependence(company: CompanyResults) -> Table:
    matrix = company.correlation
    note = "It was given in place of the history's own, and is that of a Gaussian copula of the lines' yearly claims."
    if not company.correlation_given:
        note = joined(
            f"{count(company.shared_events, 'event')} hit several lines, and are simulated together."
            if company.shared_events
            else "No event was seen to hit several lines; --event or --claim-id would name them.",
            f"Beyond that, the swings of the lines' levels from year to year are correlated, as estimated from "
            f"{count(company.years, 'year')} and shrunk towards what all lines have in common."
            if company.years
            else "Years that are bad for several lines are not allowed for: that needs moving levels, and three "
            "dated years. Give --correlation if they matter.",
        )
    shown = len(matrix) <= _MOST_IN_MATRIX and (company.years or company.correlation_given)
    rows = (
        [[str(name), *(cells.decimals(x, 2) for x in row)] for name, row in matrix.iterrows()]
        if shown
        else []
    )
    return Table("Correlation of the lines", ["", *map(str, matrix.columns)], rows, [note])


def tables(company: CompanyResults, request: Request, errors: Mapping[str, float]) -> Iterator[Table]:
    yield _capital(company, request)
    yield _allocation(company, request, errors)
    if company.layers:
        named = [
            (f"{row.treaty} on {'all lines' if row.line == SHARED else row.line}", row)
            for row in company.layers
        ]
        yield layer_table("What each layer is worth", named, request.prob)
    yield _dependence(company)
