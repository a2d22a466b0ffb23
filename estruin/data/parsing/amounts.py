"""Amounts as people write them, with one convention for a whole column."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa

from estruin.data.parsing.currencies import currencies, first_other
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Floats, Pattern, Rows
from estruin.errors import InputError

MARK_NAMES = {".": "decimal point", ",": "decimal comma"}
_LARGEST = 1e100  # Beyond this, sums and squares of amounts would overflow.
_DASHES = str.maketrans("−–—‑", "----")
_SPACERS = " \xa0\u2009\u202f'’‘`´"
_NUMBER = re.compile(
    rf"(?P<before>[^9]*?)(?P<body>(?:(?<![^\W\d])[.,])?9(?:[9.,{_SPACERS}]*9)?[.,]?)"
    r"(?P<exponent>[eE][+-]?9{1,3})?(?P<after>[^9]*)"
)
# Groups of three, or the Indian groups of two before the last three.
_GROUPED = re.compile(rf"9{{1,3}}(?:([.,])999(?:\1[9]{{3}})*|(?:[{_SPACERS}]999)+)|9{{1,2}}(?:,99)+,999")
_WRAPPER = re.compile(r'^(?:="|\')|"$')


@dataclass(frozen=True)
class NumberForm:
    """How to read the cells of one pattern. `marks` holds each decimal mark under which it is a number."""

    marks: str
    start: int
    body: str
    exponent: str
    negative: bool
    signs: tuple[str, ...]

    @property
    def reads_both_ways(self) -> bool:
        return len(self.marks) == 2 and ("." in self.body or "," in self.body)


def _fits(body: str, mark: str) -> bool:
    whole, _, fraction = body.partition(mark)
    return not fraction.strip("9") and (not whole.strip("9") or bool(_GROUPED.fullmatch(whole)))


@lru_cache(maxsize=4096)
def number_form(pattern: str) -> NumberForm | None:
    """Judge a pattern as an amount; None if it is not one.

    >>> number_form("(9.999,99 €)").marks, number_form("9,999").marks, number_form("9.9 Mio")
    (',', '.,', None)
    """
    match = _NUMBER.fullmatch(pattern.translate(_DASHES)) if len(pattern) < 80 else None
    if match is None:
        return None
    before, body, exponent, after = match.groups("")
    if body[-1] in ".,":
        after = after.lstrip("-")  # "120,-" is 120 with no cents
    after = after.removeprefix(":-")  # and so is the Swedish "120:-"
    affixes = _WRAPPER.sub("", f"{before}|{after}")
    sign = re.sub(r"[^()+|-]", "", affixes)
    signs = tuple(re.findall(r"[^()+|\s-]+", affixes))
    marks = "".join(
        mark for mark in ".," if _fits(body, mark) and not (exponent and body.replace(mark, "").strip("9"))
    )
    if not marks or sign not in ("|", "+|", "|+", "-|", "|-", "(|)") or not all(map(currencies, signs)):
        return None
    return NumberForm(marks, len(before), body, exponent, "-" in sign or "(" in sign, signs)


def _is_dash_with_currency(pattern: str) -> bool:
    """Accounting formats show nothing as "€ -"."""
    return bool(currencies(pattern.translate(_DASHES).replace("-", "").strip())) and "-" in pattern


def values_of(pattern: Pattern, form: NumberForm, mark: str) -> Floats:
    """The cells of one pattern, with this decimal mark if they read both ways."""
    mark = mark if mark in form.marks else form.marks
    text = form.body + form.exponent
    kept = [i for i, character in enumerate(text) if character in "9eE+-" + mark]
    matrix = pattern.characters(form.start + i for i in kept)
    for place, i in enumerate(kept):
        if text[i] in "-" + mark:
            matrix[:, place] = ord("-" if text[i] == "-" else ".")
    cells = pa.Array.from_buffers(pa.binary(len(kept)), len(matrix), [None, pa.py_buffer(matrix)])
    values = np.asarray(cells.cast(pa.large_binary()).cast(pa.float64()))
    return -values if form.negative else values


@dataclass(frozen=True)
class Writing:
    """What the cells of a column show of their decimal mark.

    `proof` has, for each mark, the rows that can only be read with it. `doubtful` has the rows that read both
    ways, and `bare` counts the whole numbers from 100 to 999, which are common only where the mark in
    1.234 groups thousands.
    """

    forms: list[tuple[Pattern, NumberForm]]
    proof: dict[str, Rows]
    doubtful: Rows
    bare: int
    unreadable: int | None


Settle = Callable[[Column, Writing], tuple[str, str]]


def survey(column: Column) -> Writing:
    """Judge every cell that is written as text, up to the first pattern that is not an amount."""
    if column.stored is not None:
        column = column.blanked(~np.isnan(column.stored))
    forms, bare, unreadable = [], 0, None
    found: dict[str, list[Rows]] = {marks: [np.empty(0, np.intp)] for marks in (".", ",", ".,")}
    for pattern in column.patterns():
        form = number_form(pattern.text)
        if form is None:
            if _is_dash_with_currency(pattern.text):
                continue
            unreadable = int(pattern.rows[0])
            break
        forms.append((pattern, form))
        bare += len(pattern.rows) * (form.body == "999")
        if form.reads_both_ways:
            # No grouped number starts with a zero.
            zero = pattern.integers(form.start, form.start + 1) == 0
            found[form.body[-4]].append(pattern.rows[zero])
            found[".,"].append(pattern.rows[~zero])
        elif len(form.marks) == 1:
            found[form.marks].append(pattern.rows)
    rows = {marks: np.concatenate(parts) for marks, parts in found.items()}
    proof = {mark: rows[mark] for mark in ".," if len(rows[mark])}
    return Writing(forms, proof, rows[".,"], bare, unreadable)


def read_amounts(column: Column, decimal: str | None, settle: Settle) -> tuple[Floats, str]:
    """Read a column of amounts, with NaN for missing ones, and say in words how it was read.

    `settle` gives the decimal mark and the reason for it where the column alone cannot.
    """
    writing = survey(column)
    if writing.unreadable is not None:
        raise _unreadable(column, writing.unreadable)
    currency = _one_currency(column, writing)
    mark, how = _decimal_mark(column, writing, decimal, settle)
    values = np.full(len(column), np.nan) if column.stored is None else column.stored.copy()
    for pattern, form in writing.forms:
        values[pattern.rows] = values_of(pattern, form, mark)
    if (absurd := np.abs(values) > _LARGEST).any():
        raise _unreadable(column, int(absurd.argmax()))
    return values, how + (f"; in {currency}" if currency else "")


def _unreadable(column: Column, row: int) -> InputError:
    said = meaning(column[row])
    advice = "correct the cell, or give its text with --missing if it means no value"
    if said.kind != "unknown" and said.complete and column[row][0].isalpha():
        advice = "keep one table to a file, or give its first row with --header-row"
    return column.unreadable(row, f"as an amount: {advice}")


def _one_currency(column: Column, writing: Writing) -> str | None:
    signs = [(sign, pattern.rows[0]) for pattern, form in writing.forms for sign in form.signs]
    other = first_other(sign for sign, _ in signs)
    if other is not None:
        earlier = next((row for sign, row in signs if first_other([sign, signs[other][0]])), signs[0][1])
        raise InputError(
            f"Column {column} mixes currencies, {column.cite(earlier)} and "
            f"{column.cite(signs[other][1])}: convert the amounts to one currency first."
        )
    return signs[0][0] if signs else None


def _decimal_mark(column: Column, writing: Writing, decimal: str | None, settle: Settle) -> tuple[str, str]:
    proof = writing.proof
    if decimal is not None:
        for mark in proof.keys() - {decimal}:
            advice = f"with a {MARK_NAMES[decimal]}: correct the cell, or change --decimal"
            raise column.unreadable(proof[mark].min(), advice)
        return decimal, f"{MARK_NAMES[decimal]}, as given"
    if len(proof) == 2:
        raise InputError(
            f"Column {column} mixes a decimal point, {column.cite(proof['.'].min())}, with a decimal comma, "
            f"{column.cite(proof[','].min())}: write all its amounts one way (--decimal says which)."
        )
    for mark, rows in proof.items():
        _refuse_lone_proof(column, writing, mark)
        return mark, f"{MARK_NAMES[mark]}, shown by {column.cite(rows.min())}"
    if len(writing.doubtful):
        mark, reason = settle(column, writing)
        return mark, f"{MARK_NAMES[mark]}, {reason}"
    return ".", "whole numbers" if writing.forms else "stored as numbers"


def _refuse_lone_proof(column: Column, writing: Writing, mark: str) -> None:
    """One stray "12.5" must not rescale a column of "1.234". Among true decimals, one in ten is short."""
    if not len(writing.doubtful) or mark not in column[writing.doubtful[0]]:
        return
    three_decimals = any(f.body.endswith(mark + "999") and not f.reads_both_ways for _, f in writing.forms)
    proof = writing.proof[mark]
    short = sum(len(p.rows) for p, f in writing.forms if f.marks == mark)
    expected = 10 if writing.bare >= 3 else 60
    if not three_decimals and short == len(proof) and len(writing.doubtful) > expected * short:
        raise InputError(
            f"In column {column}, {column.cite(proof.min())} has a {MARK_NAMES[mark]}, but in "
            f"most cells, such as {column.cite(writing.doubtful.min())}, that mark seems to group thousands: "
            f"correct the cell, or confirm the {MARK_NAMES[mark]} with --decimal '{mark}'."
        )
