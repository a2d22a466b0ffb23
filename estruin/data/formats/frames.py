"""A DataFrame, a Series or an array -> a table."""

import datetime as dt
import numbers
from collections.abc import Sequence, Sized
from contextlib import suppress
from decimal import Decimal
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from estruin.data.formats.layout import name_columns
from estruin.data.parsing.cells import cell_kind
from estruin.data.table import Column, Integers, Table, check_width
from estruin.errors import InputError


def _as_frame(source: Any) -> pd.DataFrame:
    if hasattr(source, "to_pandas"):
        source = source.to_pandas()
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, pd.Series):
        return source.to_frame("amount" if source.name is None else source.name)
    if isinstance(source, Sized) and not isinstance(source, bytes | bytearray):
        with suppress(TypeError, ValueError):
            frame = pd.DataFrame(cast(Any, source))
            if isinstance(frame.columns, pd.RangeIndex):
                return frame.set_axis(["amount"] if frame.shape[1] == 1 else [""] * frame.shape[1], axis=1)
            return frame
    raise InputError(
        f"Cannot take claims from this {type(source).__name__}: give a file's path, a DataFrame, a Series or an array."
    )


def cell_text(cell: Any) -> str:
    """A stored value as text that reads back the same. A date keeps the day of its own zone."""
    if isinstance(cell, dt.date):
        return cell.isoformat()[:10]
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def column_of(cells: Sequence[Any], row_numbers: Integers) -> Column:
    """Make a column from Python's values of any type."""
    kinds = {kind for kind in set(map(type, cells)) - {bool} if issubclass(kind, numbers.Real | Decimal)}
    stored = np.array([cell if type(cell) in kinds else np.nan for cell in cells], float)
    texts = pa.array([cell if type(cell) is str else cell_text(cell) for cell in cells], pa.large_string())
    return Column.of(texts, row_numbers, stored)


def _column(series: "pd.Series[Any]", row_numbers: Integers) -> Column:
    if isinstance(series.dtype, pd.PeriodDtype):
        by_days = series.dtype.name[7] not in "YAM"
        series = series.dt.start_time if by_days else series.astype("string")
    try:
        cells = pa.table({"": pa.array(series, from_pandas=True)})[0]
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        if pa.types.is_timestamp(cells.type) and series.dtype != object:
            cells = (pc.local_timestamp(cells) if cells.type.tz else cells).cast(pa.date32())
        elif pa.types.is_timestamp(cells.type):
            raise TypeError("Arrow would move these times to one zone")
        texts = cells.cast(pa.large_string())
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        return column_of(series.astype(object).mask(series.isna(), "").tolist(), row_numbers)
    if pa.types.is_integer(cells.type) or pa.types.is_float64(cells.type):
        return Column.of(texts, row_numbers, cells.cast(pa.float64(), safe=False).to_numpy())
    # Through text, a decimal or a 32-bit float becomes the double nearest to what it shows.
    inexact = pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type)
    return Column.of(texts, row_numbers, texts.cast(pa.float64()).to_numpy() if inexact else None)


def read_frame(source: Any, first_row: int = 0) -> Table:
    """Take the columns of a frame, and its index too unless that only counts the rows."""
    frame = _as_frame(source)
    check_width(frame.shape[1])
    if frame.empty:
        raise InputError("There are no claims: the table is empty.")
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    series = [frame.iloc[:, position] for position in range(frame.shape[1])]
    for level in range(frame.index.nlevels):
        index = frame.index.get_level_values(level)
        dated = index.inferred_type in ("datetime64", "datetime", "date", "period")
        # Labels may hold a "Total".
        labelled = index.inferred_type in ("string", "mixed-integer")
        name = ("date" if dated else "index") if index.name is None else str(index.name)
        if labelled and index.name is None and cell_kind(str(index[0])) == "date":
            name = "date"
        if (dated or labelled or index.name is not None) and name not in names:
            names.append(name)
            series.append(pd.Series(index))
    row_numbers = np.arange(first_row, first_row + len(frame))
    table = name_columns(Table([_column(each, row_numbers) for each in series]), names)
    counts = table.filled_counts()
    if not counts.any():
        raise InputError("There are no claims: every cell of the table is empty.")
    # In a single column an empty cell is a missing amount; across several it is an empty row.
    return table.keep(counts > 0) if len(series) > 1 else table
