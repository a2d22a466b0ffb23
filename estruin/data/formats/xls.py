"""Scan the sheets of an .xls workbook. The records are those of Microsoft's specification MS-XLS."""

import io
from collections.abc import Iterator
from struct import iter_unpack, unpack_from

import numpy as np
import olefile

from estruin.data.formats.scans import ERROR_CODES, ZERO_OF_1904, Scan, currency_styles
from estruin.data.table import EXCEL_ZERO

_BEGIN, _END, _CONTINUE, _PASSWORD, _SHEET, _DATES_FROM_1904 = 0x809, 0x0A, 0x3C, 0x2F, 0x85, 0x22
_FORMAT, _STYLE, _SHARED_TEXTS, _MERGED, _UNCALCULATED = 0x41E, 0xE0, 0xFC, 0xE5, 0x5E
_FORMULA, _FLAG_OR_ERROR, _SHARED, _NUMBERS = 0x06, 0x205, 0xFD, 0xBD
_FILLED_CELLS = {_FORMULA, _FLAG_OR_ERROR, _SHARED, 0x203, 0x204, 0x27E, 0xD6}
_EXCEL_97 = 0x600


def _records(data: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The records of the part that begins here, without those of the charts in it."""
    depth = 0
    while at + 4 <= len(data):
        kind, size = unpack_from("<2H", data, at)
        at += 4 + size
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, data[at - size : at]


def _text_lengths(records: list[bytes]) -> list[int]:
    """The lengths of the shared texts. Where one runs on into the next record, that says anew if it is wide."""
    data, ends = b"".join(records), np.cumsum([len(record) for record in records]).tolist()
    lengths, at, piece = [], 8, 0
    while at + 3 <= len(data):
        left, flags = unpack_from("<HB", data, at)
        lengths.append(left)
        at, extra = at + 3, 0
        for flag, form, size, unit in ((8, "<H", 2, 4), (4, "<I", 4, 1)):  # Formatting, and phonetic text.
            if flags & flag:
                at, extra = at + size, extra + unit * unpack_from(form, data, at)[0]
        while left and at < len(data):
            while ends[piece] < at:
                piece += 1
            if at == ends[piece]:
                flags, at, piece = data[at], at + 1, piece + 1
            width = 1 + (flags & 1)
            taken = min(left, -((at - ends[piece]) // width))
            left, at = left - taken, at + taken * width
        at += extra
    return lengths


def scan_sheets(file: bytes) -> list[Scan]:
    """Scan every sheet, since calamine loads them all. There are none in a file with a password."""
    with olefile.OleFileIO(io.BytesIO(file)) as container:
        names = [name for name in ("Workbook", "Book") if container.exists(name)]
        data = container.openstream(names[0]).read() if names else b""
    book: dict[int, list[bytes]] = {}
    last = _BEGIN
    for kind, record in _records(data, 0):
        last = last if kind == _CONTINUE else kind
        book.setdefault(last, []).append(record)
    if not book or _PASSWORD in book:
        return []
    unicode = unpack_from("<H", book[_BEGIN][0])[0] == _EXCEL_97
    codes = {unpack_from("<H", record)[0]: _format_code(record, unicode) for record in book.get(_FORMAT, [])}
    styles = currency_styles(codes, (unpack_from("<H", record, 2)[0] for record in book.get(_STYLE, [])))
    lengths = _text_lengths(book.get(_SHARED_TEXTS, []))
    day_zero = ZERO_OF_1904 if any(record[0] for record in book.get(_DATES_FROM_1904, [])) else EXCEL_ZERO
    starts = [unpack_from("<I", record)[0] for record in book.get(_SHEET, [])]
    return [_scan(_records(data, start), styles, lengths, Scan(day_zero)) for start in starts]


def _format_code(record: bytes, unicode: bool) -> str:
    if not unicode:
        return record[3:].decode("cp1252", "replace")
    return record[5:].decode("utf-16-le" if any(record[4:5]) else "latin-1", "replace")


def _scan(
    records: Iterator[tuple[int, bytes]], styles: dict[int, str], lengths: list[int], scan: Scan
) -> Scan:
    for kind, record in records:
        if kind == _UNCALCULATED:
            scan.stale = True
        elif kind == _MERGED:
            scan.merged.update(
                {(top, left): bottom for top, bottom, left, _ in iter_unpack("<4H", record[2:])}
            )
        elif kind == _NUMBERS:
            row, first = unpack_from("<2H", record)
            for column, (style, _) in enumerate(iter_unpack("<HI", record[4:-2]), first):
                scan.see(row, column, styles.get(style))
        elif kind in _FILLED_CELLS:
            row, column, style = unpack_from("<3H", record)
            scan.see(row, column, styles.get(style))
            value = record[6:14]
            if kind == _SHARED and (number := unpack_from("<I", value)[0]) < len(lengths):
                scan.text += lengths[number]
            elif kind == _FLAG_OR_ERROR and value[1]:
                scan.errors[row, column] = ERROR_CODES.get(value[0], "#ERROR!")
            elif kind == _FORMULA:
                # A result that ends so is no number, and its first byte says what it is.
                other = {2: "error", 3: "nothing"}.get(value[0]) if value.endswith(b"\xff\xff") else None
                if other == "error":
                    scan.errors[row, column] = ERROR_CODES.get(value[2], "#ERROR!")
                scan.see_formula(row, column, any(value) and other != "nothing")
    return scan
