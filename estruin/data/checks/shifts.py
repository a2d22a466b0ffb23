"""Signs that an amount has slipped into the next column, whole or in part."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from estruin.data.columns import Roles
from estruin.data.contents import Content
from estruin.data.parsing.cells import cell_kind
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Mask, Table, quoted

_VALUE = r"^[^\pL\d]{0,3}\d[^\pL]*$"
_DATE = r"^\d{1,4}[-/.]\d\d?[-/.]\d{2,4}\b"
_DECIMALS = r"\d[.,]\d?[1-9]$|\d[.,][1-9]0$"
# By what a column holds: the cells that are worth a closer look, and whether they match or do not.
_ODD = {
    "text": (_VALUE, True),
    "nothing": (r"\d", True),
    "whole": (r"^-?\d*$", False),
    "number": (rf"\pL{{4}}|^\pL+$|{_DATE}", True),
    "date": (rf"^$|{_DATE}", False),
}
_MOST_ROWS = 2000


def shift_doubts(table: Table, roles: Roles, totals: Mask) -> Iterator[str]:
    """A sentence for each doubt."""
    places = [n for n, column in enumerate(table.columns) if column in roles.parts]
    for amount, beside in pairwise(table.columns):
        if (
            amount in roles.parts
            and beside in (*roles.free, *roles.parts)
            and (doubt := _split_amounts(table, amount, beside))
        ):
            yield doubt
            return
    if len(table) < 5 or len(table.columns) < 2:
        return
    kinds = [_holds(column) for column in table.columns]
    odd = np.zeros(len(table), bool)
    for column, kind in zip(table.columns, kinds, strict=True):
        if kind in _ODD:
            odd |= column.matches(_ODD[kind][0]) == _ODD[kind][1]
    rows = np.flatnonzero(odd & ~totals)[:_MOST_ROWS]
    moved = {
        row: right
        for row, cells in zip(rows, table.rows(rows), strict=True)
        if (right := _amount_put_back(cells, kinds, places, table.delimiter))
    }
    if moved:
        row, (place, meant) = next(iter(moved.items()))
        column = table.columns[place]
        yield (
            f"Rows whose cells seem to be shifted into the next column: {len(moved):,}. In row "
            f"{table.row_numbers[row]}, {column} was read as {quoted(column[row])}, but may be {quoted(meant)}. "
            "Correct such rows; an unquoted comma or a lost cell is the usual cause."
        )


def _holds(column: Column) -> str | None:
    """What most cells of a column are; None if they are mixed."""
    content, said = Content.of(column), meaning(column.name)
    size = len(column.sample)
    if size <= max(1, 0.2 * len(column)) and size < 100:
        spare = re.fullmatch(r"column \d+", column.name)
        if spare or (said.kind == "label" and content.numbers + content.dates > 0.5):
            return "nothing"
    if not size or (size < 4 and content.digits):
        return None
    if content.numbers >= 0.75:
        return "whole" if content.whole else "number"
    return "date" if content.dates >= 0.75 else "text" if content.numbers + content.dates <= 0.25 else None


def _fits(cell: str, kind: str | None) -> bool:
    found = cell_kind(cell)
    if kind is None or found == "missing":
        return True
    if kind == "whole":
        return found == "number" and not re.search(_DECIMALS, cell)
    return found == kind or (kind, found) == ("nothing", "text")


def _amount_put_back(
    cells: list[str], kinds: list[str | None], places: list[int], delimiter: str | None
) -> tuple[int, str] | None:
    """The place of an amount and its cell, if one cell more or less makes every cell fit its column."""
    misfits = [n for n, cell in enumerate(cells) if not _fits(cell, kinds[n])]
    if not misfits:
        return None
    for at in range(min(misfits[0], places[-1]) + 1):
        before, cell, after = cells[:at], cells[at], cells[at + 1 :]
        mended = [[*before, "", cell, *after[:-1]]] if after and not cells[-1] else []
        spilt = at and cell_kind(cell) == cell_kind(cells[at - 1]) == "text"
        if not cell or spilt or len(misfits) > 1:
            mended.append([*before, *after, ""])
        if delimiter == "," and after and re.fullmatch(r"\d{3}(\.\d+)?|\d\d", after[0]):
            mended.insert(0, [*before, f"{cell},{after[0]}", *after[1:], ""])
        for row in mended:
            if all(_fits(row[n], "number" if n in places else kinds[n]) for n in range(len(row))):
                for place in places:
                    if row[place] != cells[place] and cell_kind(row[place]) == "number":
                        return place, row[place]
    return None


def _split_amounts(table: Table, amount: Column, beside: Column) -> str | None:
    """Whole amounts, with their cents or their last three digits in the next column of many rows."""
    said = meaning(beside.name)
    spare = said.kind in ("label", "currency") or re.fullmatch(r"column \d+", beside.name)
    if not (spare or said.kind == "unknown") or beside.sample.matches(r"^\d{1,3}(\.\d\d?)?$").sum() < 3:
        return None
    cents, thousands = (beside.matches(form) for form in (r"^\d\d?$", r"^\d{3}(\.\d\d?)?$"))
    short = amount.matches(r"^\D{0,4}\d{1,3}$")
    # Codes of three digits have no cents, and do not stand beside the small amounts only.
    no_codes = beside.matches(r"\.")[thousands].any() or (not short.all() and not cents.any())
    spilt = thousands.sum() >= 3 and short[thousands].all() and (no_codes or (spare and not thousands.all()))
    if table.delimiter == "," and spilt:
        row = thousands.argmax()
        return (
            f"The amount {amount.cite(row)} has {quoted(beside[row])} beside it in {beside}, as "
            f"{thousands.sum():,} rows have. A thousands comma seems to have split them: export the "
            "amounts in quotes, or without it."
        )
    if amount.matches(r"\d[.,]\d\d?(\D|$)").any() or not np.array_equal(cents, beside.filled):
        return None
    texts = beside.sample.texts()
    values = np.array(texts, int)
    padded = any(re.fullmatch(r"0\d", text) for text in texts)
    spread = values.max() > 60 and (padded or (values.min() < 20 and values.max() > 85 and len(values) >= 10))
    if not (spread or (spare and values.max() > 60 and len(set(texts)) > min(20, len(texts) / 2))):
        return None
    return (
        f"The amounts in {amount} are whole, and {beside} seems to hold their cents, such as "
        f"{beside.sample.cite(0)}. If so, name that column 'Cents' to join them; if not, give "
        f"--ignore {beside}."
    )
