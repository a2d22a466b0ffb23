"""The probability of ruin, and how ruin happens."""

import math
from collections.abc import Iterator, Sequence

from estruin._support.display import number, within
from estruin.analysis.results import Results
from estruin.analysis.rows import AtRuin, RuinAndLimit
from estruin.report import cells
from estruin.report.cells import (
    Table,
    chance,
    firm,
    given,
    held,
    horizon,
    interval,
    interval_title,
    joined,
    share,
)

_YEARLY = "None is given: it is not worked out under yearly treaty terms."
_AT_RUIN = {
    "overshoot": "Deficit at ruin",
    "undershoot": "Surplus just before ruin",
    "ruin_time": "Time to ruin, in years",
}


def _limit(row: RuinAndLimit) -> str:
    if row.horizon < math.inf or math.isnan(row.asymptotic_median):
        return ""
    if row.median == row.asymptotic_median == 1:
        return "none applies"
    ratio = "" if math.isnan(row.ratio) else f" ({number(row.ratio, 2)} x exact)"
    return chance(row.asymptotic_median) + ratio


def probability(results: Results, *, ever: bool = False) -> Iterator[Table]:
    """Within the horizons, or for ever."""
    rows, gross = (
        [row for row in each if (row.horizon == math.inf) == ever]
        for each in (results.tables.ruin, results.tables.gross_ruin)
    )
    if not rows:
        return
    limits = [_limit(row) for row in rows]
    columns: dict[str, Sequence[str]] = {
        "Horizon": [horizon(row.horizon) for row in rows],
        "Capital": [given(row.capital) for row in rows],
        "Gross": [chance(row.mean, row.mcse) for row in gross],
        "Predictive": [chance(row.mean, row.mcse) for row in rows],
        "Median": [chance(row.median) for row in rows],
        interval_title(results): [interval(row, chance) for row in rows],
        "Limit theorem": limits,
    }
    note = joined(
        "Predictive is the mean over all that the parameters and the tail may be: the figure to use.",
        results.request.treaty and "Gross is the same without reinsurance.",
        ever
        and not results.net.has_process
        and "Under yearly treaty terms the limit theorems have no meaning.",
        ever
        and results.request.interest
        and "With interest, a premium under the expected claims need not bring ruin.",
        any(limits) and "The limit theorem is the large-capital approximation; compare it with the median.",
    )
    yield Table.of_columns(cells.net("Probability of ruin" + " ever" * ever, results), columns, [note])


def _note(results: Results, described: bool) -> str:
    floor = results.no_net_profit
    if not results.net.has_process:
        return _YEARLY
    if not results.net.has_ladder:
        return "None is given: it is not worked out with interest."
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
            [given(pair[0].capital), *(firm(row.predictive, row.mcse) for row in pair)]
            for pair in zip(rows[::2], rows[1::2], strict=True)
        ],
        [_note(results, bool(rows))],
        left=0,
    )


def _quantiles(title: str, rows: Sequence[AtRuin], note: str) -> Table:
    by_law = {name: [row for row in rows if row.quantity == key] for key, name in _AT_RUIN.items()}
    return Table(
        title,
        ["Quantity", "10% quantile", "Median", "90% quantile"],
        [[name, *(firm(row.predictive, row.mcse) for row in own)] for name, own in by_law.items() if own],
        [note],
    )


def at_ruin(results: Results) -> Iterator[Table]:
    if not results.request.brief:
        rows = results.tables.at_ruin
        yield _quantiles(f"If ruin ever comes, from {held(results)}", rows, _note(results, bool(rows)))


def within_horizon(results: Results) -> Iterator[Table]:
    if results.horizon < math.inf and not results.request.brief:
        rows = results.tables.at_ruin_within
        note = (
            "The deficit is what would be missing. A large surplus just before ruin means that one claim brings it, "
            "with no warning. These figures are simulated."
        )
        rare = "None is given: such ruin is too rare to describe." if results.net.has_process else _YEARLY
        title = f"If ruin comes {within(results.horizon)}, from {held(results)}"
        yield _quantiles(title, rows, note if rows else rare)
