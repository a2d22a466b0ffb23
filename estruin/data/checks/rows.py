"""Signs in a table that its rows are not one whole claim each. They only warn, and change no value."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow.compute as pc

from estruin.data.columns import Roles
from estruin.data.entries import Entries
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Floats, Mask, Table, pattern_of, quoted

_LEDGER_SIDE = re.compile(r"dr?\W?cr?|s\W?h|debit\W*credit.*|soll\W*haben.*|sign|vorzeichen", re.IGNORECASE)
_NO_CLAIM = (
    r"^(ibne?r|bulk reserve|attritional|spätsch[aä]den(reserve)?|sammel(schaden|buchung)|tardifs|"
    r"premium|prämie|beitrag|prime|recovery|salvage|regress|recours|recobro|rivalsa|"
    r"cancell?ed|void(ed)?|duplicate|storn(o|iert)|annul[ée]e?|anulado|annullato|geannuleerd)"
    r"([\W\d]*$| reserve)"
)
_LARGEST = 200


def table_doubts(
    table: Table, found: Roles, entries: Entries, left_out: Mask, typed: Column | None
) -> Iterator[str]:
    """A sentence for each doubt. `entries` has one for each row, and `typed` is the column of their types."""
    roles, free = found.columns, found.free
    amount, amounts = roles["amount"], np.where(left_out, np.nan, entries.amounts)
    yield from _cut_last_cell(table, amount)
    for column in free:
        if column is not typed:
            yield from _unused_column(column)
    if not roles.keys() & {"censored", "limit"}:
        yield from _unused_censoring(free, amount)
    yield from _odd_large_rows([column for column in table.columns if column is not typed], roles, amounts)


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
        yield (
            f"Column {column} seems to mark debits and credits, but every amount was taken with its own sign. "
            "--count-as says how each mark counts."
        )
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


def _odd_large_rows(columns: list[Column], roles: Mapping[str, Column], amounts: Floats) -> Iterator[str]:
    """The tail rests on the largest rows, so one that is no claim does most harm there."""
    amount = roles["amount"]
    rows = np.argpartition(-amounts, min(_LARGEST, len(amounts) - 1))[:_LARGEST]
    rows = rows[amounts[rows] > 0]
    rows = rows[np.argsort(-amounts[rows], kind="stable")]
    for column in columns:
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
