"""The claims as every tail estimator wants them: checked once, and sorted from the largest down."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estruin._support.arrays import Floats
from estruin._support.display import count, number
from estruin.data.claims import Claims
from estruin.errors import InputError, warn
from estruin.tails.censored import Terms
from estruin.tails.product_limit import ProductLimit

# Fewer exceedances than FEWEST are refused; fewer than FEW get a warning.
FEWEST = 5
FEW = 25


@dataclass(frozen=True, eq=False)
class Sample:
    """Claims in descending order. `floors` holds the amount under which each would not have been seen."""

    amounts: Floats
    censored: NDArray[np.bool_]
    floors: Floats
    years: float | None = None

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def floor(self) -> float:
        return float(self.floors.min())

    def count_above(self, threshold: Floats | float) -> Any:
        """Count the exceedances. A claim equal to the threshold is not one."""
        return len(self) - np.searchsorted(self.amounts[::-1], threshold, side="right")

    def above(self, threshold: float | None) -> Sample:
        """Keep the claims strictly above the threshold (all for None), or say why they are too few."""
        if threshold is None:
            top, where = self, "There are"
        elif isinstance(threshold, Real) and 0 <= threshold < np.inf:
            k = self.count_above(threshold)
            top = Sample(self.amounts[:k], self.censored[:k], np.maximum(self.floors[:k], threshold))
            where = f"The threshold {number(threshold, 6)} leaves"
        else:
            raise InputError(f"threshold must be an amount of 0 or more, not {threshold!r}.")
        exact = top.amounts[~top.censored]
        found = count(len(top), "claim" if threshold is None else "exceedance")
        if len(exact) < FEWEST:
            censored = f" ({len(top) - len(exact)} censored)" if len(exact) < len(top) else ""
            advice = "Choose a lower threshold." if len(top) < len(self) else "Use a longer history."
            raise InputError(f"{where} {found}{censored}, and at least {FEWEST} are needed. {advice}")
        if exact[0] == exact[-1]:
            raise InputError(
                f"{where} {found}, all equal to {number(exact[0], 6)}, and equal values show no tail. If "
                "that amount is a policy limit, declare it (limit= or censored=) and lower the threshold."
            )
        return top

    def rescaled(self, unit: float) -> Sample:
        return replace(self, amounts=self.amounts / unit, floors=self.floors / unit)

    def terms(self, weights: Floats | None = None) -> Terms:
        each = Terms.of(self.amounts, self.censored, self.floors)
        return each.summed(np.ones(len(self)) if weights is None else weights)

    def survival(self) -> Floats:
        """The share of losses beyond each claim's place in the order, by Kaplan and Meier.

        Entry k is k/n if no claim below the kth largest is censored.
        """
        amounts, exact = self.amounts[::-1], ~self.censored[::-1]
        estimate = ProductLimit.of(amounts, ~exact, *np.unique(self.floors, return_counts=True))
        # Equal claims share their step evenly.
        passed = np.append(0.0, np.cumsum(estimate.counts))
        return np.interp(np.cumsum(exact), passed, estimate.survival)[::-1]

    def body(self, top: Sample) -> tuple[Floats, Floats, Floats]:
        """The claims under `top` in at most 200 bins: mean amounts, probabilities with the tail's last, and counts."""
        k, threshold = len(top), top.floor
        if k == len(self):
            return np.empty(0), np.ones(1), np.empty(0)
        exact = ~self.censored[k:]
        amounts, masses = self.amounts[k:][exact], np.diff(self.survival()[k:], append=1.0)[exact]
        edges = np.unique(amounts)
        if len(edges) > 200:
            levels = np.arange(1, 101) / 100
            edges = np.union1d(np.quantile(amounts, levels), amounts[0] * levels)
        bins = np.unique(np.searchsorted(edges, amounts), return_inverse=True)[1]
        mass = np.bincount(bins, masses).astype(float)
        # Rounding must not lift a heap at the threshold over it.
        means = np.minimum(np.bincount(bins, masses * amounts) / mass, threshold)
        return means, np.append(mass, 1 - mass.sum()), np.bincount(bins).astype(float)

    def spread(self) -> Sample:
        """Undo rounding: spread each heap of equal claims evenly about its amount.

        A heap reaches halfway to the nearer of the claims that lie half its own size away in the order.
        For amounts rounded to a grid that is the grid's cell.
        """
        exact = self.amounts[~self.censored][::-1]
        values, first, sizes = np.unique(exact, return_index=True, return_counts=True)
        if len(values) in (1, len(exact)):
            return self
        padded = np.r_[-np.inf, exact, np.inf]
        below = padded[np.maximum(first + 1 - (sizes + 1) // 2, first > 0)]
        above = padded[np.minimum(first + sizes + (sizes + 1) // 2, len(exact) + (values == values[-1]))]
        widths = np.minimum(np.minimum(values - below, above - values), values)
        places = (np.arange(len(exact)) - np.repeat(first, sizes) + 0.5) / np.repeat(sizes, sizes) - 0.5
        amounts = self.amounts.copy()
        amounts[~self.censored] += (np.repeat(widths, sizes) * places)[::-1]
        return _ordered(np.maximum(amounts, self.floors), self.censored, self.floors, self.years)

    def pile(self) -> int:
        """How many uncensored claims pile up at the largest value; 0 if no more than rounding explains."""
        equal = int(np.count_nonzero(self.amounts == self.amounts[0]))
        pile = int(np.count_nonzero(~self.censored[:equal]))
        next_heap = np.count_nonzero(self.amounts == self.amounts[min(equal, len(self) - 1)])
        return pile if pile >= max(3, min(int(next_heap), 10)) else 0

    def cap_warnings(self) -> tuple[str, ...]:
        if not (pile := self.pile()):
            return ()
        return (
            f"The {pile:,} largest claims all equal {number(self.amounts[0], 6)}: they look capped by a "
            "policy limit, which makes the tail seem lighter than it is. Declare it (limit= or censored=; "
            "--limit or --censored).",
        )

    def doubts(self) -> tuple[str, ...]:
        """Say what makes any estimate from these exceedances doubtful."""
        exact = int(np.count_nonzero(~self.censored))
        kind = "exceedances" if exact == len(self) else "uncensored exceedances"
        few = f"Only {exact} {kind}: the estimates are rough, and their intervals and p-values approximate."
        return ((few,) if exact < FEW else ()) + self.cap_warnings()


Data = Claims | Sample | ArrayLike


def as_sample(
    claims: Data,
    censored: ArrayLike | None = None,
    truncation: ArrayLike | None = None,
    years: float | None = None,
) -> Sample:
    """Check and sort a `Claims`, or a plain list of amounts."""
    if isinstance(claims, Sample):
        return claims
    if years is not None and not (isinstance(years, Real) and 0 < years < np.inf):
        raise InputError(f"years must be a positive number, not {years!r}.")
    floor = 0.0
    if isinstance(claims, Claims):
        amounts, floor = claims.amounts, claims.reporting_threshold
        years = claims.years if years is None else years
        censored = claims.censored if censored is None else censored
    else:
        amounts = _checked_amounts(claims)
    flags = np.zeros(len(amounts), bool) if censored is None else _checked_flags(censored, len(amounts))
    floors = np.full(len(amounts), float(floor))
    if truncation is None and not flags.any():
        return Sample(np.sort(amounts)[::-1], flags, floors, years)
    if truncation is not None:
        floors = np.maximum(floors, _checked_truncation(truncation, amounts))
    return _ordered(amounts, flags, floors, years)


def _ordered(amounts: Floats, censored: NDArray[np.bool_], floors: Floats, years: float | None) -> Sample:
    # A censored claim is larger than an exact one of the same amount.
    order = np.lexsort((censored, amounts))[::-1]
    return Sample(amounts[order], censored[order], floors[order], years)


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
            f"Amounts must be positive and finite, which fails for {bad:,} of these {len(amounts):,}. "
            "Remove them, or use read_claims, which leaves them out and counts them."
        )
    return amounts


def _checked_flags(censored: ArrayLike, size: int) -> NDArray[np.bool_]:
    flags = np.asarray(censored)
    if flags.shape != (size,) or flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise InputError(f"censored must hold one True or False for each of the {size:,} claims.")
    return flags.astype(bool)


def _checked_truncation(truncation: ArrayLike, amounts: Floats) -> Floats:
    floors = np.asarray(truncation)
    if floors.shape not in ((), amounts.shape) or floors.dtype.kind not in "iuf" or not np.all(floors >= 0):
        raise InputError(
            f"truncation must be one amount of 0 or more, or one for each of the {len(amounts):,} claims."
        )
    if below := int(np.count_nonzero(amounts < floors)):
        raise InputError(
            f"{count(below, 'claim')} under the truncation point could not have been seen. "
            "If the amounts are net of a deductible, add it back first."
        )
    return floors.astype(float)


def announce(warnings: tuple[str, ...]) -> None:
    for message in warnings:
        warn(message)
