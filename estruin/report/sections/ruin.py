"""The probability of ruin, and how ruin happens."""

import math
from collections.abc import Iterator, Sequence

from estruin._support.display import number
from estruin.analysis.results import Results
from estruin.analysis.rows import RuinAndLimit
from estruin.report import cells
from estruin.report.cells import (
    Table,
    chance,
    given,
    held,
    horizon,
    interval,
    interval_title,
    joined,
    money,
    share,
)

_AT_RUIN = {
    "overshoot": "Deficit at ruin",
    "undershoot": "Surplus just before ruin",
    "ruin_time": "Time to ruin, in years",
}


def _limit(row: RuinAndLimit) -> str:
    if row.horizon < math.inf:
        return ""
    if row.median == row.asymptotic_median == 1:
        return "none applies"
    ratio = "" if math.isnan(row.ratio) else f" ({number(row.ratio, 2)} x exact)"
    return chance(row.asymptotic_median) + ratio


def probability(results: Results) -> Table:
    rows, limits = results.tables.ruin, [_limit(row) for row in results.tables.ruin]
    columns: dict[str, Sequence[str]] = {
        "Horizon": [horizon(row.horizon) for row in rows],
        "Capital": [given(row.capital) for row in rows],
        "Gross": [chance(row.mean, row.mcse) for row in results.tables.gross_ruin],
        "Predictive": [chance(row.mean, row.mcse) for row in rows],
        "Median": [chance(row.median) for row in rows],
        interval_title(results): [interval(row, chance) for row in rows],
        "Limit theorem": limits,
    }
    note = joined(
        "Predictive is the mean over all that the parameters and the tail may be: the figure to use.",
        results.request.treaty and "Gross is the same without reinsurance.",
        any(limits) and "The limit theorem is the large-capital approximation; compare it with the median.",
    )
    return Table.of_columns(cells.net("Probability of ruin", results), columns, [note])


def _note(results: Results, described: bool) -> str:
    floor = results.no_net_profit
    if floor == 1:
        return "None is given: no draw has a net profit."
    if not described:
        return "None is given: with a net profit, ruin is negligible."
    return joined(
        "Each draw counts by its probability of ruin.",
        floor and f"The {share(floor, results)} of draws with no net profit are left out.",
    )


def deficit(results: Results) -> Table:
    title, rows = "Deficit at ruin, if ruin ever comes", results.tables.deficit
    return Table(
        title,
        ["Capital", "Median", "90% quantile"],
        [
            [given(pair[0].capital), *(money(row.predictive, row.mcse) for row in pair)]
            for pair in zip(rows[::2], rows[1::2], strict=True)
        ],
        [_note(results, bool(rows))],
        left=0,
    )


def at_ruin(results: Results) -> Iterator[Table]:
    rows = results.tables.at_ruin
    if not results.request.brief:
        yield Table(
            f"If ruin ever comes, from {held(results)}",
            ["Quantity", "10% quantile", "Median", "90% quantile"],
            [
                [title, *(money(row.predictive, row.mcse) for row in rows if row.quantity == name)]
                for name, title in _AT_RUIN.items()
                if rows
            ],
            [_note(results, bool(rows))],
        )
