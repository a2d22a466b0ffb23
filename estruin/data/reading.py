"""Read a claim history: from any source, through the judgement of this folder, to `Claims`."""

import datetime as dt
import os
from collections.abc import Sequence
from typing import IO, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.declarations import signature_of
from estruin.data.claims import Claims, claims_of
from estruin.data.entries import Entries, History, with_censoring
from estruin.data.formats.sources import read_table, source_name
from estruin.data.options import Options
from estruin.data.roles import read_entries
from estruin.data.table import Mask, Record, quoted
from estruin.data.window import decide_window, outside_window
from estruin.errors import InputError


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
) -> Claims:
    """Read a claim history from a file or a frame, as people keep them.

    What is not given is worked out from the content, and recorded in `Claims.decisions`. What is truly
    ambiguous raises an error that names the row and the option that settles it: the command line's
    ``--date-order`` is ``date_order`` here. Rows that are no claims are counted in `Claims.excluded`.

    Parameters
    ----------
    source
        The path of delimited text (gzipped or not), a workbook (.xlsx, .xls, .ods) or a Parquet file;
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


def read(source: Any, options: Options) -> History:
    """Read a source, leave out what is no claim, and decide the window."""
    record = Record()
    entries, precision = read_entries(read_table(source, options, record), options, record)
    outside, observed = np.zeros(len(entries.amounts), bool), np.empty(0, "M8[D]")
    if entries.dates is not None:
        outside = outside_window(entries.dates, options.start, options.end)
        # A nil claim or a small one is no claim, but its date shows that the time was observed.
        observed = entries.dates[~outside & ~np.isnan(entries.amounts)]
    entries = with_censoring(_leave_out(entries, outside, options.reporting_threshold, record), record)
    window = decide_window(observed, precision, options.start, options.end, options.years, record)
    return History(entries, precision, window, options.reporting_threshold, source_name(source), record)


def _leave_out(entries: Entries, outside: Mask, threshold: float, record: Record) -> Entries:
    """Keep the claims, and count each other entry under the first reason that fits it."""
    amounts = entries.amounts
    reasons = {
        "missing amount": np.isnan(amounts),
        "zero amount": amounts == 0,
        "negative amount": amounts < 0,
        "outside the window": outside,
        "under the reporting threshold": amounts < threshold,
    }
    keep = np.ones(len(amounts), bool)
    for reason, rows in reasons.items():
        record.excluded[reason] += int(np.sum(rows & keep))
        keep &= ~rows
    if not keep.any():
        counts = ", ".join(f"{reason}: {count:,}" for reason, count in (+record.excluded).items())
        raise InputError(
            f"No claims are left in column {quoted(record.columns['amount'])} ({counts}): check --amount, "
            "the sign of the amounts, the window and the reporting threshold."
        )
    return entries.take(keep)
