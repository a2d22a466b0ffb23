"""The first page: what the board has to decide, in its own words. It holds one capital figure."""

import math
from collections.abc import Iterator

from estruin._support.display import count, number, percent, rounded, within
from estruin.analysis.results import Results
from estruin.analysis.rows import Driver
from estruin.report import cells
from estruin.report.cells import chance, given, interval, interval_title, joined
from estruin.report.sections import capital, plan, premium, stresses, year

_DRIVERS = 3
_ALTERNATIVES = {
    "estimates": "If our estimates were certain",
    "reinsurance": "Without the reinsurance",
    "limits": "If claims stop at the policy limits",
    "tail": "If large claims follow the heaviest credible model",
}


def dateline(results: Results) -> str:
    request, end = results.request, results.inference.claims.end
    date = f"Valuation date {request.valuation_date or end}" if request.valuation_date or end else None
    return " · ".join(filter(None, [request.author, date, cells.unit_note(request).removesuffix(".")]))


def facts(results: Results) -> dict[str, str]:
    """What was analysed, and on what terms."""
    claims, request, terms = results.inference.claims, results.request, results.net.terms
    window = f", {claims.start} to {claims.end}" if claims.start and claims.end else ""
    treaties, largest = results.reinsurance, request.largest_loss
    return {
        "Claims": joined(
            f"{count(len(claims), 'claim')} in {count(claims.years or math.nan, 'year')}{window}, from "
            f"{claims.source}.",
            largest
            and f"None can pass {'its policy limit' if isinstance(largest, str) else given(largest)}.",
        ),
        "Premium": f"{number(terms.premium, 4)} a year"
        + (f", of which {percent(request.expenses)} goes on expenses." if request.expenses else ".")
        + (f" The surplus earns {percent(request.interest)} a year." if request.interest else ""),
        "Reinsurance": f"{', then '.join(treaties.treaties)}, at {number(treaties.cost, 4)} a year."
        if treaties
        else "None.",
        "Own funds": "Not given." if request.own_funds is None else f"{given(request.own_funds)}.",
    }


def trends(results: Results) -> dict[str, str]:
    """Looking back and ahead, as far as that was asked for."""
    found = {
        "Since last time": results.previous and plan.since(results),
        "The plan": results.tables.projection and plan.outlook(results),
    }
    return {name: text for name, text in found.items() if text}


def _aim(results: Results) -> str:
    target = results.request.target
    odds = f" (1 in {1 / target:,.0f})" if target <= 0.1 else ""
    return f"the chance of ruin {within(results.horizon)} to {percent(target)}{odds}"


def _remedies(results: Results) -> str:
    need = next(iter(results.tables.required_premium), None)
    if need and need.predictive > 2 * results.net.terms.premium:
        return "The board has to decide whether to raise capital or to cede more of the risk. Prices alone will not do."
    rise = premium.relative(need, results.net.terms.premium) if need else ""
    dearer = f"the premium by {rise[1:]}" if rise.startswith("+") else "the premium"
    return (
        f"The board has to decide whether to raise capital, to raise {dearer}, or to cede more of the risk."
    )


def decision(results: Results) -> list[str]:
    """The finding, and what follows from it."""
    need, funds, figure = results.capital, results.request.own_funds, capital.required(results.capital)
    if need.predictive == math.inf:
        return [
            f"No capital is enough to hold {_aim(results)}.",
            "The board has to decide whether to raise the premium, to cede more of the risk, or to accept more of it.",
        ]
    if figure == cells.NOISE:
        return [
            f"The claims do not show what capital holds {_aim(results)}.",
            "It turns on the very largest claims. The board has to decide whether to cap or reinsure those.",
        ]
    if funds is None:
        return [
            f"It takes a capital of {figure} to hold {_aim(results)}.",
            "The board has to decide whether the own funds behind this book are at least that.",
        ]
    finding = f"the {figure} that it takes to hold {_aim(results)}."
    if abs(funds - need.predictive) < 2 * need.mcse:
        return [
            f"Own funds of {given(funds)} are about {finding}",
            "They leave no margin that can be measured. The board has to decide whether to add one.",
        ]
    if funds < need.predictive:
        return [f"Own funds of {given(funds)} fall short of {finding}", _remedies(results)]
    caution = (
        "would not cover the top of its range" if funds < need.upper else "cover the top of its range too"
    )
    return [
        f"Own funds of {given(funds)} cover {finding}",
        f"They {caution}. The board has to decide whether this margin is enough for the risks and doubts below.",
    ]


def key_figures(results: Results) -> list[tuple[str, str, str]]:
    """Each figure with its name, and a line under it."""
    need, funds, ruin = results.capital, results.request.own_funds, results.ruin
    ratio = results.tables.expected("combined_ratio")
    figures = [
        (year.result(results), "Expected result", f"combined ratio {cells.ratio(ratio.median)}"),
        (capital.required(need), "Capital needed", f"{interval_title(results)} {interval(need)}"),
    ]
    if funds is not None:
        figures += [
            (cells.coverage(funds, need.predictive, need.mcse), "Coverage", "own funds over that capital"),
            (chance(ruin.mean, ruin.mcse), "Chance of ruin", f"{within(ruin.horizon)}, from own funds"),
        ]
    return figures


def _alternative(row: Driver, results: Results) -> str:
    if row.kind == "stress":
        return stresses.name_of(next(each for each in results.tables.stresses if each.name == row.name))
    return _ALTERNATIVES[row.kind]


def drivers(results: Results) -> Iterator[tuple[str, str]]:
    """What moves the capital most, and by how much."""
    for row in [row for row in results.tables.drivers if abs(row.change) >= 0.005][:_DRIVERS]:
        if cells.needed(row.required, row.required_mcse) in ("unreachable", cells.NOISE):
            size = "far more" if row.change > 0 else "far less"
        elif row.change >= 1:
            size = f"{rounded(1 + row.change, 2)} times"
        else:
            size = f"{row.change:+.0%}"
        yield _alternative(row, results), size
