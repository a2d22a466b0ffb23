"""What the rest of a file says about a column that reads both ways."""

import re
from collections.abc import Iterator

from estruin.data.parsing.amounts import MARK_NAMES, Writing, survey
from estruin.data.parsing.dates import ORDER_NAMES, orders_that_fit
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Record, Table, plain, quoted
from estruin.errors import InputError

_OTHER = {".": ",", ",": "."}
_DOTTED_DATE = r"^\d\d?\. ?\d\d?\."
_HINT, _SIGN, _STRONG, _PROOF = 1, 2, 3, 4

# The weight of a piece of evidence, the decimal mark it speaks for, and the evidence in words.
Vote = tuple[int, str, str]


def settle_decimal(table: Table, record: Record, column: Column, writing: Writing) -> tuple[str, str]:
    """Choose the decimal mark of a column that has only values like 1.234, and give the reason.

    The strongest evidence decides, if nothing speaks against it that is nearly as strong. Two hints that
    agree are enough, with a warning.
    """
    example = writing.doubtful.min()
    written = "," if re.search(r"\d,\d", column[example]) else "."
    votes = sorted(_decimal_votes(table, column, writing, written), key=lambda vote: -vote[0])
    if votes:
        strength, mark, reason = votes[0]
        opposed = any(other != mark and weight >= strength - 1 for weight, other, _ in votes)
        # Money seldom has three decimals, so the delimiter alone leaves a doubt.
        thin = strength == _HINT or (strength == _SIGN and len(votes) == 1 and mark == written == ",")
        if not opposed and not thin:
            return mark, f"because {reason}"
        if not opposed and (strength > _HINT or len(votes) > 1):
            reason = "because " + " and ".join(reason for _, _, reason in votes)
            record.warnings.append(
                f"Amounts such as {column.cite(example)} read both ways. They were read with a "
                f"{MARK_NAMES[mark]}, {reason}; if that is wrong, give --decimal '{_OTHER[mark]}'."
            )
            return mark, reason
    raise InputError(
        f"Column {column} is ambiguous: in {column.cite(example)} the '{written}' may be the "
        f"decimal mark or group thousands. Give --decimal '{written}' if it is the decimal mark, "
        f"or --decimal '{_OTHER[written]}' if it groups thousands."
    )


def _decimal_votes(table: Table, column: Column, writing: Writing, written: str) -> Iterator[Vote]:
    others = [other for other in table.columns if other.name != column.name]
    for other in others:
        seen = survey(other.sample)
        # A code such as 4.1 or a month such as 03.2020 says nothing of how money is written.
        if seen.unreadable is None and meaning(other.name).kind not in ("id", "claim id", "date", "label"):
            for mark, rows in seen.proof.items():
                money = other.sample.matches(r"[.,]\d\d(\D|$)|\d([.,]\d{3}){2}").mean() > 0.5
                reason = f"column {other} has {other.sample.cite(rows.min())}"
                yield _PROOF if money else _STRONG, mark, reason
    if writing.bare >= 3 and len(writing.doubtful) >= 10:
        yield _STRONG, _OTHER[written], "the amounts under 1000 have no decimals"
    elif writing.bare and table.delimiter != ",":
        yield _HINT, _OTHER[written], "the amounts under 1000 have no decimals"
    if table.delimiter == ",":
        yield _SIGN, ".", "commas separate the cells"
    if table.delimiter == ";":
        # Swiss files, and many written by programs, have semicolons and a decimal point.
        yield _SIGN if written == "," else _HINT, ",", "semicolons separate the cells"
    if any(sign in ("$", "£", "USD", "GBP") for _, form in writing.forms for sign in form.signs):
        yield _SIGN if written == "," else _HINT, ".", "the amounts are in dollars or pounds"
    if any(other.sample.matches(_DOTTED_DATE).any() and orders_that_fit(other.sample) for other in others):
        yield _HINT, ",", "the dates are written with dots"
    if meaning(column.name).continental:
        yield _HINT, ",", f"the name {column} is from a language with a decimal comma"


def settle_date_order(table: Table, column: Column, possible: list[str], example: int) -> tuple[str, str]:
    """Choose among the orders of day, month and year that all fit a column, and give the reason."""
    for order, hint in (("dmy", r"(dd|tt|jj|gg)\W?mm"), ("mdy", r"mm\W?dd"), ("ymd", r"yy\W?mm\W?dd")):
        if order in possible and re.search(rf"(?<![a-z])(?<!yy\W){hint}", plain(column.name)):
            return order, "as the column's name says"
    shown = {
        fits[0]: other.name
        for other in table.columns
        if other.name != column.name and len(fits := orders_that_fit(other.sample)) == 1
    }
    if len(shown) == 1 and (order := next(iter(shown))) in possible:
        return order, f"like column {quoted(shown[order])}"
    if "dmy" in possible and not shown and re.match(_DOTTED_DATE, column[example]):
        return "dmy", "as dates with dots are written"
    choices = " or ".join(f"--date-order {order} ({ORDER_NAMES[order]})" for order in possible)
    raise InputError(
        f"Column {column} is ambiguous: no date shows which part of {column.cite(example)} "
        f"is the day and which the month. Give {choices}."
    )
