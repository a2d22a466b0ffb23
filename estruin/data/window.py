"""The period over which the claims were observed. Its length turns a count of claims into a rate."""

import datetime as dt
import re
from calendar import monthrange
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from estruin.data.parsing.date_forms import MONTHS_IN, Precision
from estruin.data.parsing.dates import NO_DATE, distinct_days, read_dates
from estruin.data.table import Column, Dates, Floats, Mask, Record, quoted
from estruin.errors import InputError

_DAY = dt.timedelta(days=1)

Bound = dt.date | None


@dataclass(frozen=True)
class Window:
    """The first and the last day observed, the length in years, and how they were decided."""

    start: Bound
    end: Bound
    years: float | None
    how: str


def period_end(day: dt.date, precision: Precision) -> dt.date:
    """The last day of the period in which a day lies."""
    if precision == "day":
        return day
    month = _period_start(day, precision).month + MONTHS_IN[precision] - 1
    return day.replace(month=month, day=monthrange(day.year, month)[1])


def _period_start(day: dt.date, precision: Precision) -> dt.date:
    months = MONTHS_IN[precision]
    return day.replace(month=day.month - (day.month - 1) % months, day=1) if months else day


def period_starts(dates: Dates, precision: Precision) -> Dates:
    """The first day of the period in which each date lies."""
    if precision == "day":
        return dates
    months = dates.astype("M8[M]")
    return np.asarray(months - (months.view(np.int64) % MONTHS_IN[precision]).astype("m8[M]"), "M8[D]")


def parse_bound(value: object, option: str, order: str | None) -> Bound:
    """Read --start or --end. A year, a quarter or a month means all of it."""
    if value is None:
        return None

    text = str(value)
    error = InputError(f"Cannot read {option} {quoted(text)} as one date: write it as YYYY-MM-DD.")

    def refuse(*_: object) -> tuple[str, str]:
        raise error

    try:
        dates, precision, _ = read_dates(Column.of(pa.array([text]), np.zeros(1, np.int64)), order, refuse)
    except InputError:
        raise error from None
    day: Bound = dates[0].item()
    if day is None or day.year > 9000 or not re.search(r"\d{4}", text) or re.fullmatch(r"\d{5}", text):
        raise error
    return period_end(day, precision) if option == "--end" else day


def _shift(day: dt.date, years: float) -> dt.date:
    """The day so many years on, counting whole years by the calendar."""
    whole = int(np.floor(years))
    if not 1 <= day.year + whole < 9999:
        raise InputError(f"--years {abs(years):g} from {day} leaves the calendar: give --years alone.")
    first, second = (dt.date(day.year + n, day.month, 1) + (day.day - 1) * _DAY for n in (whole, whole + 1))
    return first + round((years - whole) * (second - first).days) * _DAY


def length_in_years(start: dt.date, end: dt.date) -> float:
    """Whole years to the last anniversary of the start, and the rest as a share of its year.

    >>> length_in_years(dt.date(2019, 7, 1), dt.date(2021, 6, 30))
    2.0
    """
    stop = end + _DAY
    whole = stop.year - start.year - (_shift(start, stop.year - start.year) > stop)
    first, second = _shift(start, whole), _shift(start, whole + 1)
    return whole + (stop - first) / (second - first)


def true_precision(dates: Dates, precision: Precision) -> Precision:
    """Dates that all fall on one day of the year, or at one end of their month or quarter, stand for that period."""
    days = pd.DatetimeIndex(distinct_days(dates).astype("datetime64[s]"))
    if precision not in ("day", "month") or len(days) < 2 or np.sum(~np.isnat(dates)) < 2 * len(days):
        return precision
    if days.month.nunique() == days.day.nunique() == 1:
        return "year"
    if len(days) <= 2 or not (days.is_month_start.all() or days.is_month_end.all()):
        return precision
    longer: tuple[Precision, ...] = ("half-year", "quarter")
    fitting = [unit for unit in longer if len(days) >= 4 and (days.month % MONTHS_IN[unit]).nunique() == 1]
    return fitting[0] if fitting else "month"


def decide_window(
    dates: Dates, precision: Precision, start: Bound, end: Bound, years: float | None, record: Record
) -> Window:
    """Complete what the user gave from the dates, which must already lie between `start` and `end`."""
    if start and end:
        return Window(start, end, length_in_years(start, end), "as given")
    days = distinct_days(dates)
    if not len(days):
        if start or end:
            raise InputError("The claims have no dates, so give both --start and --end, or --years.")
        return Window(None, None, years, "as given" if years else "not known, since there are no dates")
    first, last = _period_start(days[0].item(), precision), period_end(days[-1].item(), precision)
    if len(days) == 1 and precision == "day" and not (start or end):
        return Window(None, None, years, "as given" if years else "not known, since all claims have one date")
    # Near is within a month or, where claims are rare, four of their mean gaps, up to four months.
    near = min(max(30, 4 * (last - first).days / len(days)), 122) if precision == "day" else 0
    opening, closing = _period_start(first, "year"), period_end(last, "year")
    whole = (start or (first - opening).days <= near) and (end or (closing - last).days <= near)
    if whole:
        first, last = opening, closing
    first, last = start or first, end or last
    how = "whole calendar years" if whole else "from the first claim to the last"
    if start:
        how = "from the given start to " + ("the end of the last year" if whole else "the last claim")
    if end:
        how = "from " + ("the start of the first year" if whole else "the first claim") + " to the given end"
    if years is None:
        return Window(first, last, length_in_years(first, last), how)
    span = length_in_years(days[0].item(), days[-1].item())
    if years < 0.95 * span:
        record.warnings.append(
            f"--years is {years:g}, but the dates span {span:.3g} years, so the claims per year may be "
            "overstated. To use part of the history, give --start or --end."
        )
    return Window(first, last, years, "length as given")


def given_bounds(start: Bound, end: Bound, years: float | None) -> tuple[Bound, Bound]:
    """Any two of start, end and years fix the third."""
    if start and end:
        if end < start:
            raise InputError(f"--end {end} is before --start {start}: swap them.")
        length = length_in_years(start, end)
        if years and abs(years - length) > 0.01 * length:
            raise InputError(
                f"--years is {years:g}, but {start} to {end} is {length:.4g} years: leave one of the three out."
            )
    elif years and start:
        end = max(start, _shift(start, years) - _DAY)
    elif years and end:
        start = min(end, _shift(end + _DAY, -years))
    return start, end


def outside_window(dates: Dates, start: Bound, end: Bound) -> Mask:
    """Which dates are known to lie outside the given bounds."""
    first, last = (np.datetime64(bound or "NaT", "D") for bound in (start, end))
    return np.asarray((dates < first) | (dates > last))


def refuse_split_periods(precision: Precision, start: Bound, end: Bound) -> None:
    """Claims known only by their year cannot be told apart at midsummer."""
    for option, day, edge in (("--start", start, _period_start), ("--end", end, period_end)):
        if day and edge(day, precision) != day:
            raise InputError(
                f"The claims are dated by {precision} only, so the window cannot be cut at {day}: "
                f"give {option} {edge(day, precision)}, or give --years alone."
            )


def refuse_stray_dates(column: Column, dates: Dates, bounded: bool, record: Record) -> None:
    """A placeholder or a slip in one date would stretch the window, and thin out the claims per year."""
    days = distinct_days(dates).astype(np.int64)
    if len(days) < 2:
        return
    widest = int(np.diff(days).argmax())
    gap, dated = days[widest + 1] - days[widest], np.sum(~np.isnat(dates))
    early = dates <= days[widest].astype("datetime64[D]")
    stray = early if early.sum() < dated / 2 else ~early & ~np.isnat(dates)
    rest = days[-1] - days[0] - gap
    far = gap > max(3653, rest) and (stray.sum() <= 0.1 * dated or gap > 36525)
    beyond = days[-1].astype("datetime64[D]") >= np.datetime64("9000")
    if not (far or beyond):
        return
    row = int(np.nanargmax(dates) if beyond else stray.argmax())
    message = (
        f"The date {column.cite(row)} ({dates[row]}) lies {gap / 365.25:,.0f} years from the other claims"
    )
    if bounded and not beyond:
        record.warnings.append(f"{message}: it may be a slip or a placeholder.")
        return
    raise InputError(
        f"{message}: correct it, give its text with --missing, or set the window with --start and --end."
    )


def by_year(amounts: Floats, dates: Dates | None, first: Bound, last: Bound) -> pd.DataFrame:
    """The table of `Claims.by_year`, for a window with these ends."""
    dates = np.full(len(amounts), NO_DATE) if dates is None else dates
    amounts, dates = amounts[~np.isnat(dates)], dates[~np.isnat(dates)]
    year = dates.astype("M8[Y]").astype(np.int64)
    calendar, observed = year[:0], np.empty(0)
    if len(dates):
        earliest, latest = dates.min().item(), dates.max().item()
        first = min(first or _period_start(earliest, "year"), earliest)
        last = max(last or period_end(latest, "year"), latest)
        calendar = np.arange(first.year, last.year + 1) - 1970
        edges = np.append(calendar, calendar[-1] + 1).astype("M8[Y]").astype("M8[D]")
        observed = np.diff(np.clip(edges, np.datetime64(first), np.datetime64(last + _DAY))) / np.diff(edges)
    position = np.searchsorted(calendar, year)
    largest = np.zeros(len(calendar))
    np.maximum.at(largest, position, amounts)
    claims, total = (np.bincount(position, weights, len(calendar)) for weights in (None, amounts))
    table = {"observed": observed, "claims": claims, "total": total, "largest": largest}
    return pd.DataFrame({"year": calendar + 1970, **table})
