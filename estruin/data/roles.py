"""Give the columns their roles, and read each into values."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estruin.data.checks.rows import table_doubts
from estruin.data.checks.totals import find_clues, find_footer, find_totals, period_totals, report_totals
from estruin.data.claims import Precision
from estruin.data.columns import cell_kind, choose_amount, choose_date, find, refuse_mixed_currencies
from estruin.data.entries import Entries, read_flags, read_ids, sum_payments
from estruin.data.options import Options, option_of
from estruin.data.parsing.amounts import read_amounts
from estruin.data.parsing.conventions import settle_date_order, settle_decimal
from estruin.data.parsing.dates import NO_DATE, Dates, read_dates
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Mask, Record, Table, quoted
from estruin.data.window import outside_window, refuse_split_periods, refuse_stray_dates, true_precision
from estruin.errors import InputError


def read_entries(table: Table, options: Options, record: Record) -> tuple[Entries, Precision]:
    """Turn a table into one entry for each claim, and give the precision of its dates."""
    if options.missing:
        table = replace(table, columns=[c.blanked(_marked(c, options.missing)) for c in table.columns])
    roles, free = _assign_roles(table, options, record)
    record.columns.update({role: column.name for role, column in roles.items()})

    amounts, totals = _amounts_and_totals(table, roles, options, record)
    terms = {role: column.blanked(totals) for role, column in roles.items() if role != "amount"}
    entries = _with_terms(Entries(amounts), table, terms, options.decimal, record)
    precision: Precision = "day"
    if "date" in roles:
        dates, precision = _dates(table, terms["date"], amounts, options, record)
        entries = replace(entries, dates=dates)
        if not options.keep_totals:
            totals |= period_totals(np.where(totals, np.nan, amounts), dates)
    report_totals(totals, table, record)
    record.warnings += table_doubts(table, roles, free, entries, totals)

    if totals.any():
        entries = entries.take(~totals)
    if "claim_id" in roles:
        entries = sum_payments(entries, roles["claim_id"].take(np.flatnonzero(~totals)), record)
    return entries, precision


def _marked(column: Column, markers: list[str]) -> Mask:
    """The cells that stand for no value. The marker -99 also covers -99.00."""
    found = column.among(markers)
    for marker in markers:
        if whole := re.fullmatch(r"(-?\d+)(\.0+)?", marker):
            found = found | column.matches(rf"^{whole[1]}([.,]00?)?$")
    return found


def _assign_roles(table: Table, options: Options, record: Record) -> tuple[dict[str, Column], list[Column]]:
    """Find the column of each role. Also return the columns that are left over and not ignored."""
    roles = {role: find(table, name, option_of(role)) for role, name in options.columns.items()}
    for role, column in roles.items():
        record.decisions[f"{role.replace('_', ' ')} column"] = f"{quoted(column.name)}, as given"
        if role != "amount" and column is roles.get("amount"):
            raise InputError(f"--amount and {option_of(role)} both name {quoted(column.name)}: change one.")
    ignored = [find(table, name, "--ignore") for name in options.ignore]
    free = [column for column in table.columns if column not in ignored and column not in roles.values()]
    if "amount" not in roles:
        roles["amount"] = choose_amount(free, sum(bool(c.filled.any()) for c in table.columns) == 1, record)
        free.remove(roles["amount"])
    elif (
        meaning(name := roles["amount"].name).kind in ("id", "claim id")
        and not roles["amount"].sample.matches(r"\d[.,]\d").any()
    ):
        record.warnings.append(f"--amount names {quoted(name)}, which sounds like an id: check it.")
    # The claims of one day may be one event, and those of one year a segment, so these can serve twice.
    twice = [roles[role] for role in ("event", "by") if role in roles]
    if "date" not in roles and (date := choose_date(free + twice, record)) is not None:
        roles["date"] = _with_month_and_day(date, free, record)
    refuse_mixed_currencies(free, roles["amount"], record)
    return roles, free


def _with_month_and_day(year: Column, free: list[Column], record: Record) -> Column:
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
    record.decisions["date column"] = f"{quoted(name)}, joined"
    # A label such as "Total" stays as it is.
    return Column(name, pc.if_else(dated, cells, year.cells), year.row_numbers)


def _amounts_of(
    table: Table, column: Column, topic: str, decimal: str | None, record: Record
) -> NDArray[np.float64]:
    """Read a column of money, with the rest of the table as evidence."""
    values, record.decisions[topic] = read_amounts(column, decimal, partial(settle_decimal, table, record))
    return values


def _amounts_and_totals(
    table: Table, roles: Mapping[str, Column], options: Options, record: Record
) -> tuple[NDArray[np.float64], Mask]:
    """Read the amounts, and find the rows among them that are totals."""
    amount, decimal = roles["amount"], options.decimal
    if options.keep_totals:
        return _amounts_of(table, amount, "amounts", decimal, record), np.zeros(len(table), bool)
    clues = find_clues(table, amount, roles.get("date"))
    # A total's figure helps to find the decimal mark, but need not be readable.
    no_figure = clues.certain.copy()
    no_figure[no_figure] = [cell_kind(amount[row]) != "number" for row in np.flatnonzero(no_figure)]
    values = _amounts_of(table, amount.blanked(no_figure), "amounts", decimal, record)
    totals = find_totals(clues, amount, values, "date" in roles, record)
    return values, totals | find_footer(table, amount, roles.get("date"), values, totals, record)


def _dates(
    table: Table, column: Column, amounts: NDArray[np.float64], options: Options, record: Record
) -> tuple[Dates, Precision]:
    """Read the dates, with the rest of the table as evidence. A given window decides the century of "72"."""
    start, end = options.start, options.end
    next_year, last_year = dt.date.today().year + 1, None
    if start and start.year <= next_year - 100:
        last_year = start.year + 99
    if end and end.year > next_year:
        last_year = end.year
    settle = partial(settle_date_order, table)
    dates, precision, how = read_dates(column, options.date_order, settle, last_year)
    record.decisions["dates"] = how or "all missing"
    if "serial" in how and np.nanmax(dates) < np.datetime64("1975"):
        record.warnings.append(
            f"The numbers in {quoted(column.name)} were read as Excel's dates, and end in "
            f"{np.nanmax(dates)}. If they count days in another way, as SAS does, export them as YYYY-MM-DD."
        )
    refuse_split_periods(precision, start, end)
    observed = np.where(np.isnan(amounts) | outside_window(dates, start, end), NO_DATE, dates)
    refuse_stray_dates(column, observed, bool(options.years or (start and end)), record)
    return dates, true_precision(observed, precision)


def _with_terms(
    entries: Entries, table: Table, roles: Mapping[str, Column], decimal: str | None, record: Record
) -> Entries:
    """Add each row's deductible, limit, censoring flag, event and segment, where their columns were named."""
    if "deductible" in roles:
        values = _amounts_of(table, roles["deductible"], "deductibles", decimal, record)
        if np.any(values < 0):
            raise InputError(
                f"The deductible {roles['deductible'].cite(np.argmax(values < 0))} is negative: correct it, "
                "or give its text with --missing if it stands for none."
            )
        if blank := np.isnan(values).sum():
            record.decisions["deductibles"] += f"; {blank:,} missing, taken as 0"
        entries = replace(entries, deductibles=np.nan_to_num(values))
    if "limit" in roles:
        column = roles["limit"]
        unlimited = column.matches(
            r"^(\+?inf(inity)?|∞|unlimited|no limit|unbegrenzt|illimit.e?|ilimitado|illimitato|onbeperkt)$"
        )
        values = _amounts_of(table, column.blanked(unlimited), "limits", decimal, record)
        if none := np.sum(~(values > 0)):
            record.decisions["limits"] += f"; {none:,} missing, zero or negative, taken as no limit"
        entries = replace(entries, limits=np.where(values > 0, values, np.inf))
    if "censored" in roles:
        entries = replace(entries, censored=read_flags(roles["censored"]))
    if "event" in roles:
        entries = replace(entries, events=read_ids(roles["event"]))
    if "by" in roles:
        codes, texts = roles["by"].codes()
        entries = replace(entries, segments=np.array([text or "(blank)" for text in texts], object)[codes])
    return entries
