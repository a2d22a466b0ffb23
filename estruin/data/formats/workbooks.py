"""A workbook -> the grid of one sheet. Calamine reads the cells; this module chooses the sheet."""

import io
import zipfile
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from estruin.data.formats import ods, xlsx
from estruin.data.formats.frames import cell_text, column_of
from estruin.data.formats.layout import HEAD
from estruin.data.parsing.cells import cell_kind
from estruin.data.parsing.names import meaning
from estruin.data.table import Record, Table, check_cells, listed, pick, quoted
from estruin.errors import InputError

_XLSX_PART = "xl/workbook.xml"
_FULL_SHEETS = (65_536, 1_048_576)

Archive = zipfile.ZipFile | None


def _has_data(rows: list[list[Any]]) -> bool:
    """A sheet of notes may hold a number or two, but not under a name for amounts."""
    texts = [[cell_text(cell).strip() for cell in row] for row in rows]
    with_numbers = [n for n, row in enumerate(texts) if "number" in map(cell_kind, row)]
    above = [meaning(cell) for row in texts[: max(with_numbers, default=0)] for cell in row]
    return len(with_numbers) >= 3 or any(name.kind == "amount" and name.complete for name in above)


def _choose_sheet(book: CalamineWorkbook, wanted: str | int | None, archive: Archive) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is not None:
        return names[pick(names, wanted, "--sheet", "sheet")]
    if len(names) == 1:
        return names[0]
    heads = {name: _rows(book, name, archive, HEAD) for name in names}
    found = [name for name in names if _has_data(heads[name])] or [name for name in names if heads[name]]
    visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    found = [name for name in found if name in visible] or found
    if not found:
        raise InputError("The workbook is empty: export the claims again.")
    if len(found) > 1:
        raise InputError(f"Several sheets hold data: {listed(found)}. Choose one with --sheet.")
    return found[0]


def _rows(book: CalamineWorkbook, name: str, archive: Archive, count: int | None) -> list[list[Any]]:
    if archive is not None and _XLSX_PART in archive.namelist():
        xlsx.check_extent(archive, name)
    sheet = book.get_sheet_by_name(name)
    if sheet.end:
        check_cells(sheet.end[0] + 1, sheet.end[1] + 1)
    return sheet.to_python(skip_empty_area=count is not None, nrows=count)


def read_sheet(data: bytes, sheet: str | int | None, archive: Archive, record: Record) -> Table:
    """Read the sheet that is named, or the only one with data. `archive` is the file, if zipped XML."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        name = _choose_sheet(book, sheet, archive)
        rows = _rows(book, name, archive, None)
        marks = {}
        if archive is not None:
            marks = (xlsx if _XLSX_PART in archive.namelist() else ods).hidden_marks(archive, name)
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
    for (row, column), mark in marks.items():
        # Calamine takes errors for empty cells, and trims those from the bottom.
        rows += [[""] * len(rows[0]) for _ in range(row + 1 - len(rows))]
        if column < len(rows[row]):
            rows[row][column] = _marked(rows[row][column], mark)
    others = [other for other in book.sheet_names if other != name]
    record.decisions["sheet"] = quoted(name) + (f" (not read: {listed(others)})" if others else "")
    if len(rows) in _FULL_SHEETS:
        record.warnings.append(
            f"The sheet is full to its last row, {len(rows):,}: the export may have lost claims."
        )
    numbers = np.arange(1, len(rows) + 1)
    return Table([column_of(cells, numbers) for cells in zip(*rows, strict=True)])


def _marked(cell: Any, mark: str) -> Any:
    """An error's text, or a number with its currency, in a form that cannot read both ways."""
    if mark.startswith("#"):
        return mark
    return f"{mark} {np.format_float_positional(cell, min_digits=4)}" if type(cell) in (float, int) else cell
