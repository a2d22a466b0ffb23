"""The checks of the sampler, the model and the solver."""

from collections.abc import Iterator, Mapping

from estruin._support.display import number, percent
from estruin.analysis.results import Results
from estruin.analysis.rows import Comparison
from estruin.report.cells import (
    Table,
    decimals,
    has_deductibles,
    interval,
    interval_title,
    joined,
    within_interval,
)


def _verdict(failed: bool) -> str:
    return "fails" if failed else "passes"


def _chance_of_more(p: float) -> str:
    return "<1%" if p < 0.01 else ">99%" if p > 0.99 else f"{p:.0%}"


def _comparison(results: Results, title: str, key: str, rows: Mapping[str, Comparison], note: str) -> Table:
    settings = results.inference.settings
    # The back-test takes each year in its own level, and the other checks take all in the coming year's.
    declared = has_deductibles(results) or settings.inflation is not None or settings.development
    restated = declared or (key != "Period" and results.inference.posterior.movement is not None)
    return Table(
        title,
        [
            key,
            "Restated" if restated else "Observed",
            "Expected",
            interval_title(results),
            "Chance of more",
            "Result",
        ],
        [
            [
                name.capitalize(),
                number(row.observed),
                within_interval(row)(row.median),
                interval(row),
                _chance_of_more(row.p_value),
                _verdict(row.failed),
            ]
            for name, row in rows.items()
        ],
        [
            f"{note} A check fails only far outside the interval: where the chance of more is under 1% or over 99%, "
            "or further out still for one period among several."
        ],
    )


def sampler(results: Results) -> Table:
    any_nuts = any(row.sampler == "nuts" for row in results.tables.tails)
    return Table(
        "Did the sampler converge?",
        ["Tail", "Sampler", "R-hat", "Effective draws", *["Divergences"] * any_nuts, "Result"],
        [
            [
                row.name,
                "NUTS" if row.sampler == "nuts" else row.sampler,
                decimals(row.r_hat, 3),
                decimals(row.ess, 0),
                *[str(row.divergences) if row.sampler == "nuts" else ""] * any_nuts,
                _verdict(not row.converged),
            ]
            for row in results.tables.tails
        ],
        [f"Each family has {results.draws:,} draws. These are the worst values over its parameters."],
        left=2,
    )


def _simulation(results: Results) -> Table:
    events, rows = (
        {
            "ruin": "Ruin within the year, from the capital for",
            "loss": "Year-end loss beyond its quantile for",
        },
        results.tables.simulation,
    )
    return Table(
        "Does the solver agree with simulation?",
        ["Event", "Solver", "Simulated", "Standard error", "Result"],
        [
            [
                f"{events[row.event]} {percent(row.exact, 1)}",
                *(f"{each:.2%}" for each in (row.exact, row.simulated, row.standard_error)),
                _verdict(row.failed),
            ]
            for row in rows
        ],
        [f"{rows[0].paths:,} simulated years of the plug-in model. The two methods share only the model."],
    )


def tables(results: Results) -> Iterator[Table]:
    checks = {row.statistic: row for row in results.tables.predictive_checks}
    note = "Expected is the median of histories simulated from the fit."
    yield _comparison(results, "Does the model reproduce the history?", "Statistic", checks, note)
    rows = [
        [row.test.capitalize(), _verdict(row.failed), row.finding] for row in results.tables.frequency_checks
    ]
    notes = [] if rows else ["This cannot be tested without dated claims in at least four years or months."]
    yield Table(
        "Does the model allow for how the claims arrive?", ["Test", "Result", "Finding"], rows, notes, left=3
    )
    title = "Back-test: would it have foreseen the later claims?"
    if periods := results.tables.backtest:
        note = joined(
            "Each year's total claims, forecast from a fit to what was known before it."
            if len(periods[0].period) == 4 and results.inference.settings.dynamics == "moving"
            else "Total claims, forecast from the claims before them.",
            "All of them together fail too if they lean to one side.",
        )
        yield _comparison(results, title, "Period", {row.period: row for row in periods}, note)
    else:
        why = results.request.checks and "It needs dated claims, and enough of them in the early years."
        yield Table(title, [], [], [joined("No back-test was run.", why)])
    if results.tables.simulation:
        yield _simulation(results)
