"""What a simulation returns."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import (
    FINITE,
    NOT_NEGATIVE,
    NUMBER,
    PROBABILITY,
    Floats,
    Range,
    Shape,
    quietly,
    unwrap,
)
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.ruin.simulation.kernels import LOWEST, SURPLUS, TIME, UNDERSHOOT
from estruin.ruin.simulation.traces import Path, draw


class Tally(NamedTuple):
    """The result for one model at one capital and horizon."""

    method: str
    probability: float
    standard_error: float
    left_out: float
    #: The number of equally weighted ruined paths that would be as good.
    effective: float
    #: The same number for the standard error, which rests on the squares of the weights.
    effective_for_error: float
    #: One row for each ruined path, in years and money, with the deficit as a positive amount.
    outcomes: Floats
    weights: Floats


@documented()
class SampledLaw:
    """The law of a quantity over the ruined paths, with the methods of the exact laws.

    Where no path was ruined, every result is NaN.
    """

    def __init__(self, name: str, tallies: list[Tally], column: int, shape: Shape) -> None:
        self._name, self._shape = name, shape
        self._samples = [
            (tally.outcomes[:, column], tally.weights / tally.weights.sum()) for tally in tallies
        ]

    def __repr__(self) -> str:
        return f"<Simulated law of the {self._name}. It has values, weights, sf, cdf, ppf, mean, moment and mgf.>"

    @property
    def values(self) -> Floats:
        """One value for each ruined path, in the same order in every law. Short rows are filled with NaN."""
        return self._padded([values for values, _ in self._samples], np.nan)

    @property
    def weights(self) -> Floats:
        """The weight of each of `values`. They sum to 1, and are all equal only with the method "plain"."""
        return self._padded([weights for _, weights in self._samples], 0.0)

    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x)."""
        return self._for_each(
            "x",
            x,
            NUMBER,
            lambda values, weights, x: _share_at_most(-values, weights, np.nextafter(-x, -np.inf)),
        )

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X ≤ x)."""
        return self._for_each("x", x, NUMBER, _share_at_most)

    def ppf(self, q: ArrayLike) -> Floats:
        """The smallest x with P(X ≤ x) ≥ q."""
        return self._for_each(
            "q",
            q,
            PROBABILITY,
            lambda values, weights, q: np.quantile(values, q, weights=weights, method="inverted_cdf"),
        )

    def mean(self) -> Floats:
        """The sample's mean. With heavy tails it is finite also where the true mean is not."""
        return self.moment(1.0)

    def moment(self, order: ArrayLike) -> Floats:
        """The sample's mean of X^order."""
        return self._for_each(
            "order",
            order,
            NOT_NEGATIVE,
            lambda values, weights, orders: [weights @ values**k for k in orders],
        )

    def mgf(self, s: ArrayLike) -> Floats:
        """The sample's mean of exp(s X)."""
        return self._for_each(
            "s", s, FINITE, lambda values, weights, rates: [weights @ np.exp(rate * values) for rate in rates]
        )

    @quietly
    def _for_each(
        self,
        name: str,
        argument: ArrayLike,
        allowed: Range,
        method: Callable[[Floats, Floats, Floats], ArrayLike],
    ) -> Floats:
        points = allowed.check(name, argument)
        result = np.full((len(self._samples), points.size), np.nan)
        for row, (values, weights) in zip(result, self._samples, strict=True):
            if values.size:
                row[:] = method(values, weights, points.ravel())
        return unwrap(result.reshape(self._shape + points.shape))

    def _padded(self, rows: list[Floats], filling: float) -> Floats:
        padded = np.full((len(rows), max((row.size for row in rows), default=0)), filling)
        for target, row in zip(padded, rows, strict=True):
            target[: row.size] = row
        return padded.reshape(self._shape + padded.shape[1:])


def _share_at_most(values: Floats, weights: Floats, x: Floats) -> Floats:
    order = np.argsort(values)
    shares = np.append(0.0, np.cumsum(weights[order]))
    return np.asarray(shares[np.searchsorted(values[order], x, side="right")] / shares[-1])


@documented("The Matplotlib axes drawn on.")
class Simulation:
    """The result of `RiskProcess.simulate`. Results have the parameters' broadcast shape, then the capital's.

    Attributes
    ----------
    paths
        How many paths were run for each model at each capital.
    kept
        The whole paths that `keep` asked for, each with `time`, `surplus` and `ruined`.
    """

    paths: int
    kept: tuple[Path, ...]

    def __init__(self, tallies: list[Tally], shape: Shape, paths: int, kept: list[Path]) -> None:
        self._tallies, self._shape = tallies, shape
        self.paths, self.kept = paths, tuple(kept)

    def __repr__(self) -> str:
        if self._shape:
            return f"<Simulation of {self.paths:,} paths each, shape {self._shape}>"
        return (
            f"<Simulation of {self.paths:,} paths ({self.method}): ruin has the probability "
            f"{self.probability:.4g}, with the standard error {self.standard_error:.2g}>"
        )

    @property
    def probability(self) -> Floats:
        """The estimated probability of ruin."""
        return self._each(lambda tally: tally.probability)

    @property
    def standard_error(self) -> Floats:
        """The standard error of `probability`."""
        return self._each(lambda tally: tally.standard_error)

    @property
    def left_out(self) -> Floats:
        """A generous estimate of the probability of the ruins that come after a path was stopped as safe."""
        return self._each(lambda tally: tally.left_out)

    @property
    def method(self) -> Any:
        """The estimator that was used, as `RiskProcess.simulate` names it, or an array of them."""
        names = [tally.method for tally in self._tallies]
        return np.reshape(names, self._shape) if self._shape else names[0]

    @cached_property
    def ruin_time(self) -> SampledLaw:
        """The time of ruin in years, given ruin."""
        return SampledLaw("time of ruin", self._tallies, TIME, self._shape)

    @cached_property
    def overshoot(self) -> SampledLaw:
        """The deficit at ruin, given ruin."""
        return SampledLaw("deficit at ruin", self._tallies, SURPLUS, self._shape)

    @cached_property
    def undershoot(self) -> SampledLaw:
        """The surplus just before ruin, given ruin."""
        return SampledLaw("surplus just before ruin", self._tallies, UNDERSHOOT, self._shape)

    @cached_property
    def undershoot_from_maximum(self) -> SampledLaw:
        """The lowest surplus before ruin, given ruin."""
        return SampledLaw("lowest surplus before ruin", self._tallies, LOWEST, self._shape)

    @property
    def creeping_probability(self) -> Floats:
        """The probability, given ruin, that the surplus reaches 0 without a jump."""
        return self.overshoot.cdf(0.0)

    def _each(self, value: Callable[[Tally], float]) -> Floats:
        return unwrap(np.reshape([value(tally) for tally in self._tallies], self._shape))

    def plot(self, ax: Any = None) -> Any:
        """Draw the kept paths."""
        if not self.kept:
            raise InputError("No whole paths were kept: simulate with keep=20, say.")
        return draw(self.kept, ax)
