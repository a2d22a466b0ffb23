"""Money in other columns than those that were read, and columns that must not be added together."""

import re
from collections.abc import Iterator, Mapping
from itertools import combinations, product

import numpy as np

from estruin.data.columns import Roles
from estruin.data.contents import Content, rough_values
from estruin.data.entries import Entries
from estruin.data.parsing.amounts import survey
from estruin.data.parsing.currencies import currency_in, first_other
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Floats, Mask, Record, listed
from estruin.errors import InputError

_MATTERS = 0.01
_OF_A_CLAIM = {"amount", "loss", "reserve", "recovery", "handling"}


def refuse_different_currencies(columns: list[Column]) -> None:
    """The cells of a column show its currency, or else its name does."""
    stated = {}
    for column in columns:
        signs = [sign for _, form in survey(column.sample).forms for sign in form.signs]
        if sign := signs[0] if signs else currency_in(column.name):
            stated[column] = sign
    if first_other(stated.values()) is not None:
        shown = " and ".join(f"{column} in {sign}" for column, sign in stated.items())
        raise InputError(f"The columns to add have mixed currencies, {shown}: convert them to one first.")


def check_money(roles: Roles, entries: Entries, totals: Mask, given: bool, record: Record) -> None:
    """List the numbers that were not read, and warn of those that could move the total.

    An amount that was `given` is the user's choice among the columns, and is doubted only where the names
    show it to be a part.
    """
    amounts = np.where(totals, 0, np.nan_to_num(entries.amounts))
    if entries.parts is not None:
        record.warnings += _wrong_parts(roles.parts, entries.parts[~totals])
    contents = [content for content in map(Content.of, roles.free) if _holds_figures(content)]
    if contents:
        record.decisions["other numbers"] = "not read: " + listed(content.column for content in contents)
    read = set().union(*(meaning(column.name).senses for column in roles.parts))
    decimal = "," if "decimal comma" in record.decisions["amounts"] else "."
    others = {
        content.column: np.where(totals, 0, rough_values(content.column, decimal))
        for content in contents
        if _could_be_a_cost(content) and (not given or _is_another_part(content.column, read))
    }
    size = np.abs(amounts).sum()
    doubtful = {
        column: values
        for column, values in others.items()
        if np.abs(values).sum() > _MATTERS * size
        and not ("incurred" in read and _is_reserve(column))
        and not np.array_equal(values, amounts)
    }
    if doubtful and len(amounts) > 1 and not _adds_up(amounts, list(doubtful.values())):
        shown = ", ".join(f"{column} ({values.sum():,.0f} in all)" for column, values in doubtful.items())
        record.warnings.append(
            f"The amounts are those of {listed(roles.parts)} ({amounts.sum():,.0f} in all), without {shown}. "
            "Give what is part of a claim's cost to --add or --subtract, and what is not to --ignore."
        )
    for column in [] if given else roles.free:
        if meaning(column.name).senses & _OF_A_CLAIM and column.sample.matches(r"^#[A-Z]+[!/?]").any():
            record.warnings.append(
                f"Column {column} may hold money too, but has cells such as {column.sample.cite(0)}: "
                "recalculate the workbook, or name the amounts with --amount."
            )


def _is_reserve(column: Column) -> bool:
    return "reserve" in meaning(column.name).senses


def _is_another_part(column: Column, read: set[str]) -> bool:
    """The outstanding beside the paid, or one cover's loss beside another's."""
    if _is_reserve(column):
        return "paid" in read and not read & {"incurred", "reserve"}
    said = meaning(column.name)
    restated = re.search("adjust|index|inflat|original|nominal", column.name, re.IGNORECASE)
    whole = (read | said.senses) & {"incurred", "total"}
    return said.kind == "amount" and bool(read & {"amount", "loss"}) and not (whole or restated)


def _holds_figures(content: Content) -> bool:
    """Numbers that are neither ids nor dates. Cents show money under any name."""
    said = meaning(content.column.name)
    if content.numbers < 0.5:
        return False
    if said.kind in ("id", "claim id", "date", "label"):
        return not content.whole and bool(said.senses & _OF_A_CLAIM) and "date" not in said.senses
    return bool(said.senses & _OF_A_CLAIM) or not (content.serial or content.calendar_numbers)


def _could_be_a_cost(content: Content) -> bool:
    """Anything that its name does not explain, as "Premium" does, and that is not written like a code."""
    said = meaning(content.column.name)
    if said.kind in ("deductible", "limit", "censored", "count"):
        return False
    if said.kind == "other":
        return bool(said.senses & {"recovery", "handling"})
    if said.senses & _OF_A_CLAIM:
        return not (said.senses == {"loss"} and content.serial)
    names_claims = said.kind == "claim" and bool(content.whole)
    sparse = not any(content.whole)
    return not names_claims and (sparse or (content.varied and not (content.coded or content.one_length)))


def _adds_up(total: Floats, parts: list[Floats]) -> bool:
    """Whether the parts, each added or taken off, make the total in nearly every row."""
    rows = np.flatnonzero(total)
    rows = rows[:: len(rows) // 1000 + 1]
    if not len(rows) or len(parts) > 8:
        return False
    sums = np.array(list(product((1, -1), repeat=len(parts)))) @ [part[rows] for part in parts]
    return bool(np.isclose(sums, total[rows], rtol=1e-4, atol=0.011).mean(axis=1).max() > 0.98)


def _wrong_parts(signs: Mapping[Column, int], parts: Floats) -> Iterator[str]:
    columns = list(signs)
    senses = [meaning(column.name).senses for column in columns]
    for n, column in enumerate(columns):
        if parts[:, n].sum() > 0 and n and (signs[column] < 0 or "recovery" in senses[n]):
            other = "--subtract" if signs[column] > 0 else "--add"
            yield f"Column {column} makes the claims larger. If it should reduce them, give it to {other}."
    used = [n for n in range(len(columns)) if parts[:, n].any()][:8]
    for n in used:
        rest = [m for m in used if m != n]
        groups = (group for size in range(1, len(rest) + 1) for group in combinations(rest, size))
        within = [m for m in rest if "incurred" in senses[n] and senses[m] & {"paid", "reserve"}]
        if len(columns) > 2 or signs[columns[n]] < 0:
            within = []
        within = within or next(
            (list(group) for group in groups if _is_sum(parts[:1000, n], parts[:1000, group])), []
        )
        if within and parts[:, within].sum() > 0:
            yield (
                f"Column {columns[n]} seems to include {listed(columns[m] for m in within)} already, so that "
                "the sum counts it twice. If so, give only the whole to --amount, or only its parts."
            )
            return


def _is_sum(total: Floats, parts: Floats) -> bool:
    return bool(total.any()) and np.allclose(parts.sum(axis=1), total, rtol=1e-4, atol=0.011)
