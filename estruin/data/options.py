"""What the user said about a source, checked before the source is opened."""

import datetime as dt
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estruin.data.window import given_bounds, parse_bound
from estruin.errors import InputError


@dataclass(frozen=True)
class Options:
    """The keywords of `read_claims`. `columns` has the column that was named for each role."""

    columns: Mapping[str, str]
    ignore: list[str]
    missing: list[str]
    start: dt.date | None
    end: dt.date | None
    years: float | None
    reporting_threshold: float
    sheet: str | int | None
    encoding: str | None
    delimiter: str | None
    header_row: int | None
    decimal: str | None
    date_order: str | None
    keep_totals: bool

    @classmethod
    def checked(cls, columns: Mapping[str, object], **given: Any) -> "Options":
        """Refuse what makes no sense, and bring the rest into one form."""
        order, header_row = given["date_order"], given["header_row"]
        if given["decimal"] not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {given['decimal']!r}.")
        if order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order must be dmy, mdy or ymd, not {order!r}.")
        if header_row is not None and not (isinstance(header_row, int | np.integer) and header_row >= 0):
            raise InputError(f"--header-row must be a row's number, or 0 for no header, not {header_row!r}.")
        for name in ("years", "reporting_threshold"):
            value = given[name]
            allowed = value is None or (name != "years" and np.array_equal(value, 0))
            if not (allowed or (isinstance(value, numbers.Real) and 0 < float(value) < np.inf)):
                raise InputError(f"{option_of(name)} must be a positive number, not {value!r}.")
        years = None if given["years"] is None else float(given["years"])
        start, end = (parse_bound(given[name], option_of(name), order) for name in ("start", "end"))
        given["start"], given["end"] = given_bounds(start, end, years)
        given.update(years=years, reporting_threshold=float(given["reporting_threshold"] or 0))
        given.update(ignore=_texts(given["ignore"]), missing=_texts(given["missing"]))
        return cls({role: str(name) for role, name in columns.items() if name is not None}, **given)

    def refuse_unused(self, source: str, *names: str) -> None:
        """An option that would do nothing shows that the source is not what the user thinks."""
        for name in names:
            if getattr(self, name) is not None:
                raise InputError(f"{option_of(name)} does not apply to {source}: leave it out.")


def option_of(keyword: str) -> str:
    """The command line's name for a keyword."""
    return "--" + keyword.replace("_", "-")


def _texts(given: object) -> list[str]:
    return [] if given is None else [str(text).strip() for text in np.atleast_1d(np.array(given, object))]
