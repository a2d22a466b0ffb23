"""What calamine does not tell of a sheet, or tells too late. Each format's scan fills in the same record."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from estruin.data.parsing.currencies import currencies, first_other
from estruin.data.table import EXCEL_ZERO, check_width
from estruin.errors import InputError

MAX_CELLS, MAX_SPARSE_CELLS = 50_000_000, 15_000_000
MAX_REPEATED_TEXT = 200_000_000
ZERO_OF_1904 = np.datetime64("1904-01-01")
NEVER_CALCULATED = "#FORMULA! (a formula that was never calculated; recalculate and save the workbook)"
ERROR_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# Built in, these show the computer's own currency. Where that is not the dollar, Excel writes them out.
_CURRENCY_FORMATS = dict.fromkeys([5, 6, 7, 8, 42, 44], "$")
_LITERAL = re.compile(r'\[\$([^\]-]*)[^\]]*\]|"([^"]*)"|((?:\\.)+)|[_*].|\[[^\]]*\]|([^\w\s])')

Place = tuple[int, int]


@dataclass
class Scan:
    """One sheet, with rows and columns counted from 0.

    `written` counts the cells that the file writes out, and `text` the characters that it repeats by reference.
    `results` has, by column, whether the formula in each row has a stored result other than 0 or nothing.
    `stale` says that the file asks to be calculated when it is opened.
    """

    day_zero: np.datetime64 = EXCEL_ZERO
    stale: bool = False
    height: int = 0
    width: int = 0
    written: int = 0
    text: int = 0
    errors: dict[Place, str] = field(default_factory=dict)
    currencies: dict[Place, str] = field(default_factory=dict)
    results: dict[int, dict[int, bool]] = field(default_factory=dict)
    merged: dict[Place, int] = field(default_factory=dict)

    def see(self, row: int, column: int, currency: str | None = None) -> None:
        """Note a cell that is not empty."""
        self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
        self.written += 1
        if currency:
            self.currencies[row, column] = currency

    def see_formula(self, row: int, column: int, has_result: bool) -> None:
        self.results.setdefault(column, {})[row] = has_result


def check_size(scans: Iterable[Scan], file_size: int) -> None:
    """Refuse sheets that would not fit in memory together. Calamine holds every cell between the corners."""
    cells = written = text = 0
    for scan in scans:
        check_width(scan.width)
        cells, written, text = cells + scan.height * scan.width, written + scan.written, text + scan.text
        limit = MAX_CELLS if written > cells / 10 else MAX_SPARSE_CELLS
        if cells > limit:
            raise InputError(
                f"A sheet spans {scan.height:,} rows and {scan.width:,} columns, and the limit is "
                f"{MAX_CELLS:,} cells, or {MAX_SPARSE_CELLS:,} if nearly all are empty or copies: delete "
                "stray cells far from the table, or save it as CSV."
            )
    check_text(text, file_size)


def check_text(size: int, file_size: int) -> None:
    """Refuse a long text that is stored once and used in many cells, each of which would get a copy."""
    if size > (limit := max(MAX_REPEATED_TEXT, 3 * file_size)):
        raise InputError(
            f"The cells repeat long texts, {size / 1e6:,.0f} MB in all, and the limit is {limit / 1e6:,.0f} "
            "MB: export only the columns you need."
        )


def currency_styles(codes: Mapping[int, str], styles: Iterable[int]) -> dict[int, str]:
    """The currency that each cell style shows; nothing if the whole workbook shows only one.

    `codes` has the number formats that the file writes out, and `styles` each style's format.

    >>> currency_styles({164: "0.00 [$€-407]", 165: "0.0"}, [0, 164, 165, 44])
    {1: '€', 3: '$'}
    """
    signs = {number: sign for number, sign in _CURRENCY_FORMATS.items() if number not in codes}
    for number, code in codes.items():
        for groups in _LITERAL.findall(code):
            if currencies(sign := "".join(groups).replace("\\", "").strip(" ()-")):
                signs[number] = sign
    found = {style: signs[number] for style, number in enumerate(styles) if number in signs}
    return {} if first_other(found.values()) is None else found
