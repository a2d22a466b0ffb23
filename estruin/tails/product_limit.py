"""The claim law without a model: Kaplan and Meier's estimate, with late entry."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from estruin._support.arrays import Floats, Indices, Mask
from estruin._support.display import number
from estruin.errors import InputError


def tally(values: Floats, weights: Floats | None, among: Mask | slice = slice(None)) -> tuple[Floats, Floats]:
    """The different values, ascending, and the number or the weight of each."""
    if weights is None:
        distinct, counts = np.unique(values[among], return_counts=True)
        return distinct, counts.astype(float)
    distinct, position = np.unique(values[among], return_inverse=True)
    return distinct, np.bincount(position, weights[among]).astype(float)


@dataclass(frozen=True, eq=False)
class ProductLimit:
    """The product-limit estimate of the claim law. `survival[j]` is P(X ≥ values[j]), with one entry more."""

    values: Floats
    counts: Floats
    survival: Floats

    @classmethod
    def of(
        cls,
        amounts: Floats,
        censored: Mask,
        levels: Floats,
        entering: Floats | Indices,
        weights: Floats | None = None,
    ) -> ProductLimit:
        """`entering` is the number of claims that had to reach each of the ascending `levels` to be seen."""
        values, counts = tally(amounts, weights, ~censored)
        # The claims at risk at each value: those that have entered, less those that have ended.
        change = np.append(0, -counts)
        np.add.at(change, np.searchsorted(values, levels), entering)
        limits, ending = tally(amounts, weights, censored)
        np.add.at(change, np.searchsorted(values, limits, side="right"), -ending)
        at_risk = np.cumsum(change[:-1])
        return cls(values, counts, np.append(1.0, np.cumprod(1 - counts / at_risk)))

    def connected(self, highest_level: float) -> ProductLimit:
        """Itself, unless all the claims at risk end before others enter."""
        gaps = (self.survival[1:] == 0) & (self.values < highest_level)
        if gaps.any():
            raise InputError(
                f"No claim with a deductible or reporting level under {number(self.values[gaps][0], 4)} exceeds "
                "that amount, so the claims with higher ones cannot be compared with them: "
                "fit the two groups apart, or raise --reporting-threshold."
            )
        return self

    def reaching(self, levels: Floats) -> Floats:
        """P(X ≥ level)."""
        return self.survival[np.searchsorted(self.values, levels)]

    def hidden_amount(self, levels: Floats) -> Floats:
        """For a claim seen over a level t, the expected amount that the level hid: E(X; X < t)/P(X ≥ t)."""
        places = np.searchsorted(self.values, levels)
        top = places.max()
        partial_means = np.append(0.0, np.cumsum(-np.diff(self.survival[: top + 1]) * self.values[:top]))
        return np.asarray(partial_means[places] / self.survival[places])
