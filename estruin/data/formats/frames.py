"""A DataFrame, a Series or an array -> a table."""

import numbers
from collections.abc import Mapping, Sized
from decimal import Decimal
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from estruin.data.columns import cell_kind
from estruin.data.formats.layout import name_columns
from estruin.data.formats.workbooks import cell_text
from estruin.data.table import Column, Table, check_width
from estruin.errors import InputError


def _as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        return source
    if hasattr(source, "to_pandas"):
        source = source.to_pandas()
    try:
        if isinstance(source, pd.Series):
            return source.to_frame("amount" if source.name is None else source.name)
        if isinstance(source, pd.DataFrame | Mapping) or (
            isinstance(source, Sized) and not isinstance(source, bytes | bytearray)
        ):
            frame = pd.DataFrame(cast(Any, source))
            bare = isinstance(frame.columns, pd.RangeIndex)
            return (
                frame.set_axis(["amount"] if frame.shape[1] == 1 else [""] * frame.shape[1], axis=1)
                if bare
                else frame
            )
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"Cannot take claims from this {type(source).__name__}: give a file's path, a DataFrame, a Series or "
        "an array."
    )


def _is_number(cell: Any) -> bool:
    return isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool)


def _column(series: "pd.Series[Any]", row_numbers: np.ndarray) -> Column:
    if isinstance(series.dtype, pd.PeriodDtype):
        by_days = series.dtype.name[7] not in "YAM"
        series = series.dt.start_time if by_days else series.astype("string")
    try:
        cells = (
            pa.chunked_array([pa.array(series, from_pandas=True)])
            if series.dtype == object
            else pa.table({"": series})[0]
        )
        if pa.types.is_dictionary(cells.type):
            cells = cells.cast(cells.type.value_type)
        if pa.types.is_timestamp(cells.type) and series.dtype != object:
            cells = (pc.local_timestamp(cells) if cells.type.tz else cells).cast(pa.date32())
        elif pa.types.is_timestamp(cells.type):
            raise TypeError("Arrow would move these times to one zone")
        texts = cells.cast(pa.large_string())
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        values: list[Any] = [None if gone else cell for cell, gone in zip(series, series.isna(), strict=True)]
        stored = np.array([float(cell) if _is_number(cell) else np.nan for cell in values])
        texts = pa.array(["" if cell is None else cell_text(cell) for cell in values], pa.large_string())
        return Column.of("", texts, row_numbers, stored)
    if pa.types.is_integer(cells.type) or pa.types.is_float64(cells.type):
        return Column.of("", texts, row_numbers, cells.cast(pa.float64(), safe=False).to_numpy())
    # Through text, a decimal or a 32-bit float becomes the double nearest to what it shows.
    inexact = pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type)
    return Column.of("", texts, row_numbers, texts.cast(pa.float64()).to_numpy() if inexact else None)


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
