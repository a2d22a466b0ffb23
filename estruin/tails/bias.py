"""Intervals that allow for the bias of Hill's estimator, where the tail is Pareto only in the limit.

The scaled spacings Z(j) = j log(X(j)/X(j+1)) are nearly independent and exponential, with mean xi + b j^(−rho).
Hill's estimate is their mean, and so is off by a multiple of b. Regressing them on j^(−rho) gives xi without that
bias. Estimates of rho are too unsteady to rest an interval on, so it is fixed at −1/2: a slow approach, as in a
Lomax law with alpha = 2, which also covers faster ones. The price is three times Hill's standard error.
"""

from dataclasses import dataclass

import numpy as np

from estruin._support.arrays import Floats
from estruin._support.checks import checked_choice
from estruin.tails.sample import Sample

INTERVAL = '"corrected" spans both the bias-corrected interval and that for a pure Pareto tail; "pareto" is the latter.'


def is_corrected(interval: str) -> bool:
    return checked_choice(interval, "interval", ("corrected", "pareto")) == "corrected"


@dataclass(frozen=True, eq=False)
class Regression:
    """For each k, the sums over j <= k of Z and Z√j, and over the uncensored claims of 1, √j and j."""

    total: Floats
    weighted: Floats
    count: Floats
    roots: Floats
    ranks: Floats

    @classmethod
    def of(cls, sample: Sample) -> "Regression":
        j, exact = np.arange(1.0, len(sample)), ~sample.censored[:-1]
        root, scaled = np.sqrt(j), j * np.log(sample.amounts[:-1] / sample.amounts[1:])
        return cls(
            *(
                np.cumsum(each, dtype=float)
                for each in (scaled, scaled * root, exact, exact * root, exact * j)
            )
        )

    def combination(self, of_xi: Floats | float, of_b: Floats | float) -> tuple[Floats, Floats]:
        """A multiple of xi plus one of b, and its standard error, for each k. NaN from under three claims."""
        determinant = np.where(self.count > 2, self.count * self.ranks - self.roots**2, np.nan)
        first = (of_xi * self.ranks - of_b * self.roots) / determinant
        second = (of_b * self.count - of_xi * self.roots) / determinant
        error = np.sqrt(first * of_xi + second * of_b) * self.total / np.maximum(self.count, 1)
        return first * self.total + second * self.weighted, error


def spanning(ends: list[Floats], centre: Floats, margin: Floats) -> list[Floats]:
    """The intervals widened to take in those about the centres, which are cut off at 0."""
    return [np.fmin(ends[0], np.maximum(centre - margin, 0)), np.fmax(ends[1], centre + margin)]
