"""Scan a sheet of an .xlsx workbook."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np

from estruin.data.formats.scans import NEVER_CALCULATED, ZERO_OF_1904, Place, Scan, currency_styles
from estruin.data.table import EXCEL_ZERO


def _tags(expression: bytes) -> re.Pattern[bytes]:
    """Let each tag have any namespace prefix."""
    return re.compile(re.sub(rb"</?", rb"\g<0>(?:\\w+:)?", expression), re.DOTALL)


_ROW_OR_CELL = _tags(rb"<(?:(row)(?=[\s>/])([^>]*)>|c(?=[\s>/])([^>]*?)(?:/>|>(.*?)</c>))")
_FILLED_CELL = _tags(rb'<c\s[^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
# An error, a formula, or a cell whose place follows only from those before it.
_NEEDS_A_LOOK = _tags(rb"""<(?:f[\s>/]|c(?=[\s>/])(?:(?![^>]*\br="[A-Z])|[^>]*\bt=["']e["']))""")
_FORMULA = _tags(rb"<f(?=[\s>/])[^>]*>([^\x3c]*)")
_VALUE = _tags(rb"<v(?:\s[^>/]*)?>\s*([^\x3c]+)")
_SHARED_USE = _tags(rb"""t=["']s["'][^>]*>\s*<v[^>]*>\s*(\d{1,9})""")
_SHARED_TEXT = _tags(rb"<si\b[^>]*?(?:/>|>(.*?)</si>)")
_MERGED = _tags(rb"""<mergeCell\s+ref=["'](\w+):(\w+)""")
_ATTRIBUTE = re.compile(rb"""(\w+)\s*=\s*["']([^"']*)""")


def part(archive: zipfile.ZipFile, name: str) -> bytes:
    """A part of the archive, by its name in any letter case; empty if there is none."""
    found = [each for each in archive.namelist() if each.lower() == name.lower()]
    return archive.read(found[0]) if found else b""


def linked_part(archive: zipfile.ZipFile, workbook: str, link: str) -> str:
    """The name of the part to which a link of the workbook leads."""
    links = ElementTree.fromstring(part(archive, f"xl/_rels/{workbook}.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    name = target[1:] if target.startswith("/") else f"xl/{target.removeprefix('xl/')}"
    return next(each for each in archive.namelist() if each.lower() == name.lower())


def _pieces(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """The sheet's XML, a few megabytes at a time, cut between rows."""
    with archive.open(name) as stream:
        rest = b""
        while chunk := stream.read(2**22):
            done, end, rest = (rest + chunk).rpartition(b"row>")
            yield done + end
        yield rest


def _place(reference: bytes) -> Place:
    letters = reference.rstrip(b"0123456789")
    column = sum((letter - ord("A") + 1) * 26**n for n, letter in enumerate(reversed(letters.upper())))
    return int(reference[len(letters) :]) - 1, column - 1


def _styles(archive: zipfile.ZipFile) -> dict[int, str]:
    styles = ElementTree.fromstring(part(archive, "xl/styles.xml") or b"<none/>")
    formats = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in formats}
    return currency_styles(codes, (int(xf.get("numFmtId", 0)) for xf in styles.iterfind("{*}cellXfs/{*}xf")))


def scan_sheet(archive: zipfile.ZipFile, name: str) -> Scan:
    """Scan the sheet of this name."""
    book = ElementTree.fromstring(part(archive, "xl/workbook.xml"))

    def is_set(tag: str, flag: str) -> bool:
        return any(each.get(flag) in ("1", "true") for each in book.iterfind("{*}" + tag))

    scan = Scan(
        ZERO_OF_1904 if is_set("workbookPr", "date1904") else EXCEL_ZERO, is_set("calcPr", "fullCalcOnLoad")
    )
    sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    shared = _SHARED_TEXT.finditer(part(archive, "xl/sharedStrings.xml"))
    lengths = np.fromiter((text.end(1) - text.start(1) for text in shared), np.int64)
    styles, row = _styles(archive), -1
    for piece in _pieces(archive, linked_part(archive, "workbook.xml", link)):
        if lengths.max(initial=0) > 100:
            scan.text += int(lengths.take(np.array(_SHARED_USE.findall(piece), int), mode="clip").sum())
        if b"mergeCell" in piece:
            scan.merged.update({_place(first): _place(last)[0] for first, last in _MERGED.findall(piece)})
        if styles or _NEEDS_A_LOOK.search(piece):
            row = _walk(piece, row, styles, scan)
        elif cells := _FILLED_CELL.findall(piece):
            letters, numbers = zip(*cells, strict=True)
            row = max(map(int, set(numbers))) - 1
            scan.see(row, max(_place(each + b"1")[1] for each in set(letters)))
            scan.written += len(cells) - 1
    return scan


def _walk(piece: bytes, row: int, styles: dict[int, str], scan: Scan) -> int:
    """Look at each cell of the rows after `row`, and give the last row."""
    column = -1
    for is_row, of_row, of_cell, content in _ROW_OR_CELL.findall(piece):
        given = dict(_ATTRIBUTE.findall(of_row or of_cell))
        if is_row:
            row, column = int(given.get(b"r", row + 2)) - 1, -1
            continue
        row, column = _place(given[b"r"]) if b"r" in given else (row, column + 1)
        if not content:
            continue
        scan.see(row, column, styles.get(int(given.get(b"s") or 0)))
        kind, value = given.get(b"t", b"n"), _VALUE.search(content)
        if kind == b"e":
            scan.errors[row, column] = "#" + (value[1].decode().lstrip("#") if value else "ERROR!")
        elif formula := _FORMULA.search(content):
            if not value and kind not in (b"str", b"inlineStr"):
                scan.errors[row, column] = NEVER_CALCULATED
            elif kind != b"n" or not value:
                scan.see_formula(row, column, True)
            elif not _sums_its_column(formula[1], column):
                scan.see_formula(row, column, bool(value[1].strip(b"0.- ")))
    return row


def _sums_its_column(formula: bytes, column: int) -> bool:
    """Such a formula is a total, whatever its result."""
    found = re.fullmatch(rb"(?:SUM\(|SUBTOTAL\(\d+,)([A-Z]+)\d+:\1\d+\)", formula.upper().replace(b"$", b""))
    return found is not None and _place(found[1] + b"1")[1] == column
