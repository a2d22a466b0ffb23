"""The values of the rows, before any is left out: flags, ids, and payments summed into claims."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estruin.data.parsing.cells import read_ids
from estruin.data.parsing.date_forms import Precision
from estruin.data.table import Column, Dates, Floats, Integers, Mask, Record, Rows
from estruin.data.window import Window
from estruin.errors import InputError

_MERGING: dict[str, np.ufunc] = {
    "dates": np.fmin,
    "reported": np.fmin,
    "deductibles": np.fmax,
    "limits": np.fmax,
    "censored": np.logical_or,
    "parts": np.add,
}


@dataclass(frozen=True, eq=False)
class Entries:
    """One value for each row, or for each claim once payments are summed. Missing amounts are NaN.

    An amount that stands in several columns has their values as its `parts`: signed, and 0 for a blank.
    """

    amounts: Floats
    dates: Dates | None = None
    reported: Dates | None = None
    deductibles: Floats | None = None
    limits: Floats | None = None
    censored: Mask | None = None
    events: Integers | None = None
    segments: NDArray[np.object_] | None = None
    parts: Floats | None = None
    #: Kept only where one claim id comes in several segments.
    ids: Integers | None = None

    def arrays(self) -> dict[str, Any]:
        return {name: values for name, values in vars(self).items() if values is not None}

    def take(self, rows: Mask | Rows) -> "Entries":
        """The entries of these rows only."""
        return Entries(**{name: values[rows] for name, values in self.arrays().items()})


@dataclass(frozen=True, eq=False)
class History:
    """The entries that are claims, and all else that `Claims` is made of."""

    entries: Entries
    precision: Precision
    window: Window
    threshold: float
    source: str
    record: Record


def without_residue(sums: Floats, sizes: Floats) -> Floats:
    """A payment and its reversal in parts leave 1e-13, not a claim. `sizes` are the sums without signs."""
    return np.where(np.abs(sums) < 1e-13 * sizes, 0, sums)


def sum_payments(entries: Entries, column: Column, record: Record) -> Entries:
    """Make one entry of the rows of each claim.

    Recoveries and reversals count with their sign. The claim has its earliest dates, its highest deductible
    and limit, and is censored if any of its rows is.
    """
    rounded = column.matches(r"^\d[.,]\d{1,5}E\+\d\d$")
    if rounded.any():
        raise InputError(
            f"The claim id {column.cite(rounded.argmax())} was rounded by a spreadsheet, so different claims "
            "may share it: export the ids as text."
        )
    ids = keys = read_ids(column)
    if entries.segments is not None:
        # A claim that hits several lines is one claim in each.
        keys = pd.MultiIndex.from_arrays([ids, entries.segments]).factorize(sort=True)[0]
        entries = replace(entries, ids=ids if keys.max() + 1 > np.unique(ids).size else None)
    claims = merged_by(entries, keys)
    record.decisions["payments"] = f"{len(ids):,} rows summed into {len(claims.amounts):,} claims by {column}"
    # These rows vanish in a sum; a claim with no amount at all is counted later.
    record.excluded["missing amount"] += int(np.isnan(entries.amounts).sum() - np.isnan(claims.amounts).sum())
    return claims


def merged_by(entries: Entries, keys: Integers) -> Entries:
    """One entry for each key."""
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    missing = np.isnan(entries.amounts[order])
    payments = np.where(missing, 0, entries.amounts[order])
    amounts = without_residue(np.add.reduceat(payments, starts), np.add.reduceat(np.abs(payments), starts))
    amounts[np.logical_and.reduceat(missing, starts)] = np.nan
    merged = {
        name: _MERGING[name].reduceat(values[order], starts)
        for name, values in entries.arrays().items()
        if name in _MERGING
    }
    return replace(entries.take(order[starts]), amounts=amounts, **merged)


def with_censoring(entries: Entries, record: Record) -> Entries:
    """Without flags of their own, the claims that reach their limit are the censored ones."""
    if entries.limits is None:
        return entries
    if over := np.sum(entries.amounts > entries.limits * (1 + 1e-9)):
        record.warnings.append(
            f"Claims above their policy limit: {over:,}. Check that the limits are in the amounts' unit, "
            "and that the amounts do not include costs outside the limit."
        )
    if entries.censored is not None:
        return entries
    censored = entries.amounts >= entries.limits * (1 - 1e-9)
    record.decisions["censoring"] = f"the claims that reach their limit: {censored.sum():,}"
    return replace(entries, censored=censored)
