"""Which column has which role: as given, by name, and by content."""

import datetime as dt
import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estruin._support.declarations import flag_of
from estruin.data.options import Options
from estruin.data.parsing.cells import cell_kind
from estruin.data.parsing.currencies import currencies, currency_in, first_other
from estruin.data.parsing.names import date_rank, meaning
from estruin.data.table import (
    Column,
    Record,
    Table,
    is_missing,
    listed,
    pattern_of,
    pick,
    quoted,
)
from estruin.errors import InputError


@dataclass(frozen=True, eq=False)
class _Content:
    """The shares of numbers, dates and cells with a digit in a sample, and its values if all are whole."""

    column: Column
    numbers: float
    dates: float
    digits: float
    whole: list[int]

    @classmethod
    def of(cls, column: Column) -> "_Content":
        cells = column.sample.texts()
        kinds, size = Counter(map(cell_kind, cells)), max(len(cells), 1)
        bare = [cell.removesuffix(".0") for cell in cells]
        whole = [int(cell) for cell in bare if cell.isascii() and cell.isdigit() and len(cell) < 30]
        digits = sum("9" in pattern_of(cell) for cell in cells)
        whole = whole if len(whole) >= 0.9 * kinds["number"] else []
        return cls(column, kinds["number"] / size, kinds["date"] / size, digits / size, whole)

    @property
    def calendar_numbers(self) -> bool:
        """Whether the cells are all years, or all dates like 20200131."""
        last = dt.date.today().year + 1
        days = all(
            1900 <= n // 10000 <= last and 1 <= n // 100 % 100 <= 12 and 1 <= n % 100 <= 31
            for n in self.whole
        )
        return bool(self.whole) and (days or all(1900 <= n <= last for n in self.whole))

    @property
    def serial(self) -> bool:
        """Whether the cells look like ids: a counter, leading zeros, or long numbers close together."""
        values = np.array(self.whole, float)
        if len(values) < 3:
            return False
        if np.mean(self.column.sample.matches(r"^0\d+$")) > 0.2:
            return True
        distinct = len(set(self.whole)) / len(values)
        counter = distinct == 1 and np.ptp(values) < 1.5 * len(self.column)
        return bool(
            counter or (distinct > 0.3 and values.min() >= 1000 and np.ptp(values) < 0.1 * values.min())
        )

    @property
    def coded(self) -> bool:
        """Whether the cells are distinct whole numbers of one length, as ids are and large claims may be."""
        lengths = {len(str(number)) for number in self.whole}
        unround = sum(number % 10 > 0 for number in set(self.whole))
        return len(lengths) == 1 and min(lengths) >= 5 and unround >= max(3, 0.7 * len(self.whole))

    @property
    def varied(self) -> bool:
        """Whether the cells could be money, rather than flags or small counts."""
        return not self.whole or max(self.whole) > 100


def _standing(content: _Content, alone: bool) -> Literal["named", "spoilt", "possible", "unnamed"] | None:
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


def _refuse_unsplit_rows(columns: list[Column]) -> None:
    """Under the one name "year,amount", the cell "2020,125" is not 2020.125."""
    for column in columns:
        mark = re.search(r"[,;|](?=\S)", column.name)
        if mark and not currency_in(column.name) and column.sample.matches(re.escape(mark[0])).any():
            raise InputError(
                f"Each row is a single cell under {column}, as when a spreadsheet opens a CSV "
                "file with the wrong delimiter: use the original file, or split the cells into columns."
            )


def _choose_amount(free: list[Column], alone: bool, record: Record) -> Column:
    """Choose the amounts among the columns that have no other role, or ask the user to."""
    if alone:
        _refuse_unsplit_rows(free)
    contents = [_Content.of(column) for column in free]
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
    else:
        rivals = possible + [content for content in unnamed if content.varied or not (named or possible)]
    candidates = [content.column for content in contents if content in (named or spoilt) + rivals]
    if len(candidates) > 1:
        raise InputError(
            f"Several columns could be the claim amount: {listed(candidates)}. Choose one with --amount."
        )
    if not candidates or meaning(candidates[0].name).kind == "reserve":
        shown = listed(column for column in free if column.filled.any()) or "none"
        also = ", or check --delimiter and --header-row" if alone else ""
        raise InputError(
            f"No column looks like claim amounts (there are: {shown}): name it with --amount{also}."
        )
    if not named and not alone and _Content.of(candidates[0]).coded:
        record.warnings.append(
            f"Column {candidates[0]} was taken as the amount, but its cells could be ids, such "
            f"as {candidates[0].sample.cite(0)}. --amount confirms or changes this."
        )
    why = "by its name" if named or possible else "the only column of numbers that are not ids or dates"
    passed = listed(content.column for content in unnamed if content.column is not candidates[0])
    record.decisions["amount column"] = f"{candidates[0]}, {why}" + (
        f" (other numbers: {passed})" if passed else ""
    )
    return candidates[0]


def _holds_dates(content: _Content, doubtful: bool) -> bool:
    name = meaning(content.column.name)
    if name.kind != "date":
        by_numbers = name.kind == "unknown" and content.calendar_numbers
        return by_numbers or (content.dates >= 0.5 and name.kind not in ("id", "claim id", "label"))
    sample = content.column.sample
    if content.numbers < 0.5:
        # Cells that cannot be read must come up as errors, but a time of day is no date.
        return content.digits >= 0.5 and not sample.matches(r"^\d\d?[:h]\d\d").all()
    # Small numbers are months, days or durations, unless the name says that they are the year of loss.
    short_years = "year" in name.senses and bool(content.whole) and not doubtful
    calendar = sample.matches(r"^(\d{4,}|\d{5,}[.,]\d+|\d{4}\.(0|[01]\d)|\d\d?\.\d{4})$")
    return short_years or bool(calendar.mean() >= 0.5)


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
        and _holds_dates(_Content.of(column), doubtful=True)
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
        content, standing = _Content.of(column), date_rank(column.name)
        if standing is not None and _holds_dates(content, doubtful=bool(standing[1])):
            said = meaning(column.name)
            only_numbers = said.kind != "date" and not content.dates
            stamp = _is_stamp(column) and not said.senses & {"event", "loss", "claim", "year", "month"}
            ranked.append(((stamp, standing[0], only_numbers), standing[1], column))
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
    coded = name.kind == "id" or (name.kind == "currency" and _Content.of(column).numbers < 0.5)
    return coded and "currency" in name.senses


def _refuse_mixed_currencies(free: list[Column], amount: Column, record: Record) -> None:
    """Refuse a table whose currency column has several values, unless the amount's name states its own."""
    for column in filter(_holds_currencies, free):
        codes, signs = column.blanked(~amount.filled).codes()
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


def assign_roles(table: Table, options: Options, record: Record) -> tuple[dict[str, Column], list[Column]]:
    """Find the column of each role. Also return the columns that are left over and not ignored."""

    def find(name: str, option: str) -> Column:
        return table.columns[pick([column.name for column in table.columns], name, option, "column")]

    roles = {role: find(name, flag_of(role)) for role, name in options.columns.items()}
    for role, column in roles.items():
        record.decisions[f"{role.replace('_', ' ')} column"] = f"{column}, as given"
        if role != "amount" and column is roles.get("amount"):
            raise InputError(f"--amount and {flag_of(role)} both name {column}: change one.")
    ignored = [find(name, "--ignore") for name in options.ignore]
    free = [column for column in table.columns if column not in ignored and column not in roles.values()]
    if "amount" not in roles:
        roles["amount"] = _choose_amount(free, sum(bool(c.filled.any()) for c in table.columns) == 1, record)
        free.remove(roles["amount"])
    elif (
        meaning(roles["amount"].name).kind in ("id", "claim id")
        and not roles["amount"].sample.matches(r"\d[.,]\d").any()
    ):
        record.warnings.append(f"--amount names {roles['amount']}, which sounds like an id: check it.")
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
    return roles, free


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
    if len(parts) == 1:
        return year
    cells = pc.binary_join_element_wise(*(part.cells for part in parts), pa.scalar("-", pa.large_string()))
    name = " + ".join(part.name for part in parts)
    record.decisions[f"{role} column"] = f"{quoted(name)}, joined"
    # A label such as "Total" stays as it is.
    return Column(name, pc.if_else(dated, cells, year.cells), year.row_numbers)
