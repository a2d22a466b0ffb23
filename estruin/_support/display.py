"""Numbers and tables for people, and strict JSON for programs."""

import dataclasses
import datetime
import json
import math
import os
import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, SupportsFloat

MISSING = "n/a"
_WIDTH = 96
LARGE_UNITS = ((1e12, "tn"), (1e9, "bn"), (1e6, "M"))


def number(value: SupportsFloat | None, digits: int = 3) -> str:
    """Round to significant digits. Only zero is shown as 0, and whole units are never rounded away.

    >>> [number(x) for x in (800.24, 0.02134, 1234567.8, 3e-7, 10, 0, math.inf)]
    ['800', '0.0213', '1,234,568', '3e-07', '10', '0', 'infinite']
    """
    x = math.nan if value is None else float(value)
    if math.isnan(x):
        return MISSING
    if math.isinf(x):
        return "infinite" if x > 0 else "-infinite"
    if x == 0:
        return "0"
    if not 1e-4 <= abs(x) < 1e15:
        return f"{x:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(float(f"{x:.{digits}g}")))), 0)
    text = f"{x:,.{decimals}f}"
    # Trailing zeros tell the precision of a rounded value, but are noise on an exact one.
    exact = float(text.replace(",", "")) == x
    return text.rstrip("0").rstrip(".") if exact and decimals else text


def rounded(value: SupportsFloat | None, digits: int = 3) -> str:
    """Like `number`, for an estimate: digits beyond `digits` become zeros, as they mean nothing.

    >>> rounded(1234567.8), rounded(9.996)
    ('1,230,000', '10.0')
    """
    x = math.nan if value is None else float(value)
    large = math.isfinite(x) and abs(x) >= 10**digits
    return number(float(f"{x:.{digits}g}") if large else x, digits)


def percent(probability: SupportsFloat | None, digits: int = 3) -> str:
    """Show a probability. Only 0 is shown as 0% and only 1 as 100%; tiny ones are not percentages.

    >>> [percent(p, 2) for p in (0.0451, 0.995, 0.99999, 0.9, 3e-7, 0, 1)]
    ['4.5%', '99.5%', '99.999%', '90%', '3e-07', '0%', '100%']
    """
    p = math.nan if probability is None else float(probability)
    if not math.isfinite(p):
        return number(p)
    if 0 < abs(p) < 1e-5:
        return f"{p:.{min(digits, 2)}g}"
    if 1 - 1e-6 < p < 1:
        return ">99.9999%"
    if 0.9 < p < 1:
        digits = max(digits, 2 - math.floor(math.log10(100 * (1 - p)) + 1e-6))
    return number(float(f"{100 * p:.14g}"), digits) + "%"


def count(how_many: SupportsFloat, noun: str, plural: str | None = None) -> str:
    """A count with its noun.

    >>> count(1, "claim"), count(2167, "claim"), count(0.5, "year")
    ('1 claim', '2,167 claims', '0.5 years')
    """
    text = number(how_many)
    return f"{text} {noun if text == '1' else plural or noun + 's'}"


def legible(text: object) -> str:
    """Text that any file can hold. Bytes of a name or an argument that are not UTF-8 become U+FFFD."""
    return re.sub("[\ud800-\udfff]", "\ufffd", str(text))


def sentence_case(text: str) -> str:
    """Unlike `str.capitalize`, it keeps the capitals of names."""
    return text[:1].upper() + text[1:]


def within(horizon: float) -> str:
    """A horizon in words."""
    return "ever" if horizon == math.inf else f"within {count(horizon, 'year')}"


def fill(sentence: str, first: str = "", rest: str | None = None) -> str:
    """Wrap a sentence, with `first` before its first line and `rest` before the others."""
    return textwrap.fill(
        sentence,
        _WIDTH,
        initial_indent=first,
        subsequent_indent=first if rest is None else rest,
        break_on_hyphens=False,
    )


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> str:
    """Align cells in columns for a terminal: the first `left` to the left, the others to the right.

    >>> print(text_table(["Tail", "Weight"], [["gpd", "61%"]]))
    Tail  Weight
    gpd      61%
    """
    lines = [header, *rows]
    widths = [max(len(cell) for cell in column) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def jsonable(value: Any) -> Any:
    """Turn results into plain JSON values: infinity is "inf", NaN is None and dates are ISO.

    It takes mappings, sequences, dataclasses, NumPy values and DataFrames (as a list of rows).

    >>> jsonable({"horizon": math.inf, "on": datetime.date(1990, 12, 31), "ratio": math.nan})
    {'horizon': 'inf', 'on': '1990-12-31', 'ratio': None}
    """
    import numpy as np
    import pandas as pd

    if isinstance(value, np.datetime64):
        value = pd.Timestamp(value)
    if value is None or value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, str | int | float):
        return value
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, pd.DataFrame):
        return jsonable(value.to_dict("records"))
    if dataclasses.is_dataclass(value):
        return {field.name: jsonable(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(jsonable(key)): jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return jsonable(value[()])
    return [jsonable(item) for item in value]


def to_json(value: Any) -> str:
    """Strict JSON text of `jsonable(value)`, ending in a newline."""
    return json.dumps(jsonable(value), indent=2, allow_nan=False) + "\n"
