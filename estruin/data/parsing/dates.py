"""Dates as people write them, with one order of day and month for a whole column."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from estruin.data.parsing.date_forms import MONTHS_IN, DateForm, Fields, Precision, by_order, date_form
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Dates, Pattern, Rows
from estruin.errors import InputError

ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
NO_DATE = np.datetime64("NaT", "D")
# Looking these up is several times quicker than NumPy's calendar arithmetic on each row.
_MONTH_STARTS = np.arange("0000-01", "10000-02", dtype="datetime64[M]").astype("datetime64[D]")
_ZERO_DATES = ["0000-00-00", "0000-00-00 00:00:00", "00000000", "00.00.0000", "00/00/0000"]

Settle = Callable[[Column, list[str], int], tuple[str, str]]


@dataclass(frozen=True, eq=False)
class _Group:
    """The cells of one pattern, read under each order that it allows; NaT where that gives no date."""

    rows: Rows
    style: str
    precision: Precision
    readings: dict[str, Dates]
    short_years: bool = False

    def under(self, order: str) -> Dates:
        return self.readings.get("", self.readings.get(order, np.full(len(self.rows), NO_DATE)))


def _assemble(pattern: Pattern, fields: Fields, last_year: int) -> Dates:
    year = pattern.integers(*fields.year)
    if fields.year[1] - fields.year[0] <= 2:
        year = last_year - (last_year - year) % 100
    month = pattern.integers(*fields.month) if isinstance(fields.month, tuple) else fields.month or 1
    month = (month - 1) * MONTHS_IN[fields.unit] + 1
    day = pattern.integers(*fields.day) if fields.day else np.ones(1, np.int64)
    months = np.clip(12 * year + month - 1, 0, len(_MONTH_STARTS) - 2)
    dates = _MONTH_STARTS[months] + (day - 1).astype("timedelta64[D]")
    valid = (year >= 1000) & (month >= 1) & (month <= 12) & (day >= 1) & (dates < _MONTH_STARTS[months + 1])
    if fields.next_year:
        valid &= (year + 1) % 10 ** (fields.next_year[1] - fields.next_year[0]) == pattern.integers(
            *fields.next_year
        )
    return np.where(valid, dates, NO_DATE)


def _digit_form(pattern: Pattern, start: int, stop: int) -> DateForm | None:
    """Judge a run of digits by its length, and by whether most cells open with a year and a month."""
    length = stop - start
    if length in (1, 2, 4):
        whole = pattern.text[stop:] not in (".9", ",9") or not pattern.integers(stop + 1, stop + 2).any()
        return DateForm("years", {"": Fields((start, stop))}) if whole else None
    if length not in (6, 7, 8, 12, 14):
        return None
    year, month = (start, start + 4), (start + 4, start + 6)
    years, months = pattern.integers(*year), pattern.integers(*month)
    if length != 7 and np.mean((years >= 1800) & (years < 2200) & (months >= 1) & (months <= 12)) > 0.5:
        if length == 6:
            return DateForm("months", {"": Fields(year, month)})
        return DateForm("YYYYMMDD", {"": Fields(year, month, (start + 6, start + 8))})
    middle = start + 2 - length % 2
    readings = by_order((start, middle), (middle, middle + 2), (middle + 2, stop))
    return DateForm("digits", readings) if length <= 8 else None


def _group(pattern: Pattern, last_year: int, day_zero: np.datetime64) -> _Group | None:
    form = date_form(pattern.text)
    if form is not None and form.digits is not None:
        start, stop = form.digits
        if stop - start in (5, 10, 13):
            count = pattern.integers(start, stop)
            serial = stop - start == 5
            days = count + day_zero.astype(int) if serial else count // (86400 * 10 ** (stop - start - 10))
            style = "Excel serial numbers" if serial else "Unix times"
            return _Group(pattern.rows, style, "day", {"": days.astype("datetime64[D]")})
        form = _digit_form(pattern, start, stop)
    if form is None:
        return None
    fields = next(iter(form.readings.values()))
    readings = {order: _assemble(pattern, each, last_year) for order, each in form.readings.items()}
    return _Group(pattern.rows, form.style, fields.precision, readings, fields.year[1] - fields.year[0] <= 2)


def _groups(column: Column, last_year: int) -> tuple[list[_Group], int | None]:
    """Read each pattern. Also give the first row, if any, that is no date under any order."""
    groups, unreadable = [], []
    for pattern in column.patterns():
        group = _group(pattern, last_year, column.day_zero)
        if group is None:
            unreadable.append(pattern.rows[0])
            break
        groups.append(group)
        unreadable.extend(group.rows[np.all([np.isnat(d) for d in group.readings.values()], axis=0)][:1])
    return groups, int(min(unreadable)) if unreadable else None


def _misfit(groups: list[_Group], order: str) -> int | None:
    """The first row that is no date under this order."""
    return min((int(row) for g in groups for row in g.rows[np.isnat(g.under(order))][:1]), default=None)


def _orders(groups: list[_Group]) -> list[str]:
    """The orders worth trying.

    Most dates like 15/03/20 also read year first. The wrong reading then takes days for years, and spreads
    them over three decades.
    """
    groups = [group for group in groups if "" not in group.readings]
    if not groups or not all("ymd" in group.readings for group in groups):
        return ["dmy", "mdy"] if groups else []
    valid, spread = {}, {}
    for order in ORDER_NAMES:
        dates = np.concatenate([group.under(order) for group in groups])
        years = dates[~np.isnat(dates)].astype("datetime64[Y]").astype(int)
        valid[order], spread[order] = len(years) / len(dates), np.ptp(years) + 1 if len(years) else 0
    year_last = max(["dmy", "mdy"], key=lambda order: valid[order])
    tighter = 2 * spread["ymd"] < spread[year_last]
    if valid["ymd"] > 0.8 and (valid[year_last] < 0.5 or (tighter and len(distinct_days(dates)) >= 12)):
        return ["ymd"]
    customary = groups[0].style in ("dashes", "digits") and 2 * spread[year_last] >= spread["ymd"]
    still_open = valid["ymd"] == valid[year_last] == 1 and (customary or (tighter and len(dates) >= 5))
    return [*ORDER_NAMES] if still_open else ["dmy", "mdy"]


def distinct_days(dates: Dates) -> Dates:
    """The days that occur, in order. Quicker than sorting millions of dates."""
    days = dates[~np.isnat(dates)].astype(np.int64)
    low = days.min() if len(days) else 0
    return (np.flatnonzero(np.bincount(days - low)) + low).astype("datetime64[D]")


def orders_that_fit(column: Column) -> list[str]:
    """The orders under which a column holds dates like 01/02/2020; none if it holds anything else."""
    groups, unreadable = _groups(column, dt.date.today().year)
    if unreadable is not None or any(group.style == "digits" for group in groups):
        return []
    return [order for order in _orders(groups) if _misfit(groups, order) is None]


def read_dates(
    column: Column, order: str | None, settle: Settle, last_year: int | None = None
) -> tuple[Dates, Precision, str]:
    """Read a column of dates, with NaT for missing ones. Also give their precision, and how they were read.

    Two-digit years fall in the century up to `last_year`, by default next year. `settle` gives the order and
    the reason for it where the column alone cannot.
    """
    written = column.blanked(column.among(_ZERO_DATES))
    column = spelt_out(written)
    pivot = last_year or dt.date.today().year + 1
    groups, unreadable = _groups(column, pivot)
    if unreadable is not None:
        advice = "correct the cell, give its text with --missing if it stands for no date, or use --date or --ignore"
        raise written.unreadable(unreadable, f"as a date: {advice}")
    _refuse_mixtures(column, groups)
    chosen, how = _decide_order(column, groups, order, settle)
    dates = np.full(len(column), NO_DATE)
    for group in groups:
        dates[group.rows] = group.under(chosen)
    short_years = any(group.short_years for group in groups)
    if short_years and last_year is None and (earlier := _end_of_wrapped_history(dates)):
        return read_dates(column, order, settle, earlier)
    _refuse_half_converted(column, groups, dates)
    styles = dict.fromkeys(group.style if "" in group.readings else how for group in groups)
    if "split years" in styles:
        styles = {"split years, each taken as the calendar year in which it begins": None}
    century = f"; two-digit years as {pivot - 99} to {pivot}" if short_years else ""
    return dates, groups[0].precision if groups else "day", " and ".join(styles) + century


def _end_of_wrapped_history(dates: Dates) -> int | None:
    """Years 20 to 95 are 1920 to 1995, not the 2020s and, after a gap, the rest of the last century."""
    years = np.unique(distinct_days(dates).astype("datetime64[Y]").astype(int)) + 1970
    if len(years) < 2 or np.ptp(years) < 95 or np.diff(years).max() <= 100 - np.ptp(years):
        return None
    return int(years[np.diff(years).argmax()])


def _decide_order(column: Column, groups: list[_Group], given: str | None, settle: Settle) -> tuple[str, str]:
    open_groups = [group for group in groups if "" not in group.readings]
    if not open_groups:
        return "", ""
    if given is not None:
        if (row := _misfit(groups, given)) is not None:
            advice = f"as a date with the {ORDER_NAMES[given]}: correct the cell, or change --date-order"
            raise column.unreadable(row, advice)
        return given, f"{ORDER_NAMES[given]}, as given"
    misfits = {order: _misfit(groups, order) for order in _orders(groups)}
    possible = [order for order, row in misfits.items() if row is None]
    ruled_out = {order: row for order, row in misfits.items() if row is not None}
    if not possible:
        against = " and ".join(
            f"{column.cite(row)} cannot be {ORDER_NAMES[o]}" for o, row in ruled_out.items()
        )
        raise InputError(
            f"The dates in column {column} are not in one order: {against}. "
            "Write them all one way (--date-order says which)."
        )
    first = possible[0]
    for group in open_groups:
        differ = np.any([group.under(order) != group.under(first) for order in possible], axis=0)
        if differ.any():
            order, reason = settle(column, possible, int(group.rows[differ.argmax()]))
            return order, f"{ORDER_NAMES[order]}, {reason}"
    if open_groups[0].style == "month names":
        return first, "month names"
    proof = f", shown by {column.cite(next(iter(ruled_out.values())))}" if ruled_out else ""
    return first, ORDER_NAMES[first] + proof


def _refuse_mixtures(column: Column, groups: list[_Group]) -> None:
    for group in groups[1:]:
        # Without its leading zero, 010220 would pass for a serial number.
        clash = {group.style, groups[0].style} == {"digits", "Excel serial numbers"}
        if clash or group.precision != groups[0].precision:
            raise InputError(
                f"Column {column} mixes two kinds of date, {column.cite(groups[0].rows[0])} and "
                f"{column.cite(group.rows[0])}: write them all one way, or use --missing for a placeholder."
            )


def _refuse_half_converted(column: Column, groups: list[_Group], dates: Dates) -> None:
    """A spreadsheet set to the other order swaps the dates up to the 12th, and leaves the rest as text."""
    converted = [group.rows for group in groups if "" in group.readings]
    left = [group.rows for group in groups if "" not in group.readings and group.style != "month names"]
    if not converted or not left:
        return
    day = (dates - dates.astype("datetime64[M]")).astype(int) + 1
    rows = np.concatenate(converted)
    if len(rows) >= 4 and day[rows].max() <= 12 < day[np.concatenate(left)].min():
        raise InputError(
            f"In column {column} a spreadsheet seems to have swapped day and month: it "
            f"converted the dates up to the 12th, such as {column.cite(rows[0])}, and left the others, such "
            f"as {column.cite(left[0][0])}. Export the dates again, as text or as YYYY-MM-DD."
        )


def spelt_out(column: Column) -> Column:
    """Mark the periods that only the whole column shows to be no months or numbers.

    2005/06 and 2006/07 are split years, and 2019-1 or 20191 is a quarter if the column's name says so.
    """
    senses = meaning(column.name).senses
    for sense, mark, part in (("quarter", "Q", "0?([1-4])"), ("half", "H", "0?([12])")):
        forms = {rf"^(\d{{4}})[-./ ]?{part}$": rf"\1{mark}\2", rf"^{part}[-./ ](\d{{4}})$": rf"\2{mark}\1"}
        for form, written in forms.items():
            if sense in senses and _all_like(column, form):
                return replace(
                    column, cells=pc.replace_substring_regex(column.cells, form, written), stored=None
                )
    split = r"^(\d\d|\d{4}) ?[/–-] ?(\d\d)$"
    if _all_like(column, split):
        years = {
            (int(found[1]), int(found[2])) for text in column.codes()[1] if (found := re.match(split, text))
        }
        following = [(first + 1) % 100 == second for first, second in years]
        if np.mean(following) > 0.7 and (len(years) > 1 or not 1 <= min(years)[1] <= 12):
            return replace(column, cells=pc.replace_substring_regex(column.cells, split, r"FY\1/\2"))
    return column


def _all_like(column: Column, form: str) -> bool:
    """Whether the cells with a digit have this form, but for a label such as "2019 Total"."""
    return all(
        (like := cells.matches(form)).any() and np.all(like | ~cells.matches(r"^[^\pL]*\d[^\pL]*$"))
        for cells in (column.sample, column)
    )
