"""Dates of report that cannot be right."""

import datetime as dt
from dataclasses import replace

import numpy as np

from estruin.data.entries import Entries
from estruin.data.parsing.date_forms import Precision
from estruin.data.parsing.dates import NO_DATE
from estruin.data.table import Record, quoted
from estruin.data.window import period_starts

_FAR_AHEAD = np.timedelta64(20 * 365, "D")


def with_possible_reports(entries: Entries, precision: Precision, record: Record) -> Entries:
    """Take a report before the loss, or on a placeholder far in the future, as not known, and say so."""
    dates, reported = entries.dates, entries.reported
    if dates is None or reported is None or np.isnat(dates).all():
        return replace(entries, reported=None)
    name, loss = quoted(record.columns["reported"]), quoted(record.columns["date"])
    early = reported < period_starts(dates, precision)
    far = reported > max(np.nanmax(dates), np.datetime64(dt.date.today())) + _FAR_AHEAD
    # If most are early the column is something else, and the rest of it is no better.
    useless = early.sum() > np.sum(~np.isnat(reported)) / 2
    for wrong, when in ((early, "before their date of loss"), (far, "far in the future")):
        if wrong.any():
            first = wrong.argmax()
            record.warnings.append(
                f"Claims reported {when}: {wrong.sum():,}, such as that of {entries.amounts[first]:,.10g} "
                f"with {dates[first]} in {loss} and {reported[first]} in {name}. "
                f"{'All' if useless else 'Their'} dates of report were taken as not known. Correct them, "
                f"check --date and --reported, or give --ignore {name}."
            )
    return replace(entries, reported=None if useless else np.where(early | far, NO_DATE, reported))
