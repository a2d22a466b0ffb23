"""Which column has which role: as given, by name, and by content."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estruin._support.declarations import flag_of
from estruin.data.amount_column import cents_column, choose_amount, is_named_amount
from estruin.data.checks.totals import LABEL
from estruin.data.contents import Content, rough_values
from estruin.data.options import Options
from estruin.data.parsing.currencies import currencies, currency_in, first_other
from estruin.data.parsing.date_forms import date_form
from estruin.data.parsing.dates import spelt_out
from estruin.data.parsing.names import LAST_SURE_RANK, date_rank, meaning
from estruin.data.table import (
    Column,
    Mask,
    Record,
    Table,
    is_missing,
    listed,
    pattern_of,
    pick,
    quoted,
)
from estruin.errors import InputError


@dataclass(frozen=True)
class Roles:
    """The column of each role; the `parts` of the amount, each with its sign; and the columns left `free`."""

    columns: dict[str, Column]
    parts: dict[Column, int]
    free: list[Column]


def _holds_dates(content: Content, doubtful: bool) -> bool:
    name = meaning(content.column.name)
    if name.kind != "date":
        by_numbers = name.kind == "unknown" and content.calendar_numbers
        return by_numbers or (content.dates >= 0.5 and name.kind not in ("id", "claim id", "label"))
    sample = content.column.sample
    if content.numbers < 0.5:
        # Cells that cannot be read must come up as errors, but neither 14:30 nor Q1 is a date.
        return content.dates >= 0.5 or (
            content.digits >= 0.5 and not sample.matches(r"^\d\d?[:h]\d\d|^[QH]\d$").all()
        )
    # Small numbers are months, days or durations, unless the name says that they are the year of loss.
    short_years = "year" in name.senses and "half" not in name.senses and bool(content.whole) and not doubtful
    calendar = sample.matches(r"^(\d{4,}|\d{5,}[.,]\d+|\d{4}\.(0|[01]\d)|\d\d?\.\d{4})$")
    return short_years or bool(calendar.mean() >= 0.5)


def _holds_periods(content: Content) -> bool:
    """Quarters and split years are often the financial year's, so any calendar date comes before them."""
    forms = [date_form(pattern_of(cell)) for cell in content.column.sample.texts()[:20]]
    styles = ("quarters", "half-years", "split years", "marked years")
    return sum(form is not None and form.style in styles for form in forms) > len(forms) / 2


def _is_stamp(column: Column) -> bool:
    """One day in every row is the day of the export, unless the name says otherwise."""
    return len(column.sample) >= 5 and len(column.sample.codes()[1]) == 1


def _choose_reported(free: list[Column], date: Column, record: Record) -> Column | None:
    """Choose the dates of report by their name, beside dates of loss."""
    if meaning(date.name).senses & {"report", "late", "amount"}:
        return None
    ranks = {
        column: rank
        for column in free
        if "report" in (senses := meaning(column.name).senses)
        and not senses & {"late", "amount"}
        and (rank := date_rank(column.name))
        and _holds_dates(Content.of(column), doubtful=True)
        and not _is_stamp(column)
    }
    if not ranks:
        return None
    best = min(ranks, key=ranks.__getitem__)
    others = listed(column for column in ranks if column is not best)
    record.decisions["reported column"] = f"{best}, " + (
        f"preferred to {others}" if others else "by its name"
    )
    return best


def _choose_date(free: list[Column], record: Record) -> Column | None:
    """Choose the dates of loss among the columns that have no other role; None if there are none."""
    ranked = []
    for column in free:
        content, standing = Content.of(spelt_out(column.sample)), date_rank(column.name)
        if standing is not None and _holds_dates(content, doubtful=bool(standing[1])):
            said = meaning(column.name)
            only_numbers = said.kind != "date" and not content.dates
            stamp = _is_stamp(column) and not said.senses & {"event", "loss", "claim", "year", "month"}
            rank = max(standing[0], LAST_SURE_RANK + 0.5) if _holds_periods(content) else standing[0]
            ranked.append(((stamp, rank, standing[0], only_numbers), standing[1], column))
    if not ranked:
        return None
    first, doubt, best = min(ranked, key=lambda entry: entry[0])
    equals = [column.name for rank, _, column in ranked if rank == first]
    if len(equals) > 1:
        raise InputError(
            f"Several columns could be the date of loss: {listed(equals)}. Choose one with --date."
        )
    others = [column.name for _, _, column in ranked if column is not best]
    why = f"preferred to {listed(others)}" if others else "the only column of dates"
    record.decisions["date column"] = f"{best}, {why}"
    if doubt:
        record.warnings.append(
            f"No column gives the date of loss, so {best} was used, which seems to be {doubt}: "
            "claims may fall in the wrong year. Name a column with --date to confirm or change this."
        )
    return best


def _holds_currencies(column: Column) -> bool:
    cells, name = column.sample.texts(), meaning(column.name)
    others = [cell for cell in cells if not currencies(cell)]
    if len(others) <= len(cells) / 4 and all(re.fullmatch("[A-Z]{3}", cell) for cell in others):
        return bool(cells)
    # Other codes, such as 978 or "Swiss franc", count where the name says what they are.
    coded = name.kind == "id" or (name.kind == "currency" and Content.of(column).numbers < 0.5)
    return coded and "currency" in name.senses


def _refuse_mixed_currencies(free: list[Column], amount: Column, record: Record) -> None:
    """Refuse a table whose currency column has several values, unless the amount's name states its own."""
    for column in filter(_holds_currencies, free):
        codes, signs = column.blanked(~amount.filled | column.matches(LABEL)).codes()
        present = [code for code, sign in enumerate(signs) if not is_missing(sign)]
        other = first_other(signs[code] for code in present)
        if other is None:
            continue
        first, second = (column.cite(np.argmax(codes == present[i])) for i in (0, other))
        stated = currency_in(amount.name)
        if stated is None:
            raise InputError(
                f"Column {column} shows mixed currencies, {first} and {second}: convert the "
                f"amounts to one currency, or if that is done, give --ignore {column}."
            )
        record.warnings.append(
            f"Column {column} shows several currencies. The amounts were all taken to be in "
            f"{stated}, as the name {amount} says; --ignore {column} confirms this."
        )


def assign_roles(table: Table, options: Options, record: Record) -> Roles:
    """Find the column of each role."""

    def find(name: str, option: str) -> Column:
        return table.columns[pick([column.name for column in table.columns], name, option, "column")]

    roles = {role: find(name, flag_of(role)) for role, name in options.columns.items()}
    for role, column in roles.items():
        record.decisions[f"{role.replace('_', ' ')} column"] = f"{column}, as given"
        if role != "amount" and column is roles.get("amount"):
            raise InputError(f"--amount and {flag_of(role)} both name {column}: change one.")
    ignored = [find(name, "--ignore") for name in options.ignore]
    parts: dict[Column, int] = {}
    for flag, names, sign in (("--add", options.add, 1), ("--subtract", options.subtract, -1)):
        for column in (find(name, flag) for name in names):
            if column in parts or column in ignored or column is roles.get("amount"):
                raise InputError(f"{flag} names {column}, which is already counted or ignored: name it once.")
            parts[column] = sign
    free = [column for column in table.columns if column not in (*ignored, *parts, *roles.values())]
    split = cents_column(table, [*free, *parts])
    if split:
        free = [column for column in free if column is not split[1]]
        parts.pop(split[1], None)
    if "amount" not in roles and len(options.add) > 1 and parts and not any(map(is_named_amount, free)):
        roles["amount"] = next(iter(parts))
        record.decisions["amount column"] = f"{roles['amount']}, the first of those to add"
    elif "amount" not in roles:
        roles["amount"] = choose_amount(free, sum(bool(c.filled.any()) for c in table.columns) == 1, record)
        free.remove(roles["amount"])
    elif (
        meaning(roles["amount"].name).kind in ("id", "claim id")
        and not roles["amount"].sample.matches(r"\d[.,]\d").any()
    ):
        record.warnings.append(f"--amount names {roles['amount']}, which sounds like an id: check it.")
    if split and split[0] in parts and split[0] is not roles["amount"]:
        raise InputError(
            f"Only the amount's own cents can be joined: give --amount {split[0]}, and --add the rest."
        )
    if split and split[0] is roles["amount"]:
        roles["cents"] = split[1]
        record.decisions["cents column"] = f"{split[1]}, joined to the whole units"
    parts = {roles["amount"]: 1} | parts
    if len(parts) > 1:
        terms = " ".join(f"{'+' if sign > 0 else '-'} {column}" for column, sign in parts.items())
        record.decisions["cost"] = terms.removeprefix("+ ")
    # The claims of one day may be one event, and those of one year a segment, so these can serve twice.
    twice = [roles[role] for role in ("event", "by") if role in roles]
    if "date" not in roles and (date := _choose_date(free + twice, record)) is not None:
        roles["date"] = _with_month_and_day(date, "date", free, record)
    if "reported" in roles and roles.get("date") in (None, roles["reported"]):
        raise InputError(
            f"--reported {roles['reported']} needs another column with the dates of loss: give --date."
        )
    if (
        "date" in roles
        and "reported" not in roles
        and (found := _choose_reported(free + twice, roles["date"], record))
    ):
        roles["reported"] = _with_month_and_day(found, "reported", free, record)
    _refuse_mixed_currencies(free, roles["amount"], record)
    return Roles(roles, parts, free)


def _with_month_and_day(year: Column, role: str, free: list[Column], record: Record) -> Column:
    """Join columns such as "Year", "Month" and "Day" into one date."""
    senses = meaning(year.name).senses
    if "year" not in senses or not (dated := year.matches(r"^\d{4}$")).any():
        return year
    parts = [year]
    for sense, form in (("month", r"^(\d\d?|\pL{3,10})$"), ("date", r"^\d\d?$")):
        found = [
            column
            for column in free
            if meaning(column.name).senses == senses - {"year"} | {sense}
            and np.array_equal(column.matches(form), dated)
        ]
        if len(found) != 1:
            break
        parts += found
    texts = [part.cells for part in parts]
    if len(parts) == 1:
        if (shorter := _part_of_the_year(year, dated, free)) is None:
            return year
        parts.append(shorter[0])
        texts.append(shorter[1])
    cells = pc.binary_join_element_wise(*texts, pa.scalar("-", pa.large_string()))
    name = " + ".join(part.name for part in parts)
    record.decisions[f"{role} column"] = f"{quoted(name)}, joined"
    # A label such as "Total" stays as it is.
    return Column(name, pc.if_else(dated, cells, year.cells), year.row_numbers)


def _part_of_the_year(year: Column, dated: Mask, free: list[Column]) -> tuple[Column, pa.Array] | None:
    """A column of quarters or halves, and its cells like Q1, if it shows a first or last year to be partial."""
    subject = meaning(year.name).senses - {"year"}
    for sense, mark, count in (("quarter", "Q", 4), ("half", "H", 2)):
        form = rf"^\pL*\s?([1-{count}])$"
        for column in free:
            senses = meaning(column.name).senses - {"year", "other"}
            if senses in ({sense}, subject | {sense}) and np.array_equal(column.matches(form), dated):
                numbers = pc.replace_substring_regex(column.cells, form, r"\1")
                periods = rough_values(year) * 10 + rough_values(replace(column, cells=numbers))
                if (periods[dated].min() % 10, periods[dated].max() % 10) != (1, count):
                    return column, pc.replace_substring_regex(column.cells, form, rf"{mark}\1")
    return None
