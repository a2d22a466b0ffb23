"""Scan a sheet of an .xlsb workbook. The records are those of Microsoft's specification MS-XLSB."""

import zipfile
from collections.abc import Iterator
from struct import pack, unpack_from

from estruin.data.formats.scans import ERROR_CODES, ZERO_OF_1904, Scan, currency_styles
from estruin.data.formats.xlsx import linked_part, part

_ROW, _ERROR, _SHARED, _TEXT_FORMULA, _NUMBER_FORMULA, _ERROR_FORMULA = 0, 3, 7, 8, 9, 11
_BLANK, _FILLED_CELLS, _SHORT_CELLS = 1, range(2, 12), range(12, 19)
_SHARED_TEXT, _FORMAT, _STYLE, _CELL_STYLES = 19, 44, 47, 617
_PROPERTIES, _SHEET, _CALCULATION, _MERGED = 153, 156, 157, 176


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record opens with its type and its size, in seven bits to a byte."""
    at = 0

    def number() -> int:
        nonlocal at
        value = 0
        for shift in (0, 7, 14, 21):
            value, at = value | (data[at] & 127) << shift, at + 1
            if data[at - 1] < 128:
                break
        return value

    while at < len(data) - 1:
        kind, size = number(), number()
        at += size
        yield kind, data[at - size : at]


def _text(record: bytes, at: int) -> str:
    return record[at + 4 : at + 4 + 2 * unpack_from("<I", record, at)[0]].decode("utf-16-le", "replace")


def _styles(archive: zipfile.ZipFile) -> dict[int, str]:
    codes: dict[int, str] = {}
    styles: list[int] = []
    for kind, record in _records(part(archive, "xl/styles.bin")):
        if kind == _FORMAT:
            codes[unpack_from("<H", record)[0]] = _text(record, 2)
        elif kind == _CELL_STYLES:
            styles.clear()  # Those before are named styles, to which no cell refers.
        elif kind == _STYLE:
            styles.append(unpack_from("<H", record, 2)[0])
    return currency_styles(codes, styles)


def scan_sheet(archive: zipfile.ZipFile, name: str) -> Scan:
    """Scan the sheet of this name."""
    scan, links = Scan(), {}
    for kind, record in _records(part(archive, "xl/workbook.bin")):
        if kind == _PROPERTIES and record[0] & 1:
            scan.day_zero = ZERO_OF_1904
        elif kind == _CALCULATION and len(record) > 24:
            scan.stale = bool(record[24] & 1)
        elif kind == _SHEET and record[8:12] != b"\xff" * 4:
            link = _text(record, 8)
            links[_text(record, 12 + 2 * len(link))] = link
    shared = _records(part(archive, "xl/sharedStrings.bin"))
    lengths = [unpack_from("<I", record, 1)[0] for kind, record in shared if kind == _SHARED_TEXT]
    styles, row, column = _styles(archive), 0, -1
    for kind, record in _records(archive.read(linked_part(archive, "workbook.bin", links[name]))):
        if (
            kind in _SHORT_CELLS
        ):  # Like the cell of type 1 to 7, but it follows the last and omits its column.
            kind, record = kind - 11, pack("<I", column + 1) + record
        if kind == _ROW:
            row, column = unpack_from("<I", record)[0], -1
        elif kind == _BLANK:
            column = unpack_from("<I", record)[0]
        elif kind == _MERGED:
            top, bottom, left = unpack_from("<3I", record)
            scan.merged[top, left] = bottom
        elif kind in _FILLED_CELLS:
            column, style = unpack_from("<2I", record)
            scan.see(row, column, styles.get(style & 0xFFFFFF))
            if kind in (_ERROR, _ERROR_FORMULA):
                scan.errors[row, column] = ERROR_CODES.get(record[8], "#ERROR!")
            elif kind == _SHARED:
                scan.text += lengths[unpack_from("<I", record, 8)[0]]
            elif kind in (_TEXT_FORMULA, _NUMBER_FORMULA):
                scan.see_formula(row, column, kind == _TEXT_FORMULA or any(record[8:16]))
    return scan
