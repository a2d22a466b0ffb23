"""The Solvency II standard formula for non-life premium and reserve risk.

    capital = 3 σ V,   σ V = sqrt(Σ Corr(s, t) σ_s V_s σ_t V_t),   σ_s V_s = sqrt((p P)² + p P r R + (r R)²)

P and R are a segment's premium and reserve volumes, and p and r its deviations: Articles 115 to 117, Annexes II and IV.
"""

from __future__ import annotations

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estruin._support.checks import checked_number, hint
from estruin._support.display import number, percent
from estruin.errors import InputError

VERSION = "Delegated Regulation (EU) 2015/35, as consolidated on 2024-11-14"


class Segment(NamedTuple):
    """The premium's deviation is the gross one, times the `adjustment` for non-proportional reinsurance."""

    name: str
    premium: float
    adjustment: float
    reserve: float


SEGMENTS = {
    1: Segment("motor vehicle liability", 0.10, 0.8, 0.09),
    2: Segment("other motor", 0.08, 1.0, 0.08),
    3: Segment("marine, aviation and transport", 0.15, 1.0, 0.11),
    4: Segment("fire and other damage to property", 0.08, 0.8, 0.10),
    5: Segment("general liability", 0.14, 0.8, 0.11),
    6: Segment("credit and suretyship", 0.19, 1.0, 0.172),
    7: Segment("legal expenses", 0.083, 1.0, 0.055),
    8: Segment("assistance", 0.064, 1.0, 0.22),
    9: Segment("miscellaneous financial loss", 0.13, 1.0, 0.20),
    10: Segment("non-proportional casualty", 0.17, 1.0, 0.20),
    11: Segment("non-proportional marine, aviation and transport", 0.17, 1.0, 0.20),
    12: Segment("non-proportional property", 0.17, 1.0, 0.20),
}
# The later segments with which each has a correlation of 1/2. All other pairs have 1/4.
_CLOSE = {
    1: (2, 3, 5, 7, 9),
    2: (7, 8, 9),
    3: (8, 9, 11),
    4: (8, 9, 11, 12),
    5: (6, 7, 9, 10),
    6: (7, 9, 10),
    7: (9, 10),
    8: (9, 12),
    9: (11,),
}


def _correlation(s: int, t: int) -> float:
    return 1.0 if s == t else 0.5 if max(s, t) in _CLOSE.get(min(s, t), ()) else 0.25


def checked_segment(given: object, name: str = "Solvency II segment") -> int:
    """A segment's number, from that or from the start of its name."""
    text = str(given).strip().lower()
    found = [
        key for key, each in SEGMENTS.items() if text and (text == str(key) or each.name.startswith(text))
    ]
    # "motor" alone could as well mean other motor.
    if len(found) != 1 or "motor".startswith(text):
        names = [each.name for each in SEGMENTS.values()]
        listing = "; ".join(f"{key} {each.name}" for key, each in SEGMENTS.items())
        raise InputError(f"{given!r} names no one {name}{hint(text, names)}: choose from {listing}.")
    return found[0]


@dataclass(frozen=True, eq=False, repr=False)
class StandardFormula:
    """The result of `standard_formula`.

    Attributes
    ----------
    capital
        3 σ V. It is a deviation from the mean, with no credit for expected profit.
    sigma, volume
        σ and V, of all the segments together.
    segments
        By number: the `name`, the volumes `premium` and `reserve`, its own `sigma`, and its `capital` alone.
    version
        The text of the law that was followed.
    """

    capital: float
    sigma: float
    volume: float
    segments: pd.DataFrame
    version: str = VERSION

    def _shown(self) -> tuple[str, pd.DataFrame]:
        amounts = {
            name: [number(x, 5) for x in self.segments[name]] for name in ("premium", "reserve", "capital")
        }
        return (
            f"Premium and reserve risk by the standard formula: {number(self.capital, 5)} ({self.version})",
            self.segments.assign(**amounts, sigma=self.segments["sigma"].map(percent)),
        )

    def __repr__(self) -> str:
        caption, table = self._shown()
        return f"{caption}\n{table.to_string()}"

    def _repr_html_(self) -> str:
        caption, table = self._shown()
        return f"<p>{html.escape(caption)}</p>{table.to_html()}"


def _volumes(given: Any, name: str) -> dict[int, float]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"Give the {name}s by Solvency II segment, like {{4: 1030}}, not {given!r}.")
    volumes: dict[int, float] = {}
    for key, amount in () if given is None else given.items():
        segment = checked_segment(key)
        volumes[segment] = volumes.get(segment, 0.0) + checked_number(
            amount, f"{name} of segment {key}", least=0
        )
    return volumes


def standard_formula(
    premiums: Mapping[Any, float] | None = None, reserves: Mapping[Any, float] | None = None
) -> StandardFormula:
    """The Solvency II standard formula's capital for non-life premium and reserve risk, in one region.

    It follows Delegated Regulation (EU) 2015/35, as consolidated on 2024-11-14. Catastrophes and lapses are other
    modules, so this is one part of a solvency capital requirement.

    Parameters
    ----------
    premiums
        The premium volumes, net of reinsurance, by segment of Annex II: its number from 1 to 12, or the start of its
        name, such as "fire".
    reserves
        Likewise the best estimates of outstanding claims, net of reinsurance.

    Returns
    -------
    StandardFormula
        Its `capital`, and each segment's part.

    Examples
    --------
    >>> round(standard_formula(premiums={4: 1030}).capital, 2)
    197.76
    """
    written, held = _volumes(premiums, "premium"), _volumes(reserves, "reserve")
    if not (keys := sorted(written.keys() | held.keys())):
        raise InputError("The standard formula needs a premium or a reserve, like premiums={4: 1030}.")
    table = pd.DataFrame([SEGMENTS[key] for key in keys], pd.Index(keys, name="segment"))
    premium, reserve = (np.array([each.get(key, 0.0) for key in keys]) for each in (written, held))
    p, r = (
        premium * (table["premium"] * table["adjustment"]).to_numpy(),
        reserve * table["reserve"].to_numpy(),
    )
    alone, volumes = np.sqrt(p**2 + p * r + r**2), premium + reserve
    together = float(np.sqrt(alone @ [[_correlation(s, t) for s in keys] for t in keys] @ alone))
    sigma = np.divide(alone, volumes, out=np.zeros(len(keys)), where=volumes > 0)
    segments = table[["name"]].assign(premium=premium, reserve=reserve, sigma=sigma, capital=3 * alone)
    return StandardFormula(3 * together, together / float(volumes.sum() or 1), float(volumes.sum()), segments)
