"""The claims as every tail estimator wants them: checked once, and sorted from the largest down."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estruin.data.claims import Claims
from estruin.errors import InputError

Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Sample:
    """Claims in descending order. `floors` holds the amount under which each would not have been seen."""

    amounts: Floats
    censored: NDArray[np.bool_]
    floors: Floats
    years: float | None = None

    def __len__(self) -> int:
        return len(self.amounts)

    def count_above(self, threshold: float) -> int:
        """Count the exceedances. A claim equal to the threshold is not one."""
        return len(self) - int(np.searchsorted(self.amounts[::-1], threshold, side="right"))

    def above(self, threshold: float, at_least: int) -> Sample:
        """Keep the claims strictly above the threshold, or say why they are too few to estimate from."""
        if not (isinstance(threshold, Real) and 0 <= threshold < np.inf):
            raise InputError(f"threshold must be an amount of 0 or more, not {threshold!r}.")
        k = self.count_above(threshold)
        top = Sample(self.amounts[:k], self.censored[:k], np.maximum(self.floors[:k], threshold), self.years)
        exact = top.amounts[~top.censored]
        if len(exact) < at_least:
            censored = f", {k - len(exact)} of them censored" if len(exact) < k else ""
            advice = "Choose a lower threshold." if k < len(self) else "More claims are needed."
            raise InputError(
                f"The threshold {threshold:,.10g} leaves {k} exceedance{'' if k == 1 else 's'}{censored}, "
                f"and at least {at_least} are needed. {advice}"
            )
        if at_least > 1 and exact[0] == exact[-1]:
            raise InputError(
                f"All {len(exact)} exceedances of {threshold:,.10g} equal {exact[0]:,.10g}, so they show no "
                "tail. If that is a policy limit, declare it (limit= or censored=) and lower the threshold."
            )
        return top


Data = Claims | Sample | ArrayLike


def as_sample(claims: Data, censored: ArrayLike | None = None) -> Sample:
    """Check and sort a `Claims`, or a plain list of amounts with optional censoring flags."""
    if isinstance(claims, Sample):
        return claims
    years, floors = None, None
    floor = 0.0
    if isinstance(claims, Claims):
        amounts, years, floor = claims.amounts, claims.years, claims.reporting_threshold
        censored = claims.censored if censored is None else censored
    else:
        amounts = _checked_amounts(claims)
    flags = None if censored is None else _checked_flags(censored, len(amounts))
    if floors is None and (flags is None or not flags.any()):
        count = len(amounts)
        return Sample(np.sort(amounts)[::-1], np.zeros(count, bool), np.full(count, float(floor)), years)
    flags = np.zeros(len(amounts), bool) if flags is None else flags
    floors = np.full(len(amounts), float(floor)) if floors is None else floors
    # A censored claim is larger than an exact one of the same amount.
    order = np.lexsort((flags, amounts))[::-1]
    return Sample(amounts[order], flags[order], floors[order], years)


def _checked_amounts(claims: ArrayLike) -> Floats:
    try:
        amounts = np.asarray(claims, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            "claims must be a Claims or a flat list of amounts; read a file or a table with read_claims."
        ) from None
    if amounts.ndim != 1 or not len(amounts):
        raise InputError(
            f"claims must be a flat list of at least one amount, not of shape {amounts.shape}; "
            "read a table with read_claims."
        )
    if not (amounts.min() > 0 and amounts.max() < np.inf):
        bad = np.count_nonzero(~(np.isfinite(amounts) & (amounts > 0)))
        raise InputError(
            f"Amounts must be positive and finite, and {bad:,} of these {len(amounts):,} are not. "
            "Remove them, or use read_claims, which leaves them out and counts them."
        )
    return amounts


def _checked_flags(censored: ArrayLike, count: int) -> NDArray[np.bool_]:
    flags = np.asarray(censored)
    if flags.shape != (count,) or flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise InputError(f"censored must hold one True or False for each of the {count:,} claims.")
    return flags.astype(bool)


def check_probability(name: str, value: float) -> None:
    if not (isinstance(value, Real) and 0 < value < 1):
        raise InputError(f"{name} must be a number between 0 and 1, such as 0.9, not {value!r}.")


def check_count(name: str, value: int, smallest: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < smallest:
        raise InputError(f"{name} must be a whole number of at least {smallest}, not {value!r}.")
