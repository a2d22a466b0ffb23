"""Find the table in a grid of cells: its header, and the rows that hold no data."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from estruin.data.parsing.cells import cell_kind, is_value
from estruin.data.parsing.currencies import currency_in, first_other
from estruin.data.parsing.names import meaning
from estruin.data.table import Mask, Record, Rows, Table, quoted
from estruin.errors import InputError

HEAD = 200
_COMMENT = r"^(#|//)"
_SPREADSHEET_ERROR = r"^#([A-Z/0¡¿]+[!?]|N/?[A-Z]$|#)"
_UNIT = re.compile(r"[\[(].*[\])]|[dmytja]{2,4}([./-][dmytja]{2,4}){1,2}|date|text|%", re.IGNORECASE)


def _is_comment(cell: str) -> bool:
    return bool(re.match(_COMMENT, cell)) and not re.match(_SPREADSHEET_ERROR, cell)


def _known(cell: str) -> bool:
    return cell_kind(cell) == "text" and meaning(cell).kind != "unknown"


def value_columns(rows: list[list[str]]) -> list[int]:
    """The columns that mostly hold numbers or dates, from their first such cell on."""
    found = []
    for position, cells in enumerate(zip(*rows, strict=True)):
        values = [is_value(cell) for cell in cells if cell_kind(cell) != "missing"]
        if True in values and np.mean(values[values.index(True) :]) >= 0.5:
            found.append(position)
    return found


def _header_score(row: list[str], columns: list[int], below_data: bool) -> tuple[int, ...] | None:
    """How well a row names the columns of values; None if it cannot be the header."""
    labels = [row[column] for column in columns if cell_kind(row[column]) == "text"]
    values = sum(is_value(row[column]) for column in columns)
    known = [label for label in labels if _known(label)]
    plain_names = sum(meaning(label).complete for label in known)
    # "12O.50" and "about 500" are spoilt amounts, which must not vanish as a header.
    names = sum(label in known or not re.search(r"\b\d", label) for label in labels)
    if below_data:
        # After a row like "Threshold;1000" the header may yet come, but it must be unmistakable.
        possible = plain_names > 0 and not values and not _is_total(labels)
    else:
        possible = names > values or (plain_names > 0 and len(known) >= values)
    filled = sum(map(bool, row))
    title = bool(row[0]) and filled == 1 and (len(columns) > 1 or (_is_comment(row[0]) and len(row) > 1))
    return (names, plain_names, filled, len(known)) if possible and not title else None


def _find_header(rows: list[list[str]], numbers: Rows, record: Record) -> int | None:
    """The row that best names the columns of values; None if the data begin without one."""
    columns = value_columns(rows)
    if not columns:
        return int(numbers[np.argmax([sum(map(bool, row)) for row in rows])]) - 1
    scores = {}
    data_rows: list[int] = []
    for position, row in enumerate(rows):
        kinds = {cell_kind(row[column]) for column in columns}
        if score := _header_score(row, columns, bool(data_rows)):
            # A title is more often followed by an empty row than a header is.
            scores[position] = (*score[:3], int(numbers[position] + 1 in numbers), score[3])
        elif "text" not in kinds and kinds != {"missing"}:
            data_rows.append(position)
        if len(data_rows) > 10:
            break
    if not scores:
        return None
    best = [position for position, score in scores.items() if score == max(scores.values())]
    # Of equals, the last is the header and the others are titles, unless the header itself is repeated.
    header = next(position for position in best if rows[position] == rows[best[-1]] or scores[position][1])
    passed = [position for position in data_rows if position < header]
    passed += [position for position in best if numbers[position] == numbers[header] - 1]
    if passed:
        record.warnings.append(
            f"Row {numbers[header]} was taken as the header, and row {numbers[passed[0]]} above it was "
            "passed over, though it could be part of the table. --header-row confirms or changes this."
        )
    return int(numbers[header]) - 1


def _is_total(labels: list[str]) -> bool:
    return all("total" in meaning(label).senses for label in labels)


def _is_second_header(row: list[str]) -> bool:
    """Units, or the names again in another language."""
    cells = [cell for cell in row if cell_kind(cell) != "missing"]
    return bool(cells) and all(
        cell_kind(cell) == "text"
        and (
            _UNIT.fullmatch(cell)
            or (currency_in(cell) and not re.search(r"[1-9]", cell.replace("1000", "")))
            or (len(cells) > 1 and _known(cell) and meaning(cell).complete and not re.search(r"\d", cell))
        )
        for cell in cells
    )


def name_columns(table: Table, names: list[str]) -> Table:
    """Give the columns distinct names on one line. One without a name is called by its number."""
    names = [" ".join(name.split()) or f"column {number}" for number, name in enumerate(names, 1)]
    counts = Counter(names)
    names = [name if counts[name] == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]
    return replace(table, columns=[replace(column, name=names[n]) for n, column in enumerate(table.columns)])


def _names(grid: Table, header: int) -> list[str]:
    """In a header of two rows, a name may be merged over both."""
    return [column.take(slice(header + 1)).filled_down()[header] for column in grid.columns]


def find_table(grid: Table, header_row: int | None, record: Record) -> Table:
    """Name the columns of a grid, and keep the rows of data."""
    counts = grid.filled_counts()
    head = np.flatnonzero(counts)[:HEAD]
    if not len(head):
        raise InputError("The file is empty: export the claims again.")
    rows = grid.rows(head)
    keep = counts > 0
    if header_row is None:
        header = _find_header(rows, head + 1, record)
    elif header_row > len(grid):
        raise InputError(
            f"--header-row is {header_row}, but the last row is {len(grid)}: give a smaller one."
        )
    else:
        header = header_row - 1 if header_row else None
    names = [""] * len(grid.columns) if header is None else _names(grid, header)
    if header is None:
        record.decisions["header"] = "none"
    else:
        above = f"; rows above it passed over: {keep[:header].sum()}" if keep[:header].any() else ""
        record.decisions["header"] = f"row {header + 1}{above}"
        keep[: header + 1] = False
        keep &= ~_repeats(grid, grid.row(header))
        if keep.any() and _is_second_header(units := grid.row(keep.argmax())):
            record.decisions["header"] += f"; row {keep.argmax() + 1} continues it"
            keep &= ~_repeats(grid, units)
        names[0] = names[0].lstrip("# ") or names[0]
    notes = _comments(grid, keep, value_columns(rows)) | _rules(grid, keep)
    notes |= _lone_texts(grid, keep & ~notes, rows)
    if notes.any():
        record.decisions["comments"] = f"rows passed over: {notes.sum():,}, from row {notes.argmax() + 1} on"
        keep &= ~notes
    if not keep.any():
        raise InputError(
            f"There are no claims below the header ({quoted(' '.join(names).strip())}): check the export."
        )
    _refuse_currency_sections(grid, keep, (counts > 0) & ~keep)
    table = name_columns(grid.keep(keep), names)
    _check_widths(table, names, header, record)
    return table


def _refuse_currency_sections(grid: Table, keep: Mask, passed: Mask) -> None:
    """A heading such as "Claims in CHF" between the rows, after one that named another currency."""
    first, last = keep.argmax(), len(keep) - keep[::-1].argmax()
    earlier: tuple[int, str] | None = None
    for row in np.flatnonzero(passed[:last])[:1000]:
        words = re.findall(r"\b[A-Z]{3}\b|[€£$]", " ".join(grid.row(row)))
        signs = [word for word in words if currency_in(word)]
        if len(set(signs)) != 1:
            continue
        if earlier and row > first and first_other([earlier[1], signs[0]]):
            raise InputError(
                f"The headings show mixed currencies, {earlier[1]} in row {earlier[0] + 1} and {signs[0]} in "
                f"row {row + 1}: convert the amounts to one currency, and remove the second heading."
            )
        earlier = row, signs[0]


def _repeats(grid: Table, names: list[str]) -> Mask:
    """The header again, as page breaks and joined exports leave it."""
    same = np.ones(len(grid), bool)
    for column, name in zip(grid.columns, names, strict=True):
        same &= column.among([name])
        if same.sum() <= 1:
            same[same] = [grid.row(row) == names for row in np.flatnonzero(same)]
            break
    return same


def _comments(grid: Table, keep: Mask, columns: list[int]) -> Mask:
    """Lines that open with # or //. "#1234" is an id if a value stands beside it."""
    first = grid.columns[0]
    comments = keep & first.matches(_COMMENT)
    if comments.any():
        comments &= ~first.matches(_SPREADSHEET_ERROR)
        for position in columns:
            comments &= ~grid.columns[position].matches(r"^\W{0,2}\d" if position else r"^#?\d")
    return comments


def _rules(grid: Table, keep: Mask) -> Mask:
    """Lines of dashes and the like, as in a table printed by a database."""
    rules = keep & np.any([column.matches(r"^[|:]*[-=_*`]{3}") for column in grid.columns[:2]], axis=0)
    rows = np.flatnonzero(rules)
    for column in grid.columns:
        rules[rows] &= ~column.take(rows).matches(r"[\pL\d]")
    return np.asarray(rules)


def _lone_texts(grid: Table, keep: Mask, rows: list[list[str]]) -> Mask:
    """Titles, section headings and footers: a text at the left edge of a row that has nothing else."""
    counts = grid.filled_counts()
    lone: Mask = keep & (counts == 1)
    full = np.flatnonzero(keep & (counts > 1))
    if not lone.any() or len(full) < lone.sum():
        return np.zeros_like(keep)
    edge = next(n for n, column in enumerate(grid.columns) if column.filled[full].any())
    lone &= grid.columns[edge].matches(r"\pL{3}")
    lone[lone] = [cell_kind(text) == "text" for text in grid.columns[edge].take(np.flatnonzero(lone)).texts()]
    if any(cell_kind(row[edge]) == "date" for row in rows) and edge in value_columns(rows):
        return lone
    # Among other texts it may be a claim with no amount, unless it stands apart from the table.
    lone[full[0] : full[-1]] = False
    for row in np.flatnonzero(lone):
        between = counts[row : full[0]] if row < full[0] else counts[full[-1] : row]
        lone[row] = not between.all() or grid.widths.get(int(row) + 1) == 1
    return lone


def _check_widths(table: Table, names: list[str], header: int | None, record: Record) -> None:
    """A row with more cells than the header has been split in the wrong place, which moves its amount."""
    if table.delimiter is None:
        return
    widths = np.full(table.row_numbers[-1] + 1, table.widths.get(0, len(table.columns)), np.int16)
    for number, width in table.widths.items():
        if number < len(widths):
            widths[number] = width
    found = widths[table.row_numbers]
    usual = int(np.bincount(found).argmax())
    expected = usual if header is None else int(widths[header + 1])
    last = table.columns[min(expected, len(names)) - 1]
    overflow = np.any([column.filled for column in table.columns[expected:]] or [found < 0], axis=0)
    # Spare delimiters at the end do no harm, unless the last column's own blank could be one of them.
    spare_is_safe = np.all(found == usual) or last.filled[found <= expected].all()
    too_long = overflow | ((found > max(expected, usual)) & (not spare_is_safe))
    if usual > expected and np.any(found == expected) and not spare_is_safe:
        too_long |= found > expected
    if too_long.any():
        row = too_long.argmax()
        text = table.delimiter.join(table.row(row)[: found[row]])
        raise InputError(
            f"Row {table.row_numbers[row]} has {found[row]} cells where {expected} are expected "
            f"({quoted(text)}): put quotes around cells that hold a {table.delimiter!r}, or check "
            "--delimiter and --header-row."
        )
    needed = min(usual, expected)
    short = (found < needed) & (table.filled_counts() > 1)
    cut = table.unfinished and found[-1] < needed and not short[:-1].any()
    if cut and not _is_total(table.row(len(table) - 1)[:1]):
        raise InputError(
            f"The file seems to be cut off: its last row, {table.row_numbers[-1]}, has {found[-1]} of "
            f"{needed} cells and no line end. Export or copy it again."
        )
    if short.any():
        record.warnings.append(
            f"Some rows have fewer than {needed} cells ({short.sum():,}, the first being row "
            f"{table.row_numbers[short.argmax()]}). Their last cells were taken as blank; check that none "
            "has moved."
        )
