"""The premium that was used, and the one that would meet the target."""

import math
from collections.abc import Iterator

from estruin._support.display import number, percent
from estruin.analysis.results import Results
from estruin.analysis.rows import Need
from estruin.report import cells
from estruin.report.cells import Table, held, horizon, joined, money, share


def sentences(results: Results) -> list[str]:
    loading, treaties, spent = results.loading, results.reinsurance, []
    sentences = [
        f"{number(results.net.terms.premium, 4)} a year: {cells.past_claims(results)} of "
        f"{number(results.gross.yearly_claims, 4)} a year {'plus' if loading >= 0 else 'less'} "
        f"{number(round(100 * abs(loading), 9))}%."
    ]
    if isinstance(largest := results.request.largest_loss, str):
        sentences.append("Each claim counts up to its policy's limit.")
    elif largest is not None:
        sentences.append(f"No claim can cost more than {cells.given(largest)}.")
    if results.request.expenses:
        spent.append(f"expenses of {percent(results.request.expenses)}")
    if treaties:
        spent.append("reinsurance")
        paid = f"On {cells.past_claims(results)} it would have paid"
        if results.net.terms.is_yearly:
            paid = "Any reinstatement premiums come on top. It is expected to pay"
        sentences.append(
            f"Reinsurance: {', then '.join(treaties.treaties)}, at {number(treaties.cost, 4)} a year. "
            f"{paid} {number(treaties.ceded_claims, 4)} a year."
        )
    if spent:
        sentences.append(
            f"After {' and '.join(spent)}, {number(results.net.terms.income, 4)} is left for claims."
        )
    floor = results.no_net_profit
    size = share(floor, results) if floor else f"too small to show in {results.draws:,} draws"
    return [*sentences, f"The probability that the premium does not cover expected claims is {size}."]


def relative(row: Need, premium: float) -> str:
    if not row.predictive:
        return "any will do"
    if cells.needed(row.predictive, row.mcse) == cells.NOISE:
        return ""
    return cells.change(row.predictive / premium - 1, row.mcse / premium)


def required(results: Results, *, ever: bool = False) -> Iterator[Table]:
    """Within the horizons, or for ever."""
    if not (rows := [row for row in results.tables.required_premium if (row.horizon == math.inf) == ever]):
        return
    note = joined(
        f"The premium now is {number(results.net.terms.premium, 4)}.",
        results.request.expenses and "Expenses keep their share of it.",
        results.request.treaty and "The reinsurance keeps its cost.",
        any(row.predictive < results.gross.yearly_claims for row in rows)
        and "A premium under the expected claims meets a short horizon's target only by using up capital.",
        any(row.predictive == math.inf for row in rows)
        and f"The mean claim is infinite in {share(results.infinite_mean, results)} of the draws.",
    )
    yield Table(
        f"Premium that holds ruin to {percent(results.request.target)}, from {held(results)}",
        ["Horizon", "Predictive", "Change", "Plug-in"],
        [
            [
                horizon(row.horizon),
                cells.needed(row.predictive, row.mcse),
                "" if row.predictive == math.inf else relative(row, results.net.terms.premium),
                money(row.plug_in),
            ]
            for row in rows
        ],
        [note],
    )
