"""A claim history with the record of how it was read, and the function that reads one."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import IO, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from estruin._support.declarations import signature_of
from estruin.data.checks.history import doubts
from estruin.data.entries import History
from estruin.data.options import Options
from estruin.data.parsing.date_forms import Precision
from estruin.data.reading import read
from estruin.data.window import by_year
from estruin.errors import InputError, warn

_ARRAYS = {
    "amounts": "f8",
    "dates": "M8[D]",
    "deductibles": "f8",
    "limits": "f8",
    "censored": "?",
    "events": "i8",
    "reported": "M8[D]",
}


@dataclass(frozen=True, eq=False, repr=False)
class Claims:
    """The claims of one portfolio over one observation window.

    Make one with `read_claims`, `Claims.from_frame` or `load_dataset`. The arrays are read-only, have one
    entry for each claim, and keep the order of the source. Each parameter is also an attribute.

    Parameters
    ----------
    amounts
        The claims, positive and finite, in the source's own money unit.
    dates
        Their dates (``datetime64[D]``), or None. A claim without a date has NaT. A longer period
        becomes its first day.
    date_precision
        "day", "month", "quarter", "half-year" or "year": how much of each date is known.
    years
        The length of the observation window, or None if neither dates nor the user gave it.
    start, end
        The first and the last day of the window, where they are known.
    window
        How the window was decided, in words.
    reporting_threshold
        The amount under which claims are not in the history; 0 if none was declared.
    deductibles, limits
        Each claim's deductible (0 for none) and policy limit (inf for none), or None.
    censored
        True where the loss is only known to be at least the amount, or None.
    events
        A whole number for each claim, shared by the claims of one event, or None.
    excluded
        How many rows were left out, by reason.
    warnings
        What is doubtful about the history, in sentences.
    source
        The file's name, or a description of where the claims came from.
    columns
        The source's column for each role: "amount", "date" and so on.
    decisions
        Each choice made in reading, in words, by topic.
    reported
        When each claim entered the file (``datetime64[D]``), or None. It is NaT where that is not known, is as
        precise as `dates` or more so, and may lie after `end`.
    """

    amounts: NDArray[np.float64]
    dates: NDArray[np.datetime64] | None = None
    date_precision: Precision = "day"
    years: float | None = None
    start: dt.date | None = None
    end: dt.date | None = None
    window: str = "as given"
    reporting_threshold: float = 0.0
    deductibles: NDArray[np.float64] | None = None
    limits: NDArray[np.float64] | None = None
    censored: NDArray[np.bool_] | None = None
    events: NDArray[np.int64] | None = None
    excluded: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    source: str = "data in memory"
    columns: Mapping[str, str] = field(default_factory=dict)
    decisions: Mapping[str, str] = field(default_factory=dict)
    reported: NDArray[np.datetime64] | None = None

    def __post_init__(self) -> None:
        for name, dtype in _ARRAYS.items():
            if getattr(self, name) is None:
                continue
            values = np.array(getattr(self, name), dtype=dtype)
            if values.ndim != 1 or values.shape != np.shape(self.amounts):
                raise InputError(f"{name} must be a flat list with one value for each claim.")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        if not (len(self) and np.all(np.isfinite(self.amounts) & (self.amounts > 0))):
            raise InputError(
                "Claims needs at least one amount, and only positive, finite ones; "
                "read_claims leaves out and counts the others."
            )
        if self.years is not None:
            if not 0 < self.years < np.inf:
                raise InputError(f"years must be a positive number, not {self.years}.")
            object.__setattr__(self, "years", float(self.years))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, **options: Any) -> Claims:
        """Take the claims from a DataFrame, with the rules and the keywords of `read_claims`.

        Parameters
        ----------
        frame
            A row for each claim.
        **options
            The keywords of `read_claims`.

        Returns
        -------
        Claims

        Examples
        --------
        >>> frame = pd.DataFrame({"policy": [11, 12, 13], "loss": [250.0, 0.0, 900.0]})
        >>> claims = Claims.from_frame(frame, years=2)
        >>> claims.amounts, claims.excluded
        (array([250., 900.]), {'zero amount': 1})
        """
        return read_claims(frame, **options)

    def __len__(self) -> int:
        return len(self.amounts)

    def __repr__(self) -> str:
        period = "" if self.years is None else f" in {self.years:.4g} years"
        left_out = "".join(f"; {count:,} left out: {reason}" for reason, count in self.excluded.items())
        return f"<Claims: {len(self):,} claims{period} from {self.source}{left_out}>"

    def by_year(self) -> pd.DataFrame:
        """Tabulate the dated claims by calendar year, years without a claim included.

        Returns
        -------
        DataFrame
            Columns year, observed (the share of that year inside the window), claims, total and largest.
            It has no rows if there are no dates.
        """
        return by_year(self.amounts, self.dates, self.start, self.end)

    def to_dict(self) -> dict[str, Any]:
        """Describe the history in plain values, as `estruin inspect --json` prints it.

        Returns
        -------
        dict
            The count, sum and range of the claims, their window, `by_year`, and how they were read.
        """
        dated = np.empty(0) if self.dates is None else self.dates[~np.isnat(self.dates)]
        reported = np.empty(0) if self.reported is None else self.reported[~np.isnat(self.reported)]
        return {
            "source": self.source,
            "claims": len(self),
            "total": float(self.amounts.sum()),
            "smallest": float(self.amounts.min()),
            "median": float(np.median(self.amounts)),
            "largest": float(self.amounts.max()),
            "first_date": str(dated.min()) if len(dated) else None,
            "last_date": str(dated.max()) if len(dated) else None,
            "date_precision": self.date_precision if len(dated) else None,
            "with_report_date": len(reported),
            "last_report_date": str(reported.max()) if len(reported) else None,
            "years": self.years,
            "start": self.start and self.start.isoformat(),
            "end": self.end and self.end.isoformat(),
            "window": self.window,
            "reporting_threshold": self.reporting_threshold,
            "censored": 0 if self.censored is None else int(self.censored.sum()),
            "excluded": dict(self.excluded),
            "columns": dict(self.columns),
            "decisions": dict(self.decisions),
            "by_year": self.by_year().to_dict("records"),
            "warnings": list(self.warnings),
        }


def _read_claims(source: Any, **keywords: Any) -> Claims:
    return claims_of(read(source, Options(**keywords)), aloud=True)


@signature_of(_read_claims, Options)
def read_claims(  # type: ignore[empty-body]
    source: str | os.PathLike[str] | IO[Any] | pd.DataFrame | ArrayLike,
    *,
    amount: str | int | None = None,
    date: str | int | None = None,
    start: str | int | dt.date | None = None,
    end: str | int | dt.date | None = None,
    years: float | None = None,
    reporting_threshold: float | None = None,
    deductible: str | int | None = None,
    limit: str | int | None = None,
    censored: str | int | None = None,
    claim_id: str | int | None = None,
    event: str | int | None = None,
    ignore: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header_row: int | None = None,
    decimal: Literal[".", ","] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    missing: str | Sequence[str] | None = None,
    keep_totals: bool = False,
    reported: str | int | None = None,
    add: str | int | Sequence[str | int] | None = None,
    subtract: str | int | Sequence[str | int] | None = None,
    transaction: str | int | None = None,
    count_as: Mapping[str, str] | Sequence[str] | None = None,
    latest: str | int | None = None,
) -> Claims:
    """Read a claim history from a file or a frame, as people keep them.

    What is not given is worked out from the content, and recorded in `Claims.decisions`. What is truly
    ambiguous raises an error that names the row and the option that settles it: the command line's
    ``--date-order`` is ``date_order`` here. Rows that are no claims are counted in `Claims.excluded`.

    Parameters
    ----------
    source
        The path of delimited text (gzipped or not), a workbook (.xlsx, .xlsb, .xls, .ods) or a Parquet file;
        "-" for standard input; an open file; or a DataFrame, a Series or an array. Give any of its
        columns by name, or by number from 1.
    {options}

    Returns
    -------
    Claims
        The claims, their window, and what was decided and left out.

    Raises
    ------
    InputError
        If the source cannot be read, or could be read in two ways.

    Warns
    -----
    EstruinWarning
        For each of `Claims.warnings`.

    Examples
    --------
    >>> import io
    >>> export = "Schadentag;Betrag\\n14.01.2023;1.250,50 €\\n20.12.2024;980,00 €\\nSumme;2.230,50 €\\n"
    >>> claims = read_claims(io.StringIO(export))
    >>> claims.amounts.tolist(), claims.years, claims.excluded
    ([1250.5, 980.0], 2.0, {'total row': 1})
    """


def read_with_paid(source: Any, outstanding: str, **keywords: Any) -> tuple[Claims, NDArray[np.float64]]:
    """The claims with a column of reserves added, and each without it."""
    added = [*keywords.pop("add", ()), outstanding]
    options = Options(add=added, **keywords)
    history = read(source, options)
    parts, amounts = history.entries.parts, history.entries.amounts
    assert parts is not None
    # A negative reserve is a recovery to come, and leaves no range above the paid.
    paid = np.clip(amounts - parts[:, -1 - len(options.subtract)], 0, amounts)
    return claims_of(history, aloud=True), paid


def claims_of(history: History, *, aloud: bool) -> Claims:
    """The public form of a history, with its doubts; `aloud` also gives them as warnings."""
    arrays, window, record = history.entries.arrays(), history.window, history.record
    arrays = {name: values for name, values in arrays.items() if name in _ARRAYS}
    warnings = (*record.warnings, *doubts(history))
    for message in warnings if aloud else ():
        warn(message)
    return Claims(
        **{name: values for name, values in arrays.items() if not pd.isna(values).all()},
        date_precision=history.precision,
        years=window.years,
        start=window.start,
        end=window.end,
        window=window.how,
        reporting_threshold=history.threshold,
        excluded=dict(+record.excluded),
        warnings=warnings,
        source=history.source,
        columns=record.columns,
        decisions=record.decisions,
    )


def observed_years(claims: Claims) -> float:
    """The length of the observation window, which must be known."""
    if claims.years is None:
        raise InputError(
            "The claims have no dates that show how long they were observed: "
            "give the length of the period with --years (years= in Python), or a date column with --date."
        )
    return claims.years
