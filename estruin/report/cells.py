"""The pieces that a report is made of, and how its numbers are written."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from estruin._support import display
from estruin._support.display import LARGE_UNITS, MISSING, count, number, percent, rounded

#: `Analysis.to_dict()`, and a row of one of its tables. Infinity is "inf" there, and NaN is None.
Results = Mapping[str, Any]
Row = Mapping[str, Any]

# A smaller probability rests on the few heaviest draws, and bears on no decision.
_SMALLEST = 1e-5
# Some shares come from a shorter fit.
_REFIT_DRAWS = 1000


@dataclass(frozen=True)
class Table:
    """A titled table of text. The first `left` columns hold words, and the others numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    left: int = 1


def value_of(cell: Any) -> float:
    return math.nan if cell is None else float(cell)


def _digits(value: Any, error: Any, otherwise: int) -> int:
    """The significant digits that an error supports: it is at most about 3 in the last of them."""
    x, spread = abs(value_of(value)), value_of(error)
    if not (0 < x < math.inf and 0 < spread < math.inf):
        return otherwise
    return min(max(math.floor(math.log10(x)) - math.floor(math.log10(3 * spread)) + 1, 1), 4)


def _amount(value: Any, digits: int) -> str:
    """With the abbreviations of the plots' axes, so that large amounts fit on a page."""
    x = float(f"{value_of(value):.{digits}g}")
    for size, suffix in LARGE_UNITS:
        if size <= abs(x) < 1e15:
            return rounded(value_of(value) / size, digits) + suffix
    return rounded(value_of(value), digits)


def money(value: Any, error: Any = None) -> str:
    """An estimated amount, to the digits that its Monte Carlo error supports, but at least two.

    >>> money(595.5, 9), money(595.5, 0.4), money(15836, 4000), money(1.34e8, 3e6), money("inf")
    ('600', '596', '16,000', '134M', 'infinite')
    """
    return _amount(value, max(_digits(value, error, 3), 2))


def chance(value: Any, error: Any = None) -> str:
    """The same for a probability.

    >>> chance(0.02849, 0.0005), chance(0.00181, 0.0004), chance(3e-12), chance(0.9996, 0.001)
    ('2.8%', '0.2%', '<0.001%', '>99%')
    """
    p = value_of(value)
    if p < _SMALLEST:
        return f"<{percent(_SMALLEST)}"
    if 0.9 < p < 1:
        return ">99%" if p > 0.99 else f"{p:.0%}"
    return percent(p, min(_digits(value, error, 2), 3))


def share(value: Any, results: Results) -> str:
    """A share of the draws. That none of them shows a thing does not prove it impossible."""
    return percent(value_of(value), 2) if value else f"<{percent(1 / min(results['draws'], _REFIT_DRAWS), 2)}"


def change(value: Any, error: Any = None) -> str:
    """A relative change, with its sign."""
    x = value_of(value)
    if math.isnan(x) or x in (math.inf, -1):
        return MISSING if math.isnan(x) else "out of reach"
    return f"{'+' * (x > 0)}{money(100 * x, 100 * value_of(error))}%"


def within_interval(row: Row) -> Callable[[Any], str]:
    """How to write the amounts of a row that have no error of their own: two digits, or more to tell them apart."""
    width = value_of(row["upper"]) - value_of(row["lower"])
    return lambda value: _amount(value, max(_digits(value, width / 12, 2), 2))


def plus_minus(error: Any) -> str:
    return "" if error is None else f"±{_amount(error, 1)}"


def given(value: Any) -> str:
    """An amount that the user chose, in full."""
    return number(float(value), 10)


def horizon(value: Any) -> str:
    return "ever" if float(value) == math.inf else count(float(value), "year")


def within(value: Any) -> str:
    return display.within(float(value))


def interval(row: Row, show: Callable[[Any], str] | None = None) -> str:
    low, high = map(show or within_interval(row), (row["lower"], row["upper"]))
    return low if low == high else f"{low} to {high}"


def interval_title(results: Results) -> str:
    return f"{percent(results['prob'])} interval"


def in_unit(text: str, results: Results) -> str:
    """A title or an axis label, with the money unit if it was given."""
    return f"{text} ({results['currency']})" if results["currency"] else text


def unit_note(results: Results) -> str:
    return f"Amounts are in {results['currency'] or 'the money unit of the claims'}."


def plug_in_model(results: Results) -> str:
    return f"the best estimates of the {results['plug_in_tail']} tail"


def held(results: Results) -> str:
    """The capital that the decisions start from, in words."""
    return (
        f"{'a capital' if results['own_funds'] is None else 'own funds'} of {given(results['capital_held'])}"
    )


def required(row: Row) -> str:
    """A predictive capital."""
    if row["predictive"] == "inf" and row.get("measure", "ruin") == "ruin":
        return "unreachable"
    return money(row["predictive"], row["mcse"])


def coverage(ratio: Any) -> str:
    return "no need" if ratio is None else f"{float(ratio):,.0%}"
