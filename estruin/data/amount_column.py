"""Which column holds the amounts, where the user has not said."""

import re
from itertools import pairwise
from typing import Literal

import numpy as np

from estruin.data.contents import Content
from estruin.data.parsing.currencies import currency_in
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Record, Table, listed
from estruin.errors import InputError


def _standing(content: Content, alone: bool) -> Literal["named", "spoilt", "possible", "unnamed"] | None:
    """How strong a column's claim to be the amount is."""
    name, numeric = meaning(content.column.name), content.numbers >= 0.5
    if name.kind == "amount":
        # With bad or no cells it stays in the running, or another column would be read in its place.
        empty = not len(content.column.sample)
        spoilt = content.dates < 0.5 and (content.digits >= 0.5 or (name.complete and content.digits))
        return "named" if numeric or (spoilt and name.complete) else "spoilt" if spoilt or empty else None
    if numeric and name.kind in ("maybe amount", "reserve"):
        return "possible"
    if numeric and name.kind in ("id", "claim id", "date") and name.senses & {"amount", "loss"}:
        # "Incurred at year end" is money if it has cents, which neither ids nor dates do.
        cents = content.column.sample.matches(r"[.,]\d*[1-9]").mean() > 0.3
        return "possible" if cents and not (name.kind == "date" and "date" in name.senses) else None
    if not numeric or name.kind not in ("claim", "unknown"):
        return None
    if not alone and (content.serial or content.calendar_numbers or (name.kind == "claim" and content.coded)):
        return None
    return "possible" if name.kind == "claim" or currency_in(content.column.name) else "unnamed"


def _is_plainly_the_amount(name: str) -> bool:
    said = meaning(name)
    return said.complete and ("vague" not in said.senses or bool(said.senses & {"claim", "loss"}))


def _may_be_left_beside(amount: Column, other: Column) -> bool:
    """Payments are not the cost while something is outstanding. Any other amount may include the reserve."""
    senses = meaning(amount.name).senses
    only_paid = "paid" in senses and "incurred" not in senses
    return meaning(other.name).kind == "reserve" and not (only_paid and other.matches("[1-9]").any())


def _refuse_unsplit_rows(columns: list[Column]) -> None:
    """Under the one name "year,amount", the cell "2020,125" is not 2020.125."""
    for column in columns:
        mark = re.search(r"[,;|](?=\S)", column.name)
        if mark and not currency_in(column.name) and column.sample.matches(re.escape(mark[0])).any():
            raise InputError(
                f"Each row is a single cell under {column}, as when a spreadsheet opens a CSV "
                "file with the wrong delimiter: use the original file, or split the cells into columns."
            )


def choose_amount(free: list[Column], alone: bool, record: Record) -> Column:
    """Choose the amounts among the columns that have no other role, or ask the user to."""
    if alone:
        _refuse_unsplit_rows(free)
    contents = [Content.of(column) for column in free]
    standing = {content: _standing(content, alone) for content in contents}
    named, spoilt, possible, unnamed = (
        [content for content in contents if standing[content] == wanted]
        for wanted in ("named", "spoilt", "possible", "unnamed")
    )
    # Beside another column of numbers, "Loss" 1, 2, 3 numbers the losses.
    others = len(named + possible + unnamed) > 1
    named = [c for c in named if not (others and meaning(c.column.name).senses == {"loss"} and c.serial)]
    if len(named) == 1 and _is_plainly_the_amount(named[0].column.name):
        # Beside "Amount", a column "Claim" of whole numbers names the claim.
        rivals = [c for c in possible if meaning(c.column.name).kind != "claim" or not c.whole]
        rivals = [c for c in rivals if not _may_be_left_beside(named[0].column, c.column)]
    else:
        rivals = possible + [content for content in unnamed if content.varied or not (named or possible)]
    candidates = [content.column for content in contents if content in (named or spoilt) + rivals]
    if len(candidates) > 1:
        raise InputError(
            f"Several columns could be the claim amount: {listed(candidates)}. Choose one with --amount, and "
            "give --add any others that are part of the cost, as the outstanding is beside the paid."
        )
    if not candidates or meaning(candidates[0].name).kind == "reserve":
        shown = listed(column for column in free if column.filled.any()) or "none"
        also = ", or check --delimiter and --header-row" if alone else ""
        raise InputError(
            f"No column looks like claim amounts (there are: {shown}): name it with --amount{also}."
        )
    chosen, said = Content.of(candidates[0]), meaning(candidates[0].name)
    sure = named and said.complete and "policy" not in said.senses
    if not sure and not alone and (chosen.one_length or (chosen.coded and not named)):
        record.warnings.append(
            f"Column {candidates[0]} was taken as the amount, but its cells could be ids or codes, such "
            f"as {candidates[0].sample.cite(0)}. --amount confirms or changes this."
        )
    why = "by its name" if named or possible else "the only column of numbers that are not ids or dates"
    record.decisions["amount column"] = f"{candidates[0]}, {why}"
    return candidates[0]


def is_named_amount(column: Column) -> bool:
    return _standing(Content.of(column), alone=False) == "named"


def cents_column(table: Table, free: list[Column]) -> tuple[Column, Column] | None:
    """Whole units, and beside them a column that says it holds their cents."""
    for units, cents in pairwise(table.columns):
        if cents in free and "cents" in meaning(cents.name).senses and cents.filled.any():
            whole = ~units.matches(r"[.,]\d\d?(\D|$)")
            if np.all(whole & cents.matches(r"^(\d\d?|-)?$")) and Content.of(units).numbers >= 0.5:
                return units, cents
    return None
