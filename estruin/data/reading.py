"""The steps from a source to a history: cells, entries, what is left out, and the window."""

from typing import Any

import numpy as np

from estruin.data.checks.reports import with_possible_reports
from estruin.data.checks.totals import would_matter
from estruin.data.entries import Entries, History, with_censoring
from estruin.data.formats.sources import read_table, source_name
from estruin.data.options import Options
from estruin.data.roles import read_entries
from estruin.data.table import Mask, Record, quoted
from estruin.data.window import decide_window, outside_window
from estruin.errors import InputError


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
    entries = with_possible_reports(entries, precision, record)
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
    negative = -amounts[(amounts < 0) & ~outside]
    # The reversal of a whole claim, and a file of mostly negative amounts, have warnings of their own.
    reversals = len(negative) and np.isin(negative, amounts[keep]).all() and "claim_id" not in record.columns
    if not reversals and len(negative) <= keep.sum() and would_matter(negative, amounts[keep]):
        record.warnings.append(
            f"Negative amounts were left out: {len(negative):,}, which come to {-negative.sum():,.2f} beside "
            f"claims of {amounts[keep].sum():,.2f}; the largest is {-negative.max():,.2f}. If they are "
            "recoveries or corrections, each must be summed with its claim (--claim-id)."
        )
    return entries.take(keep)
