"""What the user said about a source, checked before the source is opened."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from estruin._support import declarations as kinds
from estruin._support.checks import checked_number
from estruin._support.declarations import COLUMN, Declared, flag_of, option, options_of
from estruin.data.window import given_bounds, parse_bound
from estruin.errors import InputError

_COLUMNS, _OBSERVED = "columns (by name, or by number from 1)", "what was observed"
_ROWS = "several rows to a claim (with --claim-id)"
_WRITTEN = "how the file is written (default: worked out from its content)"
# Its text is read once the order of day and month is known.
_BOUND = replace(kinds.DATE, check=lambda value, _: value)


def _texts(given: object, _: str) -> list[str]:
    return [] if given is None else [str(text).strip() for text in np.atleast_1d(np.array(given, object))]


def _ways(given: Any, _: str) -> dict[str, str]:
    ways: dict[str, str] = {}
    for text in [f"{k}={v}" for k, v in given.items()] if isinstance(given, Mapping) else _texts(given, _):
        kind, sign, way = (part.strip() for part in text.rpartition("="))
        if not sign or way.lower() not in ("add", "subtract", "skip", "latest"):
            raise InputError(
                f"Cannot read --count-as {text!r}: write a type, then =add, =subtract, =skip or =latest."
            )
        ways[kind] = way.lower()
    return ways


def _decimal(mark: Any, _: str) -> Any:
    if mark not in (".", ","):
        raise InputError(f"--decimal must be '.' or ',', not {mark!r}.")
    return mark


@dataclass(frozen=True)
class Options(Declared):
    """The keywords of `read_claims`, and the column `by` which to split the claims."""

    amount: str | None = option(
        _COLUMNS, COLUMN, "The column of the amounts; by default found by name and content."
    )
    date: str | None = option(_COLUMNS, COLUMN, "The column of the dates of loss; by default found likewise.")
    reported: str | None = option(
        _COLUMNS,
        COLUMN,
        "The column of the dates when the claims entered the file: of report, or of settlement if only settled "
        "claims are listed. By default a date of report is found by its name, unless it is ignored.",
    )
    deductible: str | None = option(_COLUMNS, COLUMN, "The column of each claim's deductible.")
    limit: str | None = option(_COLUMNS, COLUMN, "The column of each claim's policy limit.")
    censored: str | None = option(
        _COLUMNS,
        COLUMN,
        "A column with 1 where the loss is only known to be at least the amount. Without it, the claims that "
        "reach their limit are censored.",
    )
    claim_id: str | None = option(
        _COLUMNS,
        COLUMN,
        "A column of claim ids. The rows of one id are summed, but see --count-as and --latest.",
    )
    event: str | None = option(_COLUMNS, COLUMN, "A column that names the event of each claim.")
    ignore: list[str] = option(
        _COLUMNS, kinds.several(COLUMN), "Columns to pass over, as if they were not there.", check=_texts
    )
    start: dt.date | None = option(
        _OBSERVED,
        _BOUND,
        "The first day, month or year of the window, as in 2015-01-01 or 2015. By default the window is whole "
        "calendar years where the claims come near both ends, and else runs from the first claim to the last.",
    )
    end: dt.date | None = option(_OBSERVED, _BOUND, "The last day, month or year of the window.")
    years: float | None = option(
        _OBSERVED,
        kinds.number("N", above=0),
        "The length of the window, which claims without dates need.",
        called="length of the window (--years)",
    )
    reporting_threshold: float = option(
        _OBSERVED,
        kinds.number("X"),
        "The amount from which claims were recorded. Smaller ones are left out.",
        check=lambda value, name: 0.0 if value is None else checked_number(value, name, least=0),
        called="least amount recorded (--reporting-threshold)",
    )
    sheet: str | int | None = option(
        _WRITTEN,
        kinds.Kind({"metavar": "NAME"}, types=(str, int)),
        "The sheet of a workbook, by name or number from 1. By default, the only one with data.",
    )
    encoding: str | None = option(_WRITTEN, kinds.text("NAME"), "Of a text file, such as utf-8 or cp1250.")
    delimiter: str | None = option(
        _WRITTEN,
        kinds.text("NAME"),
        "Of a text file: comma, semicolon, tab, bar, space, none or a character.",
    )
    header_row: int | None = option(
        _WRITTEN,
        kinds.whole(0),
        "The row of the column names, from 1; 0 if there is none.",
        called="row of the names (--header-row)",
    )
    decimal: str | None = option(
        _WRITTEN, kinds.text("MARK"), "The decimal mark, '.' or ','.", check=_decimal
    )
    date_order: str | None = option(
        _WRITTEN,
        kinds.choice("dmy", "mdy", "ymd"),
        "The order of day, month and year in dates like 01/02/03.",
        called="--date-order",
    )
    missing: list[str] = option(
        _WRITTEN,
        replace(kinds.several(kinds.text()), types=(str, int)),
        "Further texts that stand for no value, such as unknown or -99.",
        check=_texts,
    )
    keep_totals: bool = option(_WRITTEN, kinds.FLAG, "Take rows that look like totals as claims.", False)
    add: list[str] = option(
        _COLUMNS,
        kinds.several(COLUMN),
        "Columns to add to the amount, such as the outstanding beside the paid. A blank counts as 0.",
        check=_texts,
    )
    subtract: list[str] = option(
        _COLUMNS, kinds.several(COLUMN), "Columns to take off the amount, such as recoveries.", check=_texts
    )
    transaction: str | None = option(
        _ROWS,
        COLUMN,
        "The column of each row's type, such as payment or reserve; by default found by content.",
    )
    count_as: dict[str, str] = option(
        _ROWS,
        replace(kinds.several(kinds.text("TYPE=WAY")), types=(str, dict), wanted="text like 'Reserve=skip'"),
        "How each type counts: add, subtract, skip, or latest for a balance of which only a claim's last row "
        "counts. Like Recovery=subtract Reserve=skip.",
        check=_ways,
        python="Or a dict.",
    )
    latest: str | None = option(
        _ROWS,
        COLUMN,
        "A column of valuation dates or development periods. Each claim counts as at its latest.",
    )
    by: str | int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        start, end = (
            parse_bound(getattr(self, name), flag_of(name), self.date_order) for name in ("start", "end")
        )
        start, end = given_bounds(start, end, self.years)
        self._hold(start=start, end=end)
        if self.claim_id is None and (
            self.latest is not None or {"subtract", "latest"} & {*self.count_as.values()}
        ):
            flag = "--count-as with subtract or latest" if self.latest is None else "--latest"
            raise InputError(f"{flag} needs to know which rows are one claim: give --claim-id too.")

    @property
    def columns(self) -> dict[str, str]:
        """The column that was named for each role."""
        roles = [name for name, each in options_of(Options).items() if each.kind is COLUMN]
        return {role: str(name) for role in (*roles, "by") if (name := getattr(self, role)) is not None}

    def refuse_unused(self, source: str, *names: str) -> None:
        """An option that would do nothing shows that the source is not what the user thinks."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{flag_of(name)} does not apply to {source}: leave it out.")
