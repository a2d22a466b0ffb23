"""A claim history, and the record of how it was read."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estruin.errors import InputError

Precision = Literal["day", "month", "year"]
_DAY, _YEAR = np.timedelta64(1, "D"), np.timedelta64(1, "Y")


@dataclass(frozen=True, eq=False, repr=False)
class Claims:
    """The claims of one portfolio over one observation window.

    Make one with `read_claims`, `Claims.from_frame` or `load_dataset`. The arrays are read-only, have one
    entry for each claim, and keep the order of the source.

    Attributes
    ----------
    amounts
        The claims, positive and finite, in the source's own money unit.
    dates
        Their dates (``datetime64[D]``), or None. A claim without a date has NaT. A month or a year
        written alone becomes its first day.
    date_precision
        "day", "month" or "year": how much of each date is known.
    years
        The length of the observation window, or None if neither dates nor the user gave it.
    start, end
        The first and the last day of the window, where they are known.
    window
        How the window was decided, in words.
    reporting_threshold
        The amount under which claims are not in the history; 0 if none was declared.
    deductibles, limits
        Each claim's deductible (0 for none) and policy limit (inf for none), or None.
    censored
        True where the loss is only known to be at least the amount, or None.
    events
        A whole number for each claim, shared by the claims of one event, or None.
    excluded
        How many rows were left out, by reason.
    warnings
        What is doubtful about the history, in sentences.
    source
        The file's name, or a description of where the claims came from.
    columns
        The source's column for each role: "amount", "date" and so on.
    decisions
        Each choice made in reading, in words, by topic.
    """

    amounts: NDArray[np.float64]
    dates: NDArray[np.datetime64] | None = None
    date_precision: Precision = "day"
    years: float | None = None
    start: dt.date | None = None
    end: dt.date | None = None
    window: str = "as given"
    reporting_threshold: float = 0.0
    deductibles: NDArray[np.float64] | None = None
    limits: NDArray[np.float64] | None = None
    censored: NDArray[np.bool_] | None = None
    events: NDArray[np.int64] | None = None
    excluded: Mapping[str, int] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    source: str = "data in memory"
    columns: Mapping[str, str] = field(default_factory=dict)
    decisions: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        types = {
            "amounts": "float64",
            "dates": "datetime64[D]",
            "deductibles": "float64",
            "limits": "float64",
            "censored": "bool",
            "events": "int64",
        }
        for name, dtype in types.items():
            if getattr(self, name) is None:
                continue
            values = np.array(getattr(self, name), dtype=dtype)
            if values.ndim != 1 or values.shape != np.shape(self.amounts):
                raise InputError(f"{name} must be a flat list with one value for each claim.")
            values.flags.writeable = False
            object.__setattr__(self, name, values)
        if not (len(self) and np.all(np.isfinite(self.amounts) & (self.amounts > 0))):
            raise InputError(
                "Claims needs at least one amount, and only positive, finite ones; "
                "read_claims leaves out and counts the others."
            )
        if self.years is not None:
            if not 0 < self.years < np.inf:
                raise InputError(f"years must be a positive number, not {self.years}.")
            object.__setattr__(self, "years", float(self.years))

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, **options: Any) -> Claims:
        """Take the claims from a DataFrame, with the rules and the keywords of `read_claims`.

        Examples
        --------
        >>> frame = pd.DataFrame({"policy": [11, 12, 13], "loss": [250.0, 0.0, 900.0]})
        >>> claims = Claims.from_frame(frame, years=2)
        >>> claims.amounts, claims.excluded
        (array([250., 900.]), {'zero amount': 1})
        """
        from estruin.data.reading import read_claims

        return read_claims(frame, **options)

    def __len__(self) -> int:
        return len(self.amounts)

    def __repr__(self) -> str:
        period = "" if self.years is None else f" in {self.years:.4g} years"
        left_out = "".join(f"; {count:,} left out: {reason}" for reason, count in self.excluded.items())
        return f"<Claims: {len(self):,} claims{period} from {self.source}{left_out}>"

    def by_year(self) -> pd.DataFrame:
        """Tabulate the dated claims by calendar year, years without a claim included.

        Returns
        -------
        DataFrame
            Columns year, observed (the share of that year inside the window), claims, total and largest.
            It has no rows if there are no dates.
        """
        dates = np.full(len(self), "NaT", "datetime64[D]") if self.dates is None else self.dates
        dated = ~np.isnat(dates)
        year, amounts = dates[dated].astype("datetime64[Y]"), self.amounts[dated]
        calendar, observed = year[:0], np.empty(0)
        if dated.any():
            start = min(np.datetime64(self.start or year.min(), "D"), dates[dated].min())
            stop = np.datetime64(self.end, "D") + _DAY if self.end else year.max() + _YEAR
            stop = max(stop, dates[dated].max() + _DAY)
            calendar = np.arange(start.astype("M8[Y]"), (stop - _DAY).astype("M8[Y]") + _YEAR, _YEAR)
            edges = np.append(calendar, calendar[-1] + _YEAR).astype("datetime64[D]")
            observed = np.diff(np.minimum(np.maximum(edges, start), stop)) / np.diff(edges)
        position = np.searchsorted(calendar, year)
        largest = np.zeros(len(calendar))
        np.maximum.at(largest, position, amounts)
        return pd.DataFrame(
            {
                "year": calendar.astype(int) + 1970,
                "observed": observed,
                "claims": np.bincount(position, minlength=len(calendar)),
                "total": np.bincount(position, amounts, minlength=len(calendar)),
                "largest": largest,
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """Describe the history in plain values, as `estruin inspect --json` prints it."""
        dated = np.empty(0) if self.dates is None else self.dates[~np.isnat(self.dates)]
        return {
            "source": self.source,
            "claims": len(self),
            "total": float(self.amounts.sum()),
            "smallest": float(self.amounts.min()),
            "median": float(np.median(self.amounts)),
            "largest": float(self.amounts.max()),
            "first_date": str(dated.min()) if len(dated) else None,
            "last_date": str(dated.max()) if len(dated) else None,
            "date_precision": self.date_precision if len(dated) else None,
            "years": self.years,
            "start": self.start and self.start.isoformat(),
            "end": self.end and self.end.isoformat(),
            "window": self.window,
            "reporting_threshold": self.reporting_threshold,
            "censored": 0 if self.censored is None else int(self.censored.sum()),
            "excluded": dict(self.excluded),
            "columns": dict(self.columns),
            "decisions": dict(self.decisions),
            "by_year": self.by_year().to_dict("records"),
            "warnings": list(self.warnings),
        }


def observed_years(claims: Claims) -> float:
    """The length of the observation window, which must be known."""
    if claims.years is None:
        raise InputError(
            "The claims have no dates that show how long they were observed: "
            "give the length of the period with --years (years= in Python), or a date column with --date."
        )
    return claims.years
