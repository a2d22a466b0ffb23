"""Delimited text -> a grid of cells. Arrow splits it; this module decides how."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from estruin.data.formats.layout import HEAD, value_columns
from estruin.data.parsing.cells import cell_kind, is_value
from estruin.data.parsing.currencies import currencies
from estruin.data.table import Column, Record, Table, check_width, quoted
from estruin.errors import InputError

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ","}
MAX_CELLS = 300_000_000
_NO_DELIMITER = "\x1f"
_LONGEST_ROW = 2**22
_LONG_ROW = "A row of the file is over 4 MB long, so it is no table: keep one claim to a row."


def _records(text: str, delimiter: str) -> list[list[str]]:
    """The first rows that are not blank. Whatever stops the csv module here is reported by the full read."""
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        rows.extend(islice(([cell.strip() for cell in row] for row in reader if any(row)), HEAD))
    return rows


def _choose_delimiter(head: str, decimal: str | None) -> str:
    """The delimiter that leaves most text in numbers and dates. Mere consistency would split "12,50"."""
    splits = {d: _records(head, d) for d in DELIMITERS.values() if d in head}
    splits = {d: rows for d, rows in splits.items() if sum(len(row) > 1 for row in rows) >= len(rows) / 3 > 0}
    sizes = {d: sum(len(cell) for row in splits[d] for cell in row[:100] if is_value(cell)) for d in splits}
    best = max(splits, key=sizes.__getitem__, default=_NO_DELIMITER)
    if best == "," and _commas_are_in_numbers(_records(head, _NO_DELIMITER), splits[","], decimal):
        return _NO_DELIMITER
    return best


def _commas_are_in_numbers(lines: list[list[str]], rows: list[list[str]], decimal: str | None) -> bool:
    """Whether lines such as 123,45 are one column. `rows` has the same lines split at their commas."""
    whole = [cell_kind(line[0]) == "number" for line in lines]
    body = [n for n, row in enumerate(rows) if cell_kind(row[-1]) == "number"]
    if len(lines) != len(rows) or not body or not all(whole[n] for n in body):
        return False
    numbers = [rows[n] for n in body]
    if body[0]:
        header = rows[body[0] - 1]
        return len(header) == 1 or bool(currencies(header[-1].removeprefix("in ")))
    uneven = len({len(row) for row in numbers}) > 1
    if decimal == "," or uneven or any(re.match(r"0\d", row[-1]) for row in numbers):
        return True
    if all(re.fullmatch(r"(19|20)\d\d", row[0]) for row in numbers):
        return False
    cents = all(re.fullmatch(r"\d\d\D*", row[-1]) for row in numbers)
    counted = [row[0] for row in numbers[:3]] in (["0", "1", "2"], ["1", "2", "3"])
    if cents and len(numbers) >= 5 and not counted:
        return True
    raise InputError(
        f"Lines such as {quoted(lines[body[0]][0])} may be one amount or two cells: "
        "give --delimiter none for one column, or --delimiter comma."
    )


def _refuse_other_formats(head: str) -> None:
    start = head.lstrip()[:200].lower()
    if re.match(r"<(\?xml|!doctype|html|table|head|body|meta)|mime-version", start):
        raise InputError(
            "The file is HTML or XML, whatever its name: open it in a spreadsheet and save it as .xlsx or CSV."
        )
    if re.match(r'\[\s*[\[{]|\{\s*"', start):
        raise InputError("The file is JSON: save the claims as CSV, Excel or Parquet.")


def read_grid(data: bytes, delimiter: str | None, decimal: str | None, record: Record) -> Table:
    """Split UTF-8 text into cells. Row n of the grid is row n of the file in a spreadsheet."""
    head = data[:_LONGEST_ROW].decode(errors="ignore")
    if not head.strip(" ,;|\t\r\n"):
        raise InputError("The file is empty: export the claims again.")
    _refuse_other_formats(head)
    if len(data) > _LONGEST_ROW and not re.search("[\r\n]", head):
        raise InputError(_LONG_ROW)
    head = "".join(islice(io.StringIO(head, newline=""), 5 * HEAD))
    declared = re.match(r'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', head, re.IGNORECASE)
    if declared:
        head, data = head[declared.end() :], data[len(declared[0].encode()) :]
    delimiter = _given_delimiter(delimiter or (declared and declared[1])) or _choose_delimiter(head, decimal)
    names = {character: name for name, character in DELIMITERS.items()} | {_NO_DELIMITER: "none (one column)"}
    record.decisions["delimiter"] = names.get(delimiter, repr(delimiter))
    if delimiter == " ":
        data = re.sub(rb"(?m)^ +| +(?= |\r?$)", b"", data)  # Columns are lined up with runs of spaces.
        head = data[: len(head)].decode(errors="ignore")
    elif f'{delimiter} "' in head:
        data = re.sub(re.escape(delimiter.encode()) + b' +"', delimiter.encode() + b'"', data)
    if delimiter == _NO_DELIMITER and b'""' in data:
        data = re.sub(rb'(?m)^""(?=\r?$)', b"-", data)  # A lone missing value is quoted.
    first_width = head.partition("\n")[0].count(delimiter) + 1
    widths = Counter([len(row) for row in _records(head, delimiter)] or [first_width])
    check_width(max(widths))
    width = widths.most_common(1)[0][0]
    lines = data.count(b"\n") or data.count(b"\r")
    if lines * width > MAX_CELLS:
        raise InputError(
            f"The file has {lines:,} lines of {width:,} columns, and the limit is {MAX_CELLS:,} cells: "
            "export only the columns you need."
        )
    cells, odd_widths = _split(data, delimiter, width)
    numbers = np.arange(1, len(cells[0]) + 1)
    columns = [Column.of(cells.pop(0), numbers) for _ in range(len(cells))]
    _refuse_stray_quotes(data, delimiter, columns)
    shown = None if delimiter == _NO_DELIMITER else delimiter
    return Table(columns, shown, odd_widths, unfinished=not data.endswith((b"\n", b"\r")))


def _given_delimiter(given: str | None) -> str | None:
    delimiter = (DELIMITERS | {"\\t": "\t", "space": " ", "none": _NO_DELIMITER}).get(given or "", given)
    if delimiter and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0'):
        raise InputError(
            f"{quoted(delimiter)} cannot separate cells: give --delimiter comma, semicolon, tab, bar, space, "
            "none or one character."
        )
    return delimiter


def _split(data: bytes, delimiter: str, width: int) -> tuple[list[pa.ChunkedArray], dict[int, int]]:
    """Split into columns as wide as the widest row. Also give the width of each row of another width."""
    odd: dict[int, str] = {}

    def set_aside(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number] = row.text
        return "skip"

    names = [str(position) for position in range(width)]
    reading = pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_LONGEST_ROW)
    parsing = pyarrow.csv.ParseOptions(
        delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
    )
    types = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False)
    try:
        table = pyarrow.csv.read_csv(pa.BufferReader(data), reading, parsing, types)
        rows = [next(csv.reader([text], delimiter=delimiter), []) for text in odd.values()]
    except (pa.ArrowInvalid, csv.Error):
        _check_quoting(data, delimiter)
        raise InputError(_LONG_ROW) from None
    columns = list(table.columns)
    if not odd:
        return columns, {}
    widths = dict(zip(odd, map(len, rows), strict=True)) | {0: width}
    check_width(max(widths.values()))
    # One overlong row must not add a thousand columns to millions of rows: its surplus stays in one cell.
    widest = min(max(widths.values()), width + 1 + 10_000_000 // (table.num_rows + len(odd)))
    for row in rows:
        if len(row) > widest:
            row[widest - 1 :] = [delimiter.join(row[widest - 1 :]).strip(delimiter)]
    is_odd = np.zeros(table.num_rows + len(odd), bool)
    is_odd[np.fromiter(odd, int) - 1] = True
    order = np.argsort(np.argsort(is_odd, kind="stable"), kind="stable")
    del table
    columns += [pa.chunked_array([pa.nulls(len(columns[0]), pa.large_string())])] * (widest - width)
    for position in range(widest):
        extra = pa.array([row[position] if position < len(row) else "" for row in rows], pa.large_string())
        columns[position] = pa.chunked_array([*columns[position].chunks, extra]).take(order)
    return columns, widths


def _check_quoting(data: bytes, delimiter: str) -> None:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, strict=True)
    while True:
        line = reader.line_num + 1
        try:
            if next(reader, None) is None:
                return
        except csv.Error as error:
            # Within one line, a cell like "Big" fire loses nothing.
            if reader.line_num > line or "end of data" in str(error):
                raise _stray_quote(f"line {line}") from None


def _stray_quote(place: str) -> InputError:
    return InputError(
        f"A quotation mark in {place} is not closed, so the file is cut off or the cell swallows the rows "
        "after it: close or remove the mark."
    )


def _refuse_stray_quotes(data: bytes, delimiter: str, columns: list[Column]) -> None:
    """A quote that is never closed hides the claims after it inside one cell."""
    if b'"' not in data:
        return
    broken = [(column, rows) for column in columns if len(rows := np.flatnonzero(column.matches(r"[\r\n]")))]
    if broken or data[-4096:].rstrip().splitlines()[-1].count(b'"') % 2:
        _check_quoting(data, delimiter)
    if not broken:
        return
    values = value_columns(Table(columns).rows(slice(HEAD)))
    for column, rows in broken:
        for row, cell in zip(rows, column.cells.take(rows).to_pylist(), strict=True):
            for line in cell.splitlines()[1:]:
                cells = line.split(delimiter)
                if values and len(cells) == len(columns) and all(is_value(cells[v].strip()) for v in values):
                    raise _stray_quote(f"row {row + 1}")
