"""Read a claim history from a plain CSV file or a frame."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estruin.data.claims import Claims
from estruin.errors import InputError


def read_claims(
    source: Any,
    *,
    amount: str | None = None,
    date: str | None = None,
    start: str | None = None,
    end: str | None = None,
    years: float | None = None,
    reporting_threshold: float | None = None,
    deductible: str | None = None,
    limit: str | None = None,
    censored: str | None = None,
) -> Claims:
    """Read the claims in a CSV file, a DataFrame or an array."""
    name = "data in memory"
    if isinstance(source, str | Path):
        name = Path(source).name
        try:
            source = pd.read_csv(source, na_values=["-"])
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot read {source}: {error}. Check the file's name and content.") from None
    frame = pd.DataFrame(source).rename(columns=str)
    names = list(frame.columns)
    for column in (amount, date, deductible, limit, censored):
        if column is not None and column not in frame:
            raise InputError(f"There is no column {column!r}; choose one of {', '.join(names)}.")
    date = date or next((c for c in names if "date" in c.lower()), None)
    numeric = [c for c in frame.select_dtypes("number").columns if c != date]
    if amount is None and len(numeric) != 1:
        raise InputError(f"Name the amount column with --amount: one of {', '.join(names)}.")
    amount = amount or numeric[0]
    values = frame[amount].to_numpy(float)
    dates = None if date is None else pd.to_datetime(frame[date]).to_numpy().astype("datetime64[D]")
    reasons = {
        "missing amount": np.isnan(values),
        "zero amount": values == 0,
        "negative amount": values < 0,
        "under the reporting threshold": (values > 0) & (values < (reporting_threshold or 0)),
    }
    keep = ~np.any(list(reasons.values()), axis=0)
    first = last = None
    if dates is not None:
        first = np.datetime64(start or np.nanmin(dates).astype("datetime64[Y]"), "D")
        last = np.datetime64(end or np.nanmax(dates).astype("datetime64[Y]") + 1, "D") - (end is None)
        reasons["outside the window"] = keep & ((dates < first) | (dates > last))
        keep &= ~reasons["outside the window"]
        years = years or round((last - first + 1).astype(int) / 365.25, 2)
    return Claims(
        amounts=values[keep],
        dates=None if dates is None else dates[keep],
        years=years,
        start=None if first is None else first.item(),
        end=None if last is None else last.item(),
        window="given" if dates is None else "whole calendar years",
        reporting_threshold=reporting_threshold or 0.0,
        deductibles=frame[deductible].to_numpy(float)[keep] if deductible else None,
        limits=frame[limit].to_numpy(float)[keep] if limit else None,
        censored=frame[censored].to_numpy(bool)[keep] if censored else None,
        excluded={reason: int(rows.sum()) for reason, rows in reasons.items() if rows.any()},
        source=name,
        columns={"amount": amount} | ({"date": date} if date else {}),
    )
