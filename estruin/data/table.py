"""Columns of cells as the source has them, and the patterns that make them quick to judge."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estruin.errors import InputError

MAX_COLUMNS = 2_000
EXCEL_ZERO = np.datetime64("1899-12-30")
_SAMPLE = 300
_NINES = bytes.maketrans(b"012345678", b"999999999")
_PADDING = " \t\r\n\0\xa0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_MISSING = re.compile(
    r"|[-–—−]{1,3}|\.|n/?[ad]|n\.[ad]\.?|#n/?[adbv]|<na>|nan|nat|null|\(null\)|none|\\n|k\.a\.|n\.?v\.?t\.?",
    re.IGNORECASE,
)

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Dates = NDArray[np.datetime64]


def is_missing(text: str) -> bool:
    """Whether a cell is blank, or one of the usual marks for a missing value."""
    return bool(_MISSING.fullmatch(text))


def pattern_of(text: str) -> str:
    """The text with a 9 for every digit: "1.234,50 €" has the pattern "9.999,99 €"."""
    return text.encode().translate(_NINES).decode()


def quoted(text: str) -> str:
    """A cell or a name for a message: in quotes, on one line and not too long."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[str | Column]) -> str:
    """Names for a message, the first twenty only."""
    items = [quoted(name) if isinstance(name, str) else str(name) for name in names]
    return ", ".join(items[:20]) + (f" and {len(items) - 20:,} more" if len(items) > 20 else "")


def check_width(columns: int) -> None:
    """Refuse a table with more columns than any claims export has."""
    if columns > MAX_COLUMNS:
        raise InputError(
            f"The table has {columns:,} columns, and the limit is {MAX_COLUMNS:,}: "
            "keep one claim to a row, and only the columns you need."
        )


def _bytes_of(cells: pa.Array) -> NDArray[np.uint8]:
    return np.frombuffer(cells.buffers()[2] or b"", np.uint8)


@dataclass(frozen=True, eq=False)
class Pattern:
    """The cells of a column that differ only in their digits.

    Ten million amounts have a few dozen patterns. Python judges each pattern once, and since its cells are
    equally long, NumPy cuts the digits out of all of them at a stroke.
    """

    text: str
    rows: Rows
    column: pa.Array

    @cached_property
    def _matrix(self) -> NDArray[np.uint8]:
        width = len(self.text.encode())
        return _bytes_of(self.column.take(self.rows))[: len(self.rows) * width].reshape(-1, width)

    def characters(self, positions: Iterable[int]) -> NDArray[np.uint8]:
        """The ASCII characters at these positions, with a row for each cell."""
        return self._matrix.take([len(self.text[:position].encode()) for position in positions], axis=1)

    def integers(self, start: int, stop: int) -> Integers:
        """The number that the digits from start to stop spell in each cell."""
        values = np.zeros(len(self.rows), np.int64)
        for digit in self.characters(range(start, stop)).T:
            values *= 10
            values += digit - ord("0")
        return values


@dataclass(frozen=True, eq=False)
class Column:
    """A named column of trimmed text, with the row number of each cell.

    `stored` has the value of each cell that the source keeps as a number, and NaN for the others: no
    convention of writing applies to those. A workbook may add `merged`, the first and the last row number of each
    cell that spans several rows; `day_zero`, from which its serial numbers count; and a `doubt` that
    holds if the column is used.
    """

    name: str
    cells: pa.Array
    row_numbers: Integers
    stored: Floats | None = None
    merged: Integers | None = None
    day_zero: np.datetime64 = EXCEL_ZERO
    doubt: str | None = None

    @classmethod
    def of(cls, cells: Any, row_numbers: Integers, stored: Any = None) -> Column:
        """Make a column from Arrow text, trimming the padding that exports leave."""
        cells = pc.utf8_trim(pc.fill_null(cells.cast(pa.large_string()), ""), _PADDING)
        if isinstance(cells, pa.ChunkedArray):
            cells = cells.combine_chunks()
        return cls("", cells, row_numbers, stored)

    def __str__(self) -> str:
        return quoted(self.name)

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, row: int | np.integer[Any]) -> str:
        return str(self.cells[int(row)].as_py())

    def cite(self, row: int | np.integer[Any]) -> str:
        """A cell and its place, for a message."""
        return f"{quoted(self[row])} in row {self.row_numbers[row]}"

    def unreadable(self, row: int | np.integer[Any], advice: str) -> InputError:
        """The error for a cell that is not what its column should hold."""
        return InputError(f"Cannot read {self.cite(row)} of column {self} {advice}.")

    def take(self, rows: Rows | slice) -> Column:
        """The column with these rows only. A slice costs no copy."""
        cells = self.cells[rows] if isinstance(rows, slice) else self.cells.take(rows)
        stored = None if self.stored is None else self.stored[rows]
        return replace(self, cells=cells, row_numbers=self.row_numbers[rows], stored=stored)

    def texts(self) -> list[str]:
        return list(self.cells.to_pylist())

    def blanked(self, where: Mask) -> Column:
        """The column with these cells emptied."""
        if not where.any():
            return self
        stored = None if self.stored is None else np.where(where, np.nan, self.stored)
        return replace(self, cells=pc.if_else(where, "", self.cells), stored=stored)

    def _origins(self) -> Rows:
        """For each row, the top row of the merged cell that covers it, or else itself."""
        origins, numbers = np.arange(len(self)), self.row_numbers
        for top, bottom in () if self.merged is None else self.merged:
            start, stop = np.searchsorted(numbers, [top, bottom + 1])
            if start < stop and numbers[start] == top:
                origins[start:stop] = start
        return origins

    def filled_down(self) -> Column:
        """The column with the value of each merged cell in all its rows."""
        return (
            self if self.merged is None else replace(self.take(self._origins()), row_numbers=self.row_numbers)
        )

    def counted_once(self) -> Column:
        """The column with each merged cell in its top row only, as money must be."""
        return self if self.merged is None else self.blanked(self._origins() != np.arange(len(self)))

    def matches(self, expression: str) -> Mask:
        """Which cells hold this regular expression, in any letter case."""
        return np.asarray(pc.match_substring_regex(self.cells, expression, ignore_case=True))

    def among(self, texts: Sequence[str]) -> Mask:
        """Which cells are exactly one of these texts."""
        return np.asarray(pc.is_in(self.cells, pa.array(texts, pa.large_string())))

    @cached_property
    def filled(self) -> Mask:
        """Which cells are not blank."""
        return np.asarray(pc.not_equal(self.cells, ""))

    @cached_property
    def sample(self) -> Column:
        """A few hundred cells that are not missing, spread over the whole column."""
        rows = np.flatnonzero(self.filled)
        spread = self.take(rows[:: len(rows) // (10 * _SAMPLE) + 1])
        rows = np.flatnonzero([not is_missing(text) for text in spread.texts()])
        return spread.take(rows[:: len(rows) // _SAMPLE + 1])

    def codes(self) -> tuple[Integers, list[str]]:
        """Number the distinct cells from 0 in order of appearance; also return their texts."""
        encoded = self.cells.dictionary_encode()
        return np.asarray(encoded.indices, np.int64), encoded.dictionary.to_pylist()

    def patterns(self) -> Iterator[Pattern]:
        """Group the cells that are not missing by pattern, in order of first appearance."""
        cells = self.cells
        if not len(cells):
            return
        masked = pa.py_buffer(_bytes_of(cells).tobytes().translate(_NINES))
        layout = [None, cells.buffers()[1], masked]
        encoded = pa.Array.from_buffers(
            cells.type, len(cells), layout, offset=cells.offset
        ).dictionary_encode()
        codes = np.asarray(encoded.indices).astype(np.min_scalar_type(len(encoded.dictionary)))
        groups = np.argsort(codes, kind="stable")
        del masked, layout
        start = 0
        for text, count in zip(encoded.dictionary, np.bincount(codes).tolist(), strict=True):
            rows, start = groups[start : start + count], start + count
            if not is_missing(text.as_py()):
                yield Pattern(text.as_py(), rows, cells)


@dataclass
class Record:
    """What was decided while reading, what was left out, and what is doubtful."""

    columns: dict[str, str] = field(default_factory=dict)
    excluded: Counter[str] = field(default_factory=Counter)
    decisions: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, and what the source showed about them.

    `widths` gives, by row number, the number of cells in each row of a text file that has not the usual
    number, and that usual number for row 0.
    `unfinished` says that the file's last line has no line end.
    """

    columns: Sequence[Column]
    delimiter: str | None = None
    widths: dict[int, int] = field(default_factory=dict)
    unfinished: bool = False

    def __len__(self) -> int:
        return len(self.columns[0])

    @property
    def row_numbers(self) -> Integers:
        return self.columns[0].row_numbers

    def row(self, position: int | np.integer[Any]) -> list[str]:
        """The cells of one row."""
        return [column[position] for column in self.columns]

    def rows(self, positions: Rows | slice) -> list[list[str]]:
        return [
            list(row)
            for row in zip(*(column.take(positions).texts() for column in self.columns), strict=True)
        ]

    def filled_counts(self) -> NDArray[np.int16]:
        """The number of cells in each row that are not blank."""
        counts = np.zeros(len(self), np.int16)
        for column in self.columns:
            counts += column.filled
        return counts

    def keep(self, where: Mask) -> Table:
        """The table with these rows only. A single run of rows costs no copy."""
        rows = np.flatnonzero(where)
        run = len(rows) and rows[-1] - rows[0] + 1 == len(rows)
        index = slice(int(rows[0]), int(rows[-1]) + 1) if run else rows
        numbers = self.row_numbers[index]
        return replace(self, columns=[replace(c.take(index), row_numbers=numbers) for c in self.columns])


def plain(text: str) -> str:
    """Lower case, with no accents."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold()


def pick(names: Sequence[str], wanted: str | int, option: str, what: str) -> int:
    """The position of the column or sheet that the user named, in any case or spacing, or by number from 1."""
    wanted = str(wanted)
    for key in (str, lambda text: "".join(filter(str.isalnum, plain(text))) or text):
        found = [name for name in names if key(name) == key(wanted)]
        if len(found) == 1:
            return names.index(found[0])
        if found:
            raise InputError(
                f"{option} {quoted(wanted)} fits several {what}s, {listed(found)}: give the exact name."
            )
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"There is no {what} {quoted(wanted)}: give {option} one of {listed(names)}.")
