"""What calamine does not tell of an .xlsx sheet: its extent, its error cells and its currency formats."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from estruin.data.parsing.currencies import currencies, first_other
from estruin.data.table import check_cells

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')
_CELL = re.compile(rb"<(?:\w+:)?c\s([^>/]*)>(.*?)</(?:\w+:)?c>", re.DOTALL)
_SUSPECT = re.compile(rb't="e"|<(?:\w+:)?f[\s>]')


def _sheet_parts(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """The sheet's XML, a few megabytes at a time, cut between rows."""
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    ids = [
        v for sheet in sheets if sheet.get("name") == name for key, v in sheet.items() if key.endswith("}id")
    ]
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") in ids)
    with archive.open(target[1:] if target.startswith("/") else f"xl/{target}") as part:
        rest = b""
        while chunk := part.read(2**22):
            done, end, rest = (rest + chunk).rpartition(b"row>")
            yield done + end


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """Refuse a sheet whose corners are far apart: calamine would hold every cell between them in memory."""
    width = height = 0
    for part in _sheet_parts(archive, name):
        if cells := _FILLED_CELL.findall(part):
            width = max(width, *map(_column_number, {letters for letters, _ in cells}))
            height = max(height, int(cells[-1][1]))
        check_cells(height, width)


def _currency_styles(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """The currency that each cell style shows; nothing if the whole workbook shows only one."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    signs = {}
    for number_format in styles.iterfind("{*}numFmts/{*}numFmt"):
        code = number_format.get("formatCode", "").replace("\\", "")
        for groups in re.findall(r'\[\$([^\]-]*)[^\]]*\]|"([^"]*)"|_.|([$€£¥])', code):
            if currencies(sign := "".join(groups).strip()):
                signs[number_format.get("numFmtId")] = sign
    used = [signs.get(style.get("numFmtId")) for style in styles.iterfind("{*}cellXfs/{*}xf")]
    found = {str(number).encode(): sign for number, sign in enumerate(used) if sign}
    return {} if first_other(found.values()) is None else found


def hidden_marks(archive: zipfile.ZipFile, name: str) -> dict[tuple[int, int], str]:
    """By row and column from 0: the text of each cell that has no value, and each formatted currency."""
    styles, marks = _currency_styles(archive), {}
    for part in _sheet_parts(archive, name):
        if not styles and not _SUSPECT.search(part):
            continue
        for attributes, content in _CELL.findall(part):
            found = dict(re.findall(rb'(\w+)="([^"]*)"', attributes))
            value = re.search(rb"v>([^<]+)</", content)
            if found.get(b"t") == b"e":
                mark = value[1].decode() if value else "#ERROR!"
            elif not value and found.get(b"t") != b"str" and _SUSPECT.match(content):
                mark = "#FORMULA! (never calculated; open and save the workbook)"
            else:
                mark = styles.get(found.get(b"s", b""), "")
            if mark and (place := re.fullmatch(rb"([A-Z]+)(\d+)", found.get(b"r", b""))):
                marks[int(place[2]) - 1, _column_number(place[1]) - 1] = mark
    return marks
