"""The values of the rows, before any is left out: flags, ids, and payments summed into claims."""

import re
from dataclasses import dataclass, fields, replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from estruin.data.parsing.dates import Dates
from estruin.data.table import Column, Mask, Record, Rows, is_missing, plain, quoted
from estruin.errors import InputError

_YES = re.compile(r"1([.,]0+)?|t|true|y|yes|x|j|ja|wahr|waar|o|oui|vrai|s|si|vero|verdadero|censored")
_NO = re.compile(r"0([.,]0+)?|f|false|n|no|nein|falsch|nee|onwaar|non|faux|falso|uncensored")


@dataclass(frozen=True, eq=False)
class Entries:
    """One value for each row, or for each claim once payments are summed. Missing amounts are NaN."""

    amounts: NDArray[np.float64]
    dates: Dates | None = None
    deductibles: NDArray[np.float64] | None = None
    limits: NDArray[np.float64] | None = None
    censored: Mask | None = None
    events: NDArray[np.int64] | None = None
    segments: NDArray[np.object_] | None = None

    def take(self, rows: Mask | Rows) -> "Entries":
        """The entries of these rows only."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return Entries(**{name: array[rows] for name, array in values.items() if array is not None})


def read_flags(column: Column) -> Mask:
    """Read yes and no in their usual spellings. A blank is no."""
    codes, texts = column.codes()
    for code, text in enumerate(texts):
        if not is_missing(text) and not (_YES.fullmatch(plain(text)) or _NO.fullmatch(plain(text))):
            raise InputError(
                f"Cannot read {column.cite(np.argmax(codes == code))} of column {quoted(column.name)} as yes "
                "or no: use 1 for a censored claim and 0 for the others."
            )
    return np.array([bool(_YES.fullmatch(plain(text))) for text in texts], bool)[codes]


def read_ids(column: Column) -> NDArray[np.int64]:
    """Number the ids from 0 in order of appearance. Each row without an id gets a number of its own."""
    encoded = column.cells.dictionary_encode()
    codes = np.array(encoded.indices, np.int64)
    short = np.flatnonzero(np.asarray(pc.binary_length(encoded.dictionary)) <= 6)
    without_digits = short[~np.asarray(pc.match_substring_regex(encoded.dictionary.take(short), r"\d"))]
    unknown = [code for code in without_digits if is_missing(encoded.dictionary[code].as_py())]
    blank = np.isin(codes, unknown)
    codes[blank] = len(encoded.dictionary) + np.arange(blank.sum())
    return codes


def sum_payments(entries: Entries, column: Column, record: Record) -> Entries:
    """Make one entry of the rows of each claim.

    Recoveries and reversals count with their sign. The claim has its earliest date, its highest deductible
    and limit, and is censored if any of its rows is.
    """
    rounded = column.matches(r"^\d[.,]\d{1,5}E\+\d\d$")
    if rounded.any():
        raise InputError(
            f"The claim id {column.cite(rounded.argmax())} was rounded by a spreadsheet, so different claims "
            "may share it: export the ids as text."
        )
    ids = read_ids(column)
    order = np.argsort(ids, kind="stable")
    starts = np.flatnonzero(np.diff(ids[order], prepend=-1))
    missing = np.isnan(entries.amounts[order])
    payments = np.where(missing, 0, entries.amounts[order])
    amounts = np.add.reduceat(payments, starts)
    # A payment and its reversal in parts leave 1e-13, not a claim.
    amounts[np.abs(amounts) < 1e-13 * np.add.reduceat(np.abs(payments), starts)] = 0
    amounts[np.logical_and.reduceat(missing, starts)] = np.nan
    summed = replace(entries.take(order[starts]), amounts=amounts)
    for name, rule in (
        ("dates", np.fmin),
        ("deductibles", np.fmax),
        ("limits", np.fmax),
        ("censored", np.logical_or),
    ):
        if (values := getattr(entries, name)) is not None:
            summed = replace(summed, **{name: rule.reduceat(values[order], starts)})
    record.decisions["payments"] = (
        f"{len(ids):,} rows summed into {len(starts):,} claims by {quoted(column.name)}"
    )
    # These rows vanish in a sum; a claim with no amount at all is counted later.
    record.excluded["missing amount"] += int(missing.sum() - np.isnan(amounts).sum())
    return summed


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
