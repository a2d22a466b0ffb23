"""Scan the sheets of an .ods workbook."""

import re
import zipfile
from functools import lru_cache
from itertools import product
from xml.etree.ElementTree import Element, fromstring, iterparse

import numpy as np
from python_calamine import PasswordError

from estruin.data.formats.scans import NEVER_CALCULATED, Scan, check_size
from estruin.data.formats.xlsx import part
from estruin.data.parsing.amounts import number_form
from estruin.data.parsing.currencies import currencies
from estruin.data.table import EXCEL_ZERO, pattern_of


@lru_cache(maxsize=256)
def _local(name: str) -> str:
    """A tag or an attribute without its namespace."""
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    """Of the two value types, that which says "error" counts."""
    found = {_local(key): value for key, value in element.items()}
    if "error" in element.attrib.values():
        found.update({_local(key): value for key, value in element.items() if value == "error"})
    return found


def _note_style(element: Element, signs: dict[str, str]) -> None:
    """Note the currency that a number style shows, or a cell style that builds on one."""
    given = _attributes(element)
    shown = [sign for child in element if currencies(sign := (child.text or "").strip(" \xa0()-"))]
    base = given.get("data-style-name") or given.get("parent-style-name", "")
    if sign := shown[0] if shown else signs.get(base, ""):
        signs[given.get("name", "?")] = sign


def scan_sheets(archive: zipfile.ZipFile, file_size: int) -> dict[str, Scan]:
    """Scan every sheet, since calamine loads them all."""
    if b"encryption-data" in part(archive, "META-INF/manifest.xml"):
        raise PasswordError
    scans: dict[str, Scan] = {}
    signs: dict[str, str] = {}
    for element in fromstring(part(archive, "styles.xml") or b"<none/>").iterfind("{*}styles/*"):
        _note_style(element, signs)
    scan, row, day_zero = Scan(), 0, EXCEL_ZERO
    with archive.open("content.xml") as content:
        for event, element in iterparse(content, ("start", "end")):
            tag = _local(element.tag)
            if event == "start":
                if tag == "table":
                    scan, row = Scan(day_zero), 0
                    scans[_attributes(element).get("name", "")] = scan
            elif tag == "table-row":
                rows = range(row, row + int(_attributes(element).get("number-rows-repeated", 1)))
                _scan_row(element, rows, signs, scan, file_size)
                row = rows.stop
                element.clear()
            elif tag == "null-date":
                day_zero = np.datetime64(_attributes(element).get("date-value", str(day_zero))[:10])
            elif tag == "automatic-styles":
                for style in sorted(element, key=lambda style: style.tag.endswith("}style")):
                    _note_style(style, signs)
    return scans


def _scan_row(row: Element, rows: range, signs: dict[str, str], scan: Scan, file_size: int) -> None:
    columns = range(0)
    for cell in row:
        given = _attributes(cell)
        columns = range(columns.stop, columns.stop + int(given.get("number-columns-repeated", 1)))
        if not (rows and columns and given.keys() & {"value-type", "value", "string-value", "formula"}):
            continue
        text, spaces = _text(cell)
        copies = len(rows) * len(columns)
        scan.see(rows[-1], columns[-1])
        scan.text += copies * (
            spaces + max(len(text), len(given.get("string-value", ""))) + len(given.get("formula", ""))
        )
        if copies > 1000:
            check_size([scan], file_size)
        if (span := int(given.get("number-rows-spanned", 1))) > 1:
            scan.merged[rows[0], columns[0]] = rows[0] + span - 1
        error, currency = _error(given, text), _currency(given, text, signs)
        for place in product(rows, columns) if error or currency or "formula" in given else ():
            if error:
                scan.errors[place] = error
            elif "formula" in given:
                scan.see_formula(*place, bool(given.get("value", "1").strip("0.-")))
            if currency:
                scan.currencies[place] = currency


def _text(cell: Element) -> tuple[str, int]:
    """What a cell shows, without its comment, and the number of spaces that stand in it as counts."""
    text, spaces = "", 0
    for paragraph in cell:
        if _local(paragraph.tag) == "p":
            text += "".join(paragraph.itertext())
            if len(paragraph):
                spaces += sum(int(_attributes(run).get("c", 1)) for run in paragraph.iterfind(".//{*}s"))
    return text, spaces


def _error(given: dict[str, str], text: str) -> str | None:
    if given.get("value-type") == "error" or (
        "formula" in given and re.match(r"#[A-Z]{1,5}[/!?]|Err:\d", text)
    ):
        return "#" + (text.strip("# \n") or "ERROR!")
    has_result = text or given.get("value-type") == "string" or any(key.endswith("value") for key in given)
    return NEVER_CALCULATED if "formula" in given and not has_result else None


def _currency(given: dict[str, str], text: str, signs: dict[str, str]) -> str | None:
    """The currency of a number: as it is stated, as its style has it, or as it was shown."""
    if "value" not in given:
        return None
    form = number_form(pattern_of(text))
    shown = form.signs[0] if form and form.signs else None
    return given.get("currency") or signs.get(given.get("style-name", "")) or shown
