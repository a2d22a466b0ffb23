"""The year ahead: what to expect, the forecast, and the return periods."""

import math
from collections.abc import Callable, Iterator

from estruin._support.display import number, percent
from estruin.analysis.results import Results
from estruin.analysis.rows import Expectation
from estruin.report import cells
from estruin.report.cells import Table, in_unit, interval, interval_title, joined, money

_QUANTITIES = {
    "claims": "Expected claims",
    "result": "Expected result",
    "combined_ratio": "Combined ratio",
    "standard_deviation": "Standard deviation of the result",
}
_SOURCES = {"chance": "chance", "level": "the year's level of claims", "tail": "not knowing the tail"}


def shown(row: Expectation) -> Callable[[float], str]:
    """A result near 0 is known no better than its interval, and so gets no more decimals."""
    width = row.upper - row.lower
    if row.quantity == "result" and 0 < width < math.inf:
        places = 1 - math.floor(math.log10(width / 2))
        return lambda value: cells.decimals(round(value, places), max(places, 0))
    return cells.ratio if row.quantity == "combined_ratio" else cells.within_interval(row)


def _best(row: Expectation) -> str:
    """Where the variance is on the edge of being infinite, its median is any number at all."""
    adrift = row.quantity == "standard_deviation" and 100 * row.lower < row.median < math.inf
    return cells.NOISE if adrift else shown(row)(row.median)


def result(results: Results) -> str:
    """The expected result, as it is printed everywhere."""
    row = results.tables.expected("result")
    return shown(row)(row.median)


def expected(results: Results) -> Table:
    rows, spread = results.tables.year, results.tables.expected("standard_deviation")
    columns = {
        "Quantity": [_QUANTITIES[row.quantity] for row in rows],
        "Gross": [_best(row) for row in results.tables.gross_year],
        "Net" if results.request.treaty else "Best estimate": [_best(row) for row in rows],
        interval_title(results): [interval(row, shown(row)) for row in rows],
    }
    whole = cells.firm(spread.predictive, spread.mcse)
    note = joined(
        "Each is the posterior median. The combined ratio is claims and expenses over premium"
        + (", less the cost of reinsurance." if results.request.treaty else "."),
        whole != cells.NOISE
        and f"With the model's own uncertainty counted, the standard deviation is {whole}.",
    )
    return Table.of_columns(in_unit("The coming year", results), columns, [note])


def return_periods(results: Results) -> Iterator[Table]:
    if not (net := results.tables.return_periods):
        return
    gross = results.tables.gross_return_periods
    columns = {"Once in": [f"{row.years:,} years" for row in net]}
    sides = {", gross": gross, ", net" if gross else "": net}
    columns |= {
        f"Year's loss{side}": [money(row.loss, row.loss_mcse) for row in rows] for side, rows in sides.items()
    }
    columns |= {
        f"Largest claim{side}": [cells.firm(row.largest_claim, row.largest_claim_mcse) for row in rows]
        for side, rows in sides.items()
    }
    note = joined(
        "Each amount is passed once in so many years, with the model's uncertainty counted. The loss is claims and "
        "expenses less premium, so a negative one is a profit.",
        results.inference.history.storms is not None and "A storm counts in the loss, and not as one claim.",
    )
    yield Table.of_columns(in_unit("Return periods", results), columns, [note])


def forecast(results: Results) -> Iterator[Table]:
    if not (rows := results.tables.forecast):
        return
    shares = ", ".join(
        f"{row.share:.0%} from {_SOURCES[row.source]}" for row in results.tables.forecast_variance
    )
    yield Table(
        in_unit("Next year's total claims, before any reinsurance", results),
        ["Chance of less", *(percent(row.probability) for row in rows)],
        [["Total", *(money(row.total, row.mcse) for row in rows)]],
        [f"Its variance comes {shares}. For this, each claim counts up to the highest of these totals."],
    )


def past(results: Results) -> Iterator[Table]:
    if not (rows := results.tables.forecast_years):
        return
    least = results.gross.yearly_claims / 1000
    late = any(row.still_to_come > least for row in rows)
    columns = {
        "Year": [f"{row.year}{' (part)' * (row.share_of_year < 0.95)}" for row in rows],
        "Claims": [f"{row.claims:,}" for row in rows],
        "Total": [number(row.observed) for row in rows],
        "Still to come": [money(row.still_to_come * (row.still_to_come > least)) for row in rows if late],
        "Level": [money(row.level) for row in rows],
    }
    note = joined(
        "Each year is in its own prices and volume. The level is the total that was to be expected.",
        cells.has_deductibles(results)
        and "Totals are ground-up, of the claims that passed their deductibles.",
    )
    yield Table.of_columns(in_unit("The past years", results), columns, [note])
