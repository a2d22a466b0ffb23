"""The claims above the threshold, which every tail family is fitted to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estruin._arrays import Floats
from estruin.severity import Severity

# Stands for a threshold of 0 in the models, which take its logarithm.
_NEARLY_ZERO = 1e-60


def unit_free(values: Floats | float, unit: float) -> Floats:
    """Amounts in `unit`, to ten digits: the sampler would turn a change in the last bit into other draws."""
    mantissa, exponent = np.frexp(np.asarray(values) / unit)
    return np.asarray(np.ldexp(np.round(mantissa * 2.0**33) / 2.0**33, exponent))


@dataclass(frozen=True, eq=False)
class Exceedances:
    """Claims strictly above `threshold`. Each was seen only because it passed its own `entry` level.

    A claim's likelihood is f(amount)/S(entry), with S(amount) in place of f if it is censored.
    """

    threshold: float
    amounts: Floats
    entry: Floats
    censored: NDArray[np.bool_]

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
        excesses, counts = np.unique(excess[~self.censored], return_counts=True)
        bounds = np.append(excess[self.censored], unit_free(self.entry - self.threshold, unit))
        levels, position = np.unique(bounds, return_inverse=True)
        signs = np.append(np.ones(self.censored.sum()), -np.ones(len(self)))
        # Slopes of x and 1/x on log x: how the inverse Gaussian family's power makes up for its other terms.
        x = threshold + excess
        centred = np.log(x) - np.log(x).mean()
        return {
            "unit": np.asarray(unit),
            "threshold": np.asarray(threshold),
            "largest": np.asarray(excess.max()),
            "excesses": excesses,
            "counts": counts.astype(float),
            "levels": levels,
            "level_counts": np.bincount(position, signs).astype(float),
            "slopes": np.array([centred @ x, centred @ (1 / x)]) / (centred @ centred),
        }

    def log_likelihood(self, law: Severity, claims: slice = slice(None)) -> Floats:
        """Each claim's term under each draw of `law`, with shape (draws, claims)."""
        amounts, censored = self.amounts[claims], self.censored[claims]
        terms = np.array(law.logpdf(amounts))
        if censored.any():
            terms[..., censored] = law.logsf(amounts[censored])
        levels, position = np.unique(self.entry[claims], return_inverse=True)
        return np.asarray(terms - np.asarray(law.logsf(levels))[..., position])
