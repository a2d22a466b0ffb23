"""A workbook -> the grid of one sheet. Calamine reads the cells; a scan checks and completes them."""

import io
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from estruin.data.formats import ods, xls, xlsb, xlsx
from estruin.data.formats.frames import cell_text, column_of
from estruin.data.formats.layout import HEAD
from estruin.data.formats.scans import NEVER_CALCULATED, Scan, check_size
from estruin.data.parsing.cells import cell_kind
from estruin.data.parsing.currencies import first_other
from estruin.data.parsing.names import meaning
from estruin.data.table import Column, Record, Table, listed, pick, quoted
from estruin.errors import InputError

_FULL_SHEETS = (65_536, 1_048_576)


class _Book:
    """A workbook whose sheets are scanned before calamine loads them."""

    def __init__(self, data: bytes, archive: zipfile.ZipFile | None) -> None:
        self.archive = archive
        self.size = len(data) if archive is None else sum(part.file_size for part in archive.infolist())
        in_order = xls.scan_sheets(data) if archive is None else []
        is_ods = archive is not None and "content.xml" in archive.namelist()
        self.scans = ods.scan_sheets(archive, self.size) if archive and is_ods else {}
        check_size([*in_order, *self.scans.values()], self.size)
        self.cells = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.scans.update(zip(self.cells.sheet_names, in_order, strict=False))

    def rows(self, name: str, count: int | None = None) -> list[list[Any]]:
        """The rows of a sheet, or so many from its first that is not empty."""
        if self.archive and name not in self.scans:
            binary = "xl/workbook.bin" in self.archive.namelist()
            self.scans[name] = (xlsb if binary else xlsx).scan_sheet(self.archive, name)
            check_size([self.scans[name]], self.size)
        return self.cells.get_sheet_by_name(name).to_python(skip_empty_area=count is not None, nrows=count)


def _has_data(rows: list[list[Any]]) -> bool:
    """A sheet of notes may hold a number or two, but not under a name for amounts."""
    texts = [[cell_text(cell).strip() for cell in row] for row in rows]
    with_numbers = [n for n, row in enumerate(texts) if "number" in map(cell_kind, row)]
    above = [meaning(cell) for row in texts[: max(with_numbers, default=0)] for cell in row]
    return len(with_numbers) >= 3 or any(name.kind == "amount" and name.complete for name in above)


def _choose_sheet(book: _Book, wanted: str | int | None) -> str:
    sheets = [sheet for sheet in book.cells.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is not None:
        return names[pick(names, wanted, "--sheet", "sheet")]
    if len(names) == 1:
        return names[0]
    heads = {name: book.rows(name, HEAD) for name in names}
    found = [name for name in names if _has_data(heads[name])] or [name for name in names if heads[name]]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    found = [name for name in found if name in visible] or found
    if not found:
        raise InputError("The workbook is empty: export the claims again.")
    if len(found) > 1:
        raise InputError(f"Several sheets hold data: {listed(found)}. Choose one with --sheet.")
    return found[0]


def read_sheet(
    data: bytes, sheet: str | int | None, archive: zipfile.ZipFile | None, record: Record
) -> Table:
    """Read the sheet that is named, or the only one with data. `archive` is the file, if it is zipped."""
    try:
        book = _Book(data, archive)
        name = _choose_sheet(book, sheet)
        rows, scan = book.rows(name), book.scans[name]
    except PasswordError:
        raise InputError("The workbook has a password: save a copy without one.") from None
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine's Rust code is no Exception, and has no class to import.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"The workbook is cut off, damaged or too large ({error}): save it again, or as CSV."
        ) from None
    if not rows:
        raise InputError(f"Sheet {quoted(name)} is empty: choose another with --sheet.")
    _mark(rows, scan)
    others = [other for other in book.cells.sheet_names if other != name]
    record.decisions["sheet"] = quoted(name) + (f" (not read: {listed(others)})" if others else "")
    if len(rows) in _FULL_SHEETS:
        record.warnings.append(
            f"The sheet is full to its last row, {len(rows):,}: the export may have lost claims."
        )
    numbers = np.arange(1, len(rows) + 1)
    return Table(
        [_completed(column_of(cells, numbers), n, scan) for n, cells in enumerate(zip(*rows, strict=True))]
    )


def _mark(rows: list[list[Any]], scan: Scan) -> None:
    """Write into the cells their errors and, if the sheet shows several, their currencies."""
    if first_other(scan.currencies.values()) is not None:
        for (row, column), sign in scan.currencies.items():
            if (
                row < len(rows)
                and column < len(rows[row])
                and type(cell := rows[row][column]) in (float, int)
            ):
                # With four decimals it cannot read both ways.
                rows[row][column] = f"{sign} {np.format_float_positional(cell, min_digits=4)}"
    errors = dict(scan.errors)
    for column, results in scan.results.items():
        if scan.stale and not any(results.values()):
            errors.update({(row, column): NEVER_CALCULATED for row in results})
    for (row, column), text in errors.items():
        # Calamine takes errors for empty cells, and trims those from the edges.
        rows += [[""] * len(rows[0]) for _ in range(row + 1 - len(rows))]
        if (lacking := column + 1 - len(rows[0])) > 0:
            for cells in rows:
                cells += [""] * lacking
        rows[row][column] = text


def _completed(column: Column, position: int, scan: Scan) -> Column:
    merged = [
        (top + 1, bottom + 1)
        for (top, left), bottom in scan.merged.items()
        if left == position and bottom > top
    ]
    results, doubt = scan.results.get(position, {}), None
    empty = [row for row, has_result in results.items() if not has_result]
    # A result of 0 is believed where the file's last program has shown that it calculates.
    calculates = any(any(each.values()) for each in scan.results.values())
    if empty and (scan.stale or not calculates):
        doubt = (
            f"has formulas whose stored result is 0 or nothing ({len(empty):,}, the first in row "
            f"{empty[0] + 1}), and which may never have been calculated: recalculate and save the workbook "
            "in a spreadsheet"
        )
    return replace(column, merged=np.array(merged) if merged else None, day_zero=scan.day_zero, doubt=doubt)
