"""Read the column of each role into values."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estruin.data.checks.ids import id_doubts
from estruin.data.checks.money import check_money, refuse_different_currencies
from estruin.data.checks.rows import table_doubts
from estruin.data.checks.shifts import shift_doubts
from estruin.data.checks.totals import find_clues, find_footer, find_totals, period_totals, report_totals
from estruin.data.columns import Roles, assign_roles
from estruin.data.contents import rough_values
from estruin.data.entries import Entries, sum_payments, without_residue
from estruin.data.options import Options
from estruin.data.parsing.amounts import read_amounts
from estruin.data.parsing.cells import cell_kind, read_flags, read_ids
from estruin.data.parsing.conventions import settle_date_order, settle_decimal
from estruin.data.parsing.date_forms import MONTHS_IN, Precision
from estruin.data.parsing.dates import NO_DATE, distinct_days, read_dates
from estruin.data.table import Column, Dates, Floats, Mask, Record, Table
from estruin.data.transactions import counted
from estruin.data.window import outside_window, refuse_split_periods, refuse_stray_dates, true_precision
from estruin.errors import InputError

_UNLIMITED = r"^(\+?inf(inity)?|∞|unlimited|no limit|unbegrenzt|illimit.e?|ilimitado|illimitato|onbeperkt)$"


def read_entries(table: Table, options: Options, record: Record) -> tuple[Entries, Precision]:
    """Turn a table into one entry for each claim, and give the precision of its dates."""
    if options.missing:
        table = replace(table, columns=[c.blanked(_marked(c, options.missing)) for c in table.columns])
    table = replace(table, columns=[column.filled_down() for column in table.columns])
    found = assign_roles(table, options, record)
    roles, free = found.columns, found.free
    record.columns.update({role: column.name for role, column in roles.items()})
    used = dict.fromkeys([*found.parts, *roles.values()])
    record.warnings += [f"Column {column} {column.doubt}." for column in used if column.doubt]
    reader = _Reader(table, options, record)

    amounts, parts, totals, unproven = reader.amounts_and_totals(found)
    terms = {role: column.blanked(totals) for role, column in roles.items()}
    readers = {
        "deductible": ("deductibles", reader.deductibles),
        "limit": ("limits", reader.limits),
        "censored": ("censored", read_flags),
        "event": ("events", read_ids),
        "by": ("segments", _segments),
    }
    values: dict[str, Any] = {
        name: read(terms[role]) for role, (name, read) in readers.items() if role in roles
    }
    precision: Precision = "day"
    if "date" in roles:
        values["dates"], precision = reader.dates(terms["date"], amounts)
        if "reported" in roles:
            values["reported"] = reader.reported(terms["reported"], values["dates"], precision)
        if not options.keep_totals:
            totals |= period_totals(np.where(totals, np.nan, amounts), values["dates"])
    entries = Entries(amounts, parts=parts, **values)
    report_totals(totals, unproven, table, amounts, record)
    check_money(found, entries, totals, "amount" in options.columns or bool(options.add), record)
    ids = read_ids(terms["claim_id"]) if "claim_id" in roles else None
    entries, left_out, typed = counted(table, found, entries, ids, totals, options, record)
    record.warnings += table_doubts(table, found, entries, left_out, typed)
    record.warnings += id_doubts(roles, free, entries, left_out)
    record.warnings += shift_doubts(table, found, totals)

    if left_out.any():
        entries = entries.take(~left_out)
    if "claim_id" in roles:
        entries = sum_payments(entries, roles["claim_id"].take(np.flatnonzero(~left_out)), record)
    return entries, precision


def _marked(column: Column, markers: list[str]) -> Mask:
    """The cells that stand for no value. The marker -99 also covers -99.00."""
    found = column.among(markers)
    for marker in markers:
        if whole := re.fullmatch(r"(-?\d+)(\.0+)?", marker):
            found = found | column.matches(rf"^{whole[1]}([.,]00?)?$")
    return found


def _segments(column: Column) -> NDArray[np.object_]:
    codes, texts = column.codes()
    return np.array([text or "(blank)" for text in texts], object)[codes]


@dataclass(frozen=True)
class _Reader:
    """Reads one column at a time, with the rest of the table as evidence."""

    table: Table
    options: Options
    record: Record

    def money(self, column: Column, topic: str) -> Floats:
        settle = partial(settle_decimal, self.table, self.record)
        values, self.record.decisions[topic] = read_amounts(column, self.options.decimal, settle)
        return values

    def amounts_and_totals(self, roles: Roles) -> tuple[Floats, Floats | None, Mask, Mask]:
        """Each row's amount and its parts; the totals, and those of them that only a label shows to be one."""
        amount, date = roles.columns["amount"], roles.columns.get("date")
        if self.options.keep_totals:
            none = np.zeros(len(amount), bool)
            return *self._cost(roles, none), none, none
        clues = find_clues(self.table, amount, date)
        values, parts = self._cost(roles, clues.likely)
        totals, unproven = find_totals(clues, amount, values, date is not None, self.record)
        footer = find_footer(self.table, amount, date, values, totals, self.record)
        return values, parts, totals | footer, unproven

    def _cost(self, roles: Roles, totals: Mask) -> tuple[Floats, Floats | None]:
        parts: list[Floats] = []
        for column, sign in roles.parts.items():
            # A total's figure helps to find the decimal mark, but need not be readable.
            no_figure = totals.copy()
            no_figure[totals] = [cell_kind(column[row]) != "number" for row in np.flatnonzero(totals)]
            topic = f"amounts in {column}" if parts else "amounts"
            parts.append(sign * self.money(column.counted_once().blanked(no_figure), topic))
        if "cents" in roles.columns:
            cents = rough_values(roles.columns["cents"].counted_once()) / 100
            units = np.where(np.isnan(parts[0]) & (cents > 0), 0, parts[0])
            parts[0] = np.round(units + np.copysign(cents, units), 2)
        if len(parts) == 1:
            return parts[0], None
        refuse_different_currencies(list(roles.parts))
        matrix = np.column_stack(parts)
        missing, matrix = np.isnan(matrix).all(axis=1), np.nan_to_num(matrix)
        total = without_residue(matrix.sum(axis=1), np.abs(matrix).sum(axis=1))
        return np.where(missing, np.nan, total), matrix

    def dates(self, column: Column, amounts: Floats) -> tuple[Dates, Precision]:
        """A given window decides the century of "72"."""
        start, end = self.options.start, self.options.end
        next_year, last_year = dt.date.today().year + 1, None
        if start and start.year <= next_year - 100:
            last_year = start.year + 99
        if end and end.year > next_year:
            last_year = end.year
        settle = partial(settle_date_order, self.table)
        dates, precision, how = read_dates(column, self.options.date_order, settle, last_year)
        self.record.decisions["dates"] = how or "all missing"
        if "serial" in how and np.nanmax(dates) < np.datetime64("1975"):
            self.record.warnings.append(
                f"The numbers in {column} were read as Excel's dates, and end in {np.nanmax(dates)}. "
                "If they count days in another way, as SAS does, export them as YYYY-MM-DD."
            )
        refuse_split_periods(precision, start, end)
        observed = np.where(np.isnan(amounts) | outside_window(dates, start, end), NO_DATE, dates)
        refuse_stray_dates(column, observed, bool(self.options.years or (start and end)), self.record)
        return dates, true_precision(observed, precision)

    def reported(self, column: Column, losses: Dates, needed: Precision) -> Dates | None:
        """A column that the user did not ask for must not stop the reading."""
        # Two-digit years begin with the losses; a report up to ten years before the first is seen as too early.
        known = distinct_days(losses)
        last_year = known[0].item().year + 89 if len(known) and np.ptp(known).astype(int) < 80 * 365 else None
        try:
            dates, precision, how = read_dates(
                column, self.options.date_order, partial(settle_date_order, self.table), last_year
            )
            if MONTHS_IN[precision] > MONTHS_IN[needed]:
                raise InputError(
                    f"Column {column} gives only the {precision} of report, but the losses are dated by "
                    f"{needed}: give --reported a column as precise, or give --ignore {column}."
                )
        except InputError as error:
            if self.options.reported is not None:
                raise
            self.record.warnings.append(f"The dates of report were not used. {error}")
            del self.record.columns["reported"], self.record.decisions["reported column"]
            return None
        self.record.decisions["report dates"] = how or "all missing"
        return dates

    def deductibles(self, column: Column) -> Floats:
        values = self.money(column, "deductibles")
        if np.any(values < 0):
            raise InputError(
                f"The deductible {column.cite(np.argmax(values < 0))} is negative: correct it, "
                "or give its text with --missing if it stands for none."
            )
        if blank := np.isnan(values).sum():
            self.record.decisions["deductibles"] += f"; {blank:,} missing, taken as 0"
        return np.nan_to_num(values)

    def limits(self, column: Column) -> Floats:
        values = self.money(column.blanked(column.matches(_UNLIMITED)), "limits")
        if none := np.sum(~(values > 0)):
            self.record.decisions["limits"] += f"; {none:,} missing, zero or negative, taken as no limit"
        return np.where(values > 0, values, np.inf)
