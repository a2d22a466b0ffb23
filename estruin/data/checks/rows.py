"""Signs in a table that its rows are not one whole claim each. They only warn, and change no value."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow.compute as pc

from estruin.data.entries import Entries
from estruin.data.parsing.cells import read_ids
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Dates, Floats, Integers, Mask, Table, pattern_of, quoted

_LEDGER_SIDE = re.compile(r"dr?\W?cr?|s\W?h|debit\W*credit.*|soll\W*haben.*|sign|vorzeichen", re.IGNORECASE)
_NO_CLAIM = (
    r"^(ibne?r|bulk reserve|attritional|spätsch[aä]den(reserve)?|sammel(schaden|buchung)|tardifs|"
    r"premium|prämie|beitrag|prime|recovery|salvage|regress|recours|recobro|rivalsa|"
    r"cancell?ed|void(ed)?|duplicate|storn(o|iert)|annul[ée]e?|anulado|annullato|geannuleerd)"
    r"([\W\d]*$| reserve)"
)
_LARGEST = 200


def table_doubts(
    table: Table, roles: Mapping[str, Column], free: list[Column], entries: Entries, totals: Mask
) -> Iterator[str]:
    """A sentence for each doubt. `entries` has one for each row; `free` has the columns without a role."""
    amount, amounts = roles["amount"], np.where(totals, np.nan, entries.amounts)
    yield from _cut_last_cell(table, amount)
    for column in free:
        yield from _unused_column(column)
    if not roles.keys() & {"censored", "limit"}:
        yield from _unused_censoring(free, amount)
    yield from _odd_large_rows(table, roles, amounts)
    valued = list(filter(_holds_valuations, free))
    if "claim_id" in roles:
        column = roles["claim_id"]
        ids = read_ids(column.blanked(totals))
        yield from _running_totals(amount, amounts, ids, valued)
        yield from _payments_apart(column, amount, amounts)
        if entries.dates is not None:
            yield from _ids_across_dates(column, ids, roles["date"], entries.dates)
    elif named := [column.blanked(totals) for column in free if _names_claims(column)]:
        for column in named:
            yield from _repeated_ids(column)
    elif valued:
        yield (
            f"Column {valued[0]} suggests a triangle, or claims valued at several dates, but "
            "each row was taken as one claim. Keep one row for each claim, with its latest amount."
        )


def _holds_valuations(column: Column) -> bool:
    """Several valuation dates or development years, each shared by many rows."""
    said, cells = meaning(column.name), column.sample
    named = (
        said.complete and "valuation" in said.senses and not said.senses & {"unrelated", "amount", "label"}
    )
    return named and 1 < len(cells.codes()[1]) <= len(cells) / 2 and bool(cells.matches(r"\d").all())


def _cut_last_cell(table: Table, amount: Column) -> Iterator[str]:
    """A file cut off inside its last amount still parses; only the missing decimals show it."""
    if not table.unfinished or amount.name != table.columns[-1].name or len(amount) < 10:
        return
    *endings, last = (pattern_of(cell)[-3:] for cell in amount.cells[-200:].to_pylist())
    if set(endings) - {""} in ({".99"}, {",99"}) and last not in endings:
        yield (
            f"The file may be cut off: it ends without a line end at {amount.cite(len(amount) - 1)}, "
            "which lacks the two decimals of the other amounts."
        )


def _unused_column(column: Column) -> Iterator[str]:
    said = meaning(column.name)
    if _LEDGER_SIDE.fullmatch(column.name) and len(column.sample.codes()[1]) == 2:
        yield f"Column {column} seems to mark debits and credits, but every amount was taken with its own sign."
    counts_claims = said.kind == "count" and said.senses & {"claim", "loss"}
    if counts_claims and column.sample.matches(r"^([2-9]|\d\d+)$").any():
        yield f"Column {column} suggests that a row can hold several claims, but each was taken as one."


def _unused_censoring(free: list[Column], amount: Column) -> Iterator[str]:
    for column in free:
        kind = meaning(column.name).kind
        if kind in ("censored", "limit"):
            at_limit = np.asarray(pc.equal(column.cells, amount.cells)) & column.matches("[1-9]")
            if np.any(at_limit if kind == "limit" else column.matches("^(1|true|y|yes)$")):
                yield (
                    f"Column {column} suggests that some claims are cut off at a policy limit, which makes "
                    f"the tail look lighter than it is. Give --{kind} {column} to allow for that."
                )
                return


def _odd_large_rows(table: Table, roles: Mapping[str, Column], amounts: Floats) -> Iterator[str]:
    """The tail rests on the largest rows, so one that is no claim does most harm there."""
    amount = roles["amount"]
    rows = np.argpartition(-amounts, min(_LARGEST, len(amounts) - 1))[:_LARGEST]
    rows = rows[amounts[rows] > 0]
    rows = rows[np.argsort(-amounts[rows], kind="stable")]
    for column in table.columns:
        if (odd := column.take(rows).matches(_NO_CLAIM)).any():
            row = rows[odd.argmax()]
            yield (
                f"The amount {amount.cite(row)} is marked {quoted(column[row])}, but was taken as a claim. "
                "Delete such rows if they are not single, valid claims."
            )
            break
    if "claim_id" in roles:
        return
    if (undone := np.isin(amounts[rows], -amounts[amounts < 0])).any():
        row = rows[undone.argmax()]
        yield (
            f"The amount {amount.cite(row)} was kept, though "
            f"{amount.cite(np.argmax(amounts == -amounts[row]))} may reverse it. Sum the rows of each claim "
            "with --claim-id, or delete both."
        )
    # Even with a tail index of 1, only one history in two hundred has such a gap.
    if len(rows) >= 20 and (ratio := amounts[rows[0]] / amounts[rows[1]]) > 200:
        yield (
            f"The largest amount, {amount.cite(rows[0])}, is {ratio:,.0f} times the next: check that it is "
            "not an id, a total or in another unit."
        )


def _running_totals(amount: Column, amounts: Floats, ids: Integers, valued: list[Column]) -> Iterator[str]:
    """Payments go up and down from row to row. Amounts to date, or copies of one amount, seldom fall."""
    rows = np.flatnonzero(amounts > 0)
    rows = rows[np.argsort(ids[rows], kind="stable")]
    steps = np.diff(amounts[rows])[np.diff(ids[rows]) == 0]
    if not len(steps):
        return
    if "cumulative" in meaning(amount.name).senses:
        sign = "its name suggests"
    elif valued:
        sign = f"column {valued[0]} suggests"
    elif len(steps) >= 20 and np.mean(steps >= 0) > 0.9:
        sign = "they seldom fall within a claim, which suggests"
    else:
        return
    yield (
        f"The amounts in {amount} were summed by claim, but {sign} that each is the claim's "
        "total so far. If so, the sums are too large: keep only the latest row of each claim."
    )


def _payments_apart(column: Column, amount: Column, amounts: Floats) -> Iterator[str]:
    """Payments on one claim that the sum missed, which makes the claims more and smaller."""
    ids = column.cells.unique()
    alike = pc.utf8_ltrim(pc.utf8_lower(ids.filter(pc.not_equal(ids, ""))), "0").value_counts()
    if len(twice := alike.filter(pc.greater(alike.field("counts"), 1))):
        yield (
            f"Some ids in {column}, such as {quoted(twice[0]['values'].as_py())}, differ only in letter case "
            "or leading zeros, and were taken as different claims. If they are one, write them alike."
        )
    if (blank := ~column.filled & (amounts > 0)).any():
        yield (
            f"Amounts without a claim id: {blank.sum():,}, such as {amount.cite(blank.argmax())}. Each was "
            f"taken as a claim; if they belong to the claim above, fill {column} down."
        )


def _ids_across_dates(column: Column, ids: Integers, date: Column, dates: Dates) -> Iterator[str]:
    """One claim has one date of loss. Several show that ids are used again, perhaps anew each year."""
    if not meaning(date.name).senses & {"event", "loss", "claim", "year"}:
        return
    dated = np.flatnonzero(~np.isnat(dates))
    seen = np.empty(ids.max() + 1, dates.dtype)
    seen[ids[dated]] = dates[dated]
    differ = dated[seen[ids[dated]] != dates[dated]]
    if len(differ):
        yield (
            f"The claim id {column.cite(differ[0])} has several dates in {date}. Its rows were "
            "summed, at the earliest date; if ids are used again for other claims, make them unique."
        )


def _names_claims(column: Column) -> bool:
    """A column called "Claim" does so if it has codes or whole numbers, not amounts or descriptions."""
    kind = meaning(column.name).kind
    return kind == "claim id" or (kind == "claim" and bool(column.sample.matches(r"^[\pL\d/_-]*\d$").all()))


def _repeated_ids(column: Column) -> Iterator[str]:
    ids = read_ids(column)
    counts = np.bincount(ids)
    if counts.max() > 1:
        yield (
            f"Ids in column {column} are repeated ({np.sum(counts > 1):,} of them, such as "
            f"{column.cite(np.argmax(counts[ids] > 1))}), and each row was taken as a claim. If the rows "
            f"are payments on one claim, sum them with --claim-id {column}."
        )
