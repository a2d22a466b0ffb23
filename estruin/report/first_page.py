"""A first page, of one book or of a company: what the board has to decide, in its own words, with one capital."""

import datetime as dt
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from estruin._support.display import count, fill, percent, rounded, within
from estruin.analysis.request import Request
from estruin.analysis.rows import Driver, Expectation, Measure, Ruin
from estruin.data import Claims
from estruin.report import cells
from estruin.report.cells import chance, given, interval
from estruin.report.sections import capital, year

REMEDY = (
    "The board has to decide whether to raise capital, to raise the premium, or to cede more of the risk."
)
_DRIVERS, _HEADING = 3, 17
_ALTERNATIVES = {
    "estimates": "If our estimates were certain",
    "reinsurance": "Without the reinsurance",
    "limits": "If claims stop at the policy limits",
    "diversification": "Without diversification between the lines",
    "tail": "If large claims follow the heaviest credible model",
}
_CHANGES = {
    "Frequency": ("{}% more claims", "{}% fewer claims"),
    "Severity": ("Each claim {}% larger", "Each claim {}% smaller"),
    "Premium": ("{}% more premium", "{}% less premium"),
}


@dataclass(frozen=True)
class FirstPage:
    """Each of the `figures` has its value, its name and a line under it. The `footnote` stands under the doubts."""

    request: Request
    dateline: str
    decision: Sequence[str]
    figures: Sequence[tuple[str, str, str]]
    facts: Mapping[str, str]
    drivers: Sequence[tuple[str, str]]
    doubts: Sequence[str]
    footnote: str

    def text(self) -> str:
        """For one screen of a terminal."""
        drivers = "; ".join(f"{name}: {size}" for name, size in self.drivers)
        facts: dict[str, Sequence[str]] = {
            "Figures": [f"{name}: {x} ({more})" for x, name, more in self.figures]
        }
        facts |= {name: [text] for name, text in self.facts.items()}
        facts |= {"Capital moves": [drivers] * bool(drivers), "Doubts": self.doubts[:3]}
        heading = "\n".join(filter(None, [self.request.title, self.dateline]))
        return "\n\n".join([heading, fill(" ".join(self.decision)), under_headings(facts)])


def under_headings(facts: Mapping[str, Iterable[str]]) -> str:
    return "\n".join(
        fill(sentence, ("" if place else heading).ljust(_HEADING), " " * _HEADING)
        for heading, sentences in facts.items()
        for place, sentence in enumerate(sentences)
    )


def dateline(request: Request, end: dt.date | None) -> str:
    date = f"Valuation date {request.valuation_date or end}" if request.valuation_date or end else None
    return ". ".join(filter(None, [request.author, date, cells.unit_note(request)]))


def history(claims: Claims, request: Request) -> str:
    window, largest = (
        f", {claims.start} to {claims.end}" if claims.start and claims.end else "",
        request.largest_loss,
    )
    return cells.joined(
        f"{count(len(claims), 'claim')} in {count(claims.years or math.nan, 'year')}{window}, from {claims.source}.",
        largest and f"None can pass {'its policy limit' if isinstance(largest, str) else given(largest)}.",
    )


def own_funds(request: Request) -> str:
    interest = f", earning {percent(request.interest)} a year" if request.interest else ""
    return f"{'Not given' if request.own_funds is None else given(request.own_funds)}{interest}."


def decision(need: Measure, request: Request, remedy: str = REMEDY) -> list[str]:
    """The finding, and what follows from it."""
    funds, figure, target = request.own_funds, capital.required(need), request.target
    odds = f" (1 in {1 / target:,.0f})" if target <= 0.1 else ""
    aim = f"the chance of ruin {within(need.horizon)} to {percent(target)}{odds}"
    if need.predictive == math.inf:
        return [
            f"No capital is enough to hold {aim}.",
            "The board has to decide whether to raise the premium, to cede more of the risk, or to accept more of it.",
        ]
    if figure == cells.NOISE:
        return [
            f"The claims do not show what capital holds {aim}.",
            "It turns on the very largest claims. The board has to decide whether to cap or reinsure those.",
        ]
    if funds is None:
        return [
            f"It takes a capital of {figure} to hold {aim}.",
            "The board has to decide whether the own funds behind this book are at least that.",
        ]
    finding = f"the {figure} that it takes to hold {aim}."
    if abs(funds - need.predictive) < 2 * need.mcse:
        return [
            f"Own funds of {given(funds)} are about {finding}",
            "They leave no margin that can be measured. The board has to decide whether to add one.",
        ]
    if funds < need.predictive:
        return [f"Own funds of {given(funds)} fall short of {finding}", remedy]
    caution = (
        "would not cover the top of its range" if funds < need.upper else "cover the top of its range too"
    )
    return [
        f"Own funds of {given(funds)} cover {finding}",
        f"They {caution}. The board has to decide whether this margin is enough for the risks and doubts below.",
    ]


def key_figures(
    need: Measure, expected: Sequence[Expectation], ruin: Ruin | None, request: Request
) -> list[tuple[str, str, str]]:
    result, ratio = (
        next(row for row in expected if row.quantity == name) for name in ("result", "combined_ratio")
    )
    figures = [
        (year.shown(result)(result.median), "Expected result", f"combined ratio {cells.ratio(ratio.median)}"),
        (capital.required(need), "Capital needed", f"{percent(request.prob)} interval {interval(need)}"),
    ]
    if ruin and (funds := request.own_funds) is not None:
        figures += [
            (cells.coverage(funds, need.predictive, need.mcse), "Coverage", "own funds over that capital"),
            (chance(ruin.mean, ruin.mcse), "Chance of ruin", f"{within(ruin.horizon)}, from own funds"),
        ]
    return figures


def _alternative(row: Driver) -> str:
    """A star marks what comes from all lines fitted as one."""
    kind = row.kind.removeprefix("whole ")
    words = row.name if kind == "stress" else _ALTERNATIVES[kind]
    if alone := re.fullmatch(rf"({'|'.join(_CHANGES)}) ([+-])([\d.]+)%", words):
        words = _CHANGES[alone[1]][alone[2] == "-"].format(alone[3])
    return words + "*" * (kind != row.kind)


def drivers(rows: Sequence[Driver]) -> list[tuple[str, str]]:
    """What moves the capital most, and by how much."""

    def size(row: Driver) -> str:
        if cells.needed(row.required, row.required_mcse) in ("unreachable", cells.NOISE):
            return "far more" if row.change > 0 else "far less"
        return f"{rounded(1 + row.change, 2)} times" if row.change >= 1 else f"{row.change:+.0%}"

    return [(_alternative(row), size(row)) for row in rows if abs(row.change) >= 0.005][:_DRIVERS]


def since(before: float, now: float, cause: str = "") -> str:
    """In proportion, so that the page holds no second capital."""
    if not (0 < before < math.inf and now < math.inf):
        return "The capital cannot be compared with the previous run's in proportion."
    if abs(change := now / before - 1) < 0.005:
        return "The capital needed is as in the previous run."
    size = f"{abs(change):.0%} {'more' if change > 0 else 'less'}"
    return (
        f"The capital needed is {size} than in the previous run{cause and f', mainly through the {cause}'}."
    )
