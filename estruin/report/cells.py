"""The pieces that a report is made of, and how its numbers are written."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from estruin._support.display import MISSING, count, fill, number, percent, rounded, text_table
from estruin._support.summaries import NOISY
from estruin.analysis.rows import Interval

# `estruin tails` uses these pieces too, and loads no solver.
if TYPE_CHECKING:
    from estruin.analysis.request import Request
    from estruin.analysis.results import Results

# A smaller probability rests on the few heaviest draws, and bears on no decision.
_SMALLEST = 1e-5
# A figure whose Monte Carlo error is a larger share of it says nothing.
NOISE = "too uncertain"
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
    totals: Sequence[int] = ()

    @classmethod
    def of_columns(cls, title: str, columns: Mapping[str, Sequence[str]], notes: Sequence[str]) -> Table:
        """A table without those of its columns that are empty."""
        kept = {name: column for name, column in columns.items() if any(column)}
        return cls(title, list(kept), list(zip(*kept.values(), strict=True)), notes)

    def text(self) -> str:
        """For a terminal."""
        grid = (
            [textwrap.indent(text_table(self.header, self.rows, left=self.left), "  ")] if self.rows else []
        )
        return "\n".join([self.title, *grid, *(fill(note, "  ") for note in self.notes)])


def joined(*sentences: object) -> str:
    """Those that apply, each written as `condition and "Sentence."`, in one paragraph."""
    return " ".join(str(each) for each in sentences if each)


def _digits(value: float, error: float, otherwise: int) -> int:
    """The significant digits that an error supports: it is at most about 3 in the last of them."""
    x = abs(value)
    if not (0 < x < math.inf and 0 < error < math.inf):
        return otherwise
    return min(max(math.floor(math.log10(x)) - math.floor(math.log10(3 * error)) + 1, 1), 4)


def money(value: float, error: float = math.nan) -> str:
    """An estimated amount, to the digits that its Monte Carlo error supports, but at least two.

    It is always in the claims' own unit, which may itself be millions.

    >>> money(595.5, 9), money(595.5, 0.4), money(15836, 4000), money(1.34e8, 3e6), money(math.inf)
    ('600', '596', '16,000', '134,000,000', 'infinite')
    """
    return rounded(value, max(_digits(value, error, 3), 2))


def firm(value: float, error: float) -> str:
    """The same for an amount that the few heaviest draws may decide. Noise is not printed.

    >>> firm(480, 20), firm(4.3e8, 2.7e9)
    ('480', 'too uncertain')
    """
    return NOISE if error > NOISY * abs(value) else money(value, error)


def chance(p: float, error: float = math.nan) -> str:
    """The same for a probability. One that is mostly noise is given as a bound.

    >>> chance(0.02849, 0.0005), chance(0.00181, 0.0004), chance(3e-12), chance(0.9996, 0.001)
    ('2.8%', '0.2%', '<0.001%', '>99%')
    >>> chance(2e-4, 1e-4)
    '<0.05%'
    """
    if error > NOISY * p and (bound := p + 3 * error) > _SMALLEST:
        step = 10.0 ** math.floor(math.log10(bound))
        return f"<{percent(min(math.ceil(bound / step - 1e-9) * step, 1))}"
    if p < _SMALLEST:
        return f"<{percent(_SMALLEST)}"
    if 0.9 < p < 1:
        return ">99%" if p > 0.99 else f"{p:.0%}"
    return percent(p, min(_digits(p, error, 2), 3))


def share(value: float, results: Results) -> str:
    """A share of the draws. That none of them shows a thing does not prove it impossible."""
    return percent(value, 2) if value else f"<{percent(1 / min(results.draws, _REFIT_DRAWS), 2)}"


def change(x: float, error: float = math.nan) -> str:
    """A relative change, with its sign."""
    if math.isnan(x) or x in (math.inf, -1):
        return MISSING if math.isnan(x) else "out of reach"
    return f"{'+' if x > 0 else ''}{money(100 * x, 100 * error)}%"


def within_interval(row: Interval) -> Callable[[float], str]:
    """How to write the amounts of a row that have no error of their own: two digits, or more to tell them apart."""
    width = row.upper - row.lower
    return lambda value: rounded(value, max(_digits(value, width / 12, 2), 2))


def plus_minus(value: float, error: float) -> str:
    return "" if math.isnan(error) or error > NOISY * abs(value) else f"±{rounded(error, 1)}"


def given(value: float) -> str:
    """An amount that the user chose, in full."""
    return number(value, 10)


def horizon(value: float) -> str:
    return "ever" if value == math.inf else count(value, "year")


def interval(row: Interval, show: Callable[[float], str] | None = None) -> str:
    low, high = map(show or within_interval(row), (row.lower, row.upper))
    if row.lower == -math.inf and row.upper > row.lower:
        return f"under {high}"
    return low if low == high else f"{low} to {high}"


def interval_title(results: Results) -> str:
    return f"{percent(results.request.prob)} interval"


def in_unit(text: str, results: Results) -> str:
    """A title or an axis label, with the money unit if it was given."""
    return f"{text} ({results.request.currency})" if results.request.currency else text


def unit_note(request: Request) -> str:
    return f"Amounts are in {request.currency or 'the money unit of the claims'}."


def has_deductibles(results: Results) -> bool:
    deductibles = results.inference.claims.deductibles
    return deductibles is not None and bool(deductibles.any())


def past_claims(results: Results) -> str:
    """What the claims are that a loading is charged on. They are called observed only if they were."""
    claims = results.inference.claims
    if has_deductibles(results):
        return "the estimated ground-up claims"
    seen = claims.amounts.sum() / (claims.years or math.nan)
    as_seen = math.isclose(seen, results.gross.yearly_claims, rel_tol=1e-6)
    return "the observed claims" if as_seen else "the restated past claims"


def held(results: Results) -> str:
    """The capital that the decisions start from, in words."""
    return f"{'a capital' if results.request.own_funds is None else 'own funds'} of {given(results.capital_held)}"


def net(title: str, results: Results) -> str:
    return f"{title}, net of reinsurance" if results.request.treaty else title


def needed(value: float, error: float) -> str:
    """A capital or a premium that meets a target, if any does."""
    return "unreachable" if value == math.inf else firm(value, error)


def signed(value: float, error: float = math.nan) -> str:
    """A difference of amounts."""
    return f"{'+' if value > 0 else ''}{money(value, error)}"


def ratio(value: float) -> str:
    return f"{value:,.0%}" if math.isfinite(value) else number(value)


def coverage(funds: float, required: float, error: float) -> str:
    """Own funds over a capital."""
    if not required > 0:
        return "no need"
    return NOISE if firm(required, error) == NOISE else ratio(max(funds, 0) / required)


def decimals(value: float, places: int) -> str:
    return f"{value:z,.{places}f}" if math.isfinite(value) else number(value)
