"""Stresses, and how far the results turn on the tail, the priors and the threshold."""

from collections.abc import Iterator

from estruin._support.display import number, percent, within
from estruin.analysis.request import stress_words
from estruin.analysis.results import Results
from estruin.analysis.rows import Outcome, Stressed
from estruin.report import cells
from estruin.report.cells import Table, chance, held, interval, interval_title, joined, share


def _outcome_header(results: Results, row: Outcome) -> list[str]:
    return ["No net profit", f"Ruin {within(row.horizon)}", f"Capital for {percent(results.request.target)}"]


def _outcome(results: Results, row: Outcome) -> list[str]:
    needed = cells.needed(row.required, row.required_mcse)
    return [share(row.no_net_profit, results), chance(row.ruin, row.ruin_mcse), needed]


def name_of(row: Stressed) -> str:
    """A stress's name, with its changes unless the name is made of them."""
    changes = stress_words(row.loss, frequency=row.frequency, severity=row.severity, premium=row.premium)
    return row.name if changes in row.name.lower() else f"{row.name}: {changes}"


def _scenarios(results: Results) -> Iterator[Table]:
    if not (rows := [row for row in results.tables.stresses if row.loss]):
        return
    left = [results.capital_held - row.net_loss for row in rows]
    note = joined(
        "Each loss is one gross claim that comes at once, on top of the year's others.",
        results.request.treaty
        and "Its net cost includes any reinstatement premium, and the cover is taken as whole again after it.",
        "Coverage and ruin are from the funds that are left.",
    )
    yield Table(
        f"Scenario losses, from {held(results)}",
        ["Scenario", "Net cost", "Funds left", "Coverage", f"Ruin {within(rows[0].horizon)}"],
        [
            [
                name_of(row),
                number(row.net_loss, 4),
                number(funds, 4),
                cells.coverage(funds, row.required, row.required_mcse),
                chance(row.ruin, row.ruin_mcse),
            ]
            for row, funds in zip(rows, left, strict=True)
        ],
        [note],
    )


def stresses(results: Results) -> Iterator[Table]:
    if not (rows := results.tables.stresses):
        return
    note = joined(
        "Frequency is the number of claims, and severity the size of each.",
        results.request.treaty and "The treaties and their cost stay as they are.",
    )
    if changed := [row for row in rows[1:] if not row.loss]:
        yield Table(
            f"Stresses, from {held(results)}",
            ["Stress", *_outcome_header(results, rows[0])],
            [[name_of(row), *_outcome(results, row)] for row in (rows[0], *changed)],
            [note],
        )
    yield from _scenarios(results)
    missed, aim = (
        rows[0].ruin > results.request.target,
        f"{percent(results.request.target)} {within(rows[0].horizon)}",
    )
    yield Table(
        f"Reverse stress: the change at which ruin {'falls to' if missed else 'reaches'} {aim}",
        ["Alone", "Change"],
        [
            [row.stress.capitalize(), cells.change(row.change, row.mcse)]
            for row in results.tables.reverse_stresses
        ],
        ["The target is missed as things stand, so these are the changes that would meet it."]
        if missed
        else [],
    )


def at_limits(results: Results) -> Iterator[Table]:
    if rows := results.tables.at_limits:
        yield Table(
            f"The policy limits, from {held(results)}",
            ["Claims", *_outcome_header(results, rows[0])],
            [[row.case.capitalize(), *_outcome(results, row)] for row in rows],
            [
                "The limits are those of the latest claims. The premium and any treaty's cost stay as they are."
            ],
        )


def sensitivities(results: Results) -> Iterator[Table]:
    if tails := results.tables.ruin_by_tail:
        yield Table(
            f"Each tail alone, from {held(results)}",
            ["Tail", "Weight", *_outcome_header(results, tails[0])],
            [
                ["Pooled", "", *_outcome(results, results.tables.stresses[0])],
                *(
                    [
                        row.tail,
                        f"{row.weight:.0%}" if row.weight >= 0.005 else "<0.5%",
                        *_outcome(results, row),
                    ]
                    for row in tails
                ),
            ],
            ["The spread between the families shows the model's uncertainty, which the pool allows for."],
        )
    if rows := results.tables.sensitivity:
        yield Table(
            f"Priors and threshold: ruin {within(rows[0].horizon)} from {held(results)}",
            ["Case", "Threshold", "Claims over it", "No net profit", "Predictive", interval_title(results)],
            [
                [
                    row.case.capitalize(),
                    number(row.threshold, 4),
                    number(row.exceedances),
                    share(row.no_net_profit, results),
                    chance(row.mean, row.mcse),
                    interval(row, chance),
                ]
                for row in rows
            ],
            [
                "The priors' densities are raised to the powers 2/3 and 3/2. Each other threshold is taken alone."
            ],
        )
