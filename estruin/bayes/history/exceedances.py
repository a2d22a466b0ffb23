"""The claims above the threshold, which every tail family is fitted to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estruin._support.arrays import Floats
from estruin.severity import Severity
from estruin.tails.censored import Terms
from estruin.tails.product_limit import tally

# Stands for a threshold of 0 in the models, which take its logarithm.
_NEARLY_ZERO = 1e-60
_WORTH_CONDENSING = 300


def unit_free(values: Floats | float, unit: float) -> Floats:
    """Amounts in `unit`, to ten digits: the sampler would turn a change in the last bit into other draws."""
    mantissa, exponent = np.frexp(np.asarray(values) / unit)
    return np.asarray(np.ldexp(np.round(mantissa * 2.0**33) / 2.0**33, exponent))


def condensed(values: Floats, largest: float, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """Points and weights that stand in for `values` in a sum of a smooth function, however many they are.

    Neighbours are replaced by the two-point Gauss rule that keeps their first three moments. The bins narrow
    towards 0 and towards `largest`, where a log density can be singular.
    """
    # Each claim's error is of the fourth order in the width, so this keeps their sum under 0.01.
    width = min(0.25, 1.2 / max(len(values), 1) ** 0.25)
    values, counts = tally(values, weights)
    with np.errstate(divide="ignore"):
        place = np.floor((np.log(values) - np.log(largest - values)) / width)
    _, bins, distinct = np.unique(place, return_inverse=True, return_counts=True)
    kept = distinct[bins] <= 2
    bins, x, weights = np.unique(bins[~kept], return_inverse=True)[1], values[~kept], counts[~kept]
    total = np.bincount(bins, weights)
    mean = np.bincount(bins, weights * x) / total
    variance, third = (np.bincount(bins, weights * (x - mean[bins]) ** k) / total for k in (2, 3))
    middle = third / (2 * variance)
    half = np.sqrt(variance + middle**2)
    return (
        np.concatenate([values[kept], mean + middle - half, mean + middle + half]),
        np.concatenate([counts[kept], total * (1 + middle / half) / 2, total * (1 - middle / half) / 2]),
    )


@dataclass(frozen=True, eq=False)
class Exceedances:
    """Claims strictly above `threshold`. Each was seen only because it passed its own `entry` level.

    A claim's likelihood is f(amount)/S(entry), with S(amount) in place of f if it is censored.
    """

    threshold: float
    amounts: Floats
    entry: Floats
    censored: NDArray[np.bool_]
    weights: Floats | None = None

    def __len__(self) -> int:
        return len(self.amounts)

    @property
    def unit(self) -> float:
        """The money unit of the models and priors: the median excess over the threshold."""
        return float(np.median(self.amounts - self.threshold))

    def model_data(self, unit: float | None = None) -> dict[str, Floats]:
        """The models' data. The log likelihood is Σ counts·log f(excesses) + Σ level_counts·log S(levels)."""
        unit = unit or self.unit
        threshold = np.maximum(unit_free(self.threshold, unit), _NEARLY_ZERO)
        excess = unit_free(self.amounts - self.threshold, unit)
        weights = np.ones(len(self)) if self.weights is None else self.weights / self.weights.mean()
        excesses, counts = condensed(excess[~self.censored], excess.max(), weights[~self.censored])
        limits, passed = condensed(excess[self.censored], excess.max(), weights[self.censored])
        entries, entered = condensed(unit_free(self.entry - self.threshold, unit), excess.max(), weights)
        # Slopes of x and 1/x on log x: how the inverse Gaussian family's power makes up for its other terms.
        x = threshold + excess
        centred = np.log(x) - np.log(x).mean()
        return {
            "unit": np.asarray(unit),
            "threshold": np.asarray(threshold),
            "largest": np.asarray(excess.max()),
            "median": unit_free(self.unit, unit),
            "excesses": excesses,
            "counts": counts,
            "levels": np.append(limits, entries),
            "level_counts": np.append(passed, -entered),
            "slopes": np.array([centred @ x, centred @ (1 / x)]) / (centred @ centred or 1.0),
        }

    def stand_ins(self) -> tuple[Exceedances, Floats]:
        """Fewer claims, and how many each counts for, that give the same sum of any smooth score."""
        kinds, kind, sizes = np.unique(
            self.entry + 1j * self.censored, return_inverse=True, return_counts=True
        )
        kept = sizes[kind] <= _WORTH_CONDENSING
        parts = [(self.amounts[kept], self.entry[kept], self.censored[kept], np.ones(kept.sum()))]
        unit = self.unit
        excess = unit_free(self.amounts - self.threshold, unit)
        for each in np.flatnonzero(sizes > _WORTH_CONDENSING):
            points, counts = condensed(excess[kind == each], excess.max())
            entry, censored = (
                np.full(len(points), kinds[each].real),
                np.full(len(points), kinds[each].imag > 0),
            )
            parts.append((self.threshold + unit * points, entry, censored, counts))
        amounts, entry, censored, counts = map(np.concatenate, zip(*parts, strict=True))
        return Exceedances(self.threshold, amounts, entry, censored), counts

    def log_likelihood(self, law: Severity, claims: slice = slice(None)) -> Floats:
        """Each claim's term under each draw of `law`, with shape (draws, claims)."""
        return Terms.of(self.amounts[claims], self.censored[claims], self.entry[claims]).log_likelihood(law)
