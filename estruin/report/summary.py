"""The summary of an analysis for a terminal, in the report's order. Its opening fits one screen."""

import math

from estruin._support.display import count, fill
from estruin.analysis.results import Results
from estruin.report.cells import Table
from estruin.report.first_page import under_headings
from estruin.report.sections import (
    board,
    capital,
    data,
    plan,
    premium,
    reinsurance,
    ruin,
    stresses,
    tail,
    year,
)


def _decisions(results: Results) -> list[Table]:
    """The headline tables, and those decisions that the settings ask about."""
    request = results.request
    asked = request.own_funds is not None or request.stress
    within = [
        capital.table(results),
        *stresses.at_limits(results),
        *ruin.probability(results),
        *ruin.within_horizon(results),
        year.expected(results),
        *year.return_periods(results),
    ]
    ever = [capital.table(results, ever=True), *ruin.probability(results, ever=True), ruin.deficit(results)]
    if asked:
        within += [*premium.required(results), *stresses.stresses(results)]
        ever += premium.required(results, ever=True)
    within += reinsurance.layers(results) if request.treaty else reinsurance.programmes(results)
    within += [*plan.projection(results), *capital.standard_formula(results), *plan.changes(results)]
    return [*ever, *within] if results.horizon == math.inf else [*within, *ever]


def text(results: Results) -> str:
    background = {
        "Premium": premium.sentences(results),
        "Data": [*data.sentences(results), *data.findings(results)],
        "Tail": tail.sentences(results),
    }
    closing = f"{results.draws:,} draws, seed {results.inference.settings.seed}."
    if results.warnings:
        closing += f" Read the {count(len(results.warnings), 'warning')} before using these figures."
    return "\n\n".join(
        [
            board.page(results).text(),
            *map(Table.text, _decisions(results)),
            under_headings(background),
            fill(closing),
        ]
    )
