"""What the decisions ask of a model: its profit, its ruin curve, its final loss, and itself at another premium."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estruin._support.arrays import Floats, Indices, quietly
from estruin.errors import InputError
from estruin.ruin.exact.survival import Loss, Survival
from estruin.ruin.process import RiskProcess


class Model(ABC):
    """A row of models, such as the draws of a posterior. A result runs over the models, then over the argument.

    A new kind of model supplies the abstract members. Arguments have been checked, and a horizon of inf is for ever.
    """

    @property
    @abstractmethod
    def profit(self) -> Floats:
        """The expected profit a year, which is −inf with an infinite mean."""

    @property
    @abstractmethod
    def regimes(self) -> NDArray[np.str_]:
        """As `RiskProcess.regime`."""

    @abstractmethod
    def ruin_curve(self, horizon: float, rtol: float) -> Survival:
        """The largest loss up to the horizon. Ruin is its exceeding the capital."""

    @abstractmethod
    def final_loss(self, horizon: float, rtol: float) -> Loss:
        """The loss at the horizon."""

    @abstractmethod
    def pick(self, rows: Indices, more_premium: Floats | float = 0.0) -> Model:
        """Some of the models, each with so much more a year to meet its claims."""

    @property
    def variance(self) -> Floats:
        """Of one year's loss, or NaN if it is not known."""
        return np.full(self.profit.shape, np.nan)

    def danger(self, capital: float, horizon: float) -> Floats:
        """About the log probability of ruin, to rank the models by. A cheaper guess will do."""
        return np.log(np.maximum(self.ruin_probability(capital, horizon, 0.1), 1e-300))

    def process(self, wanted: str) -> RiskProcess:
        """The process behind the models, if there is one: it has the laws at ruin, the limits and the paths."""
        raise InputError(f"These terms have no {wanted}: ask for ruin, capital or the year's loss instead.")

    def ruin_probability(self, capital: ArrayLike, horizon: float, rtol: float) -> Floats:
        return _at(capital, lambda at: self.ruin_curve(horizon, rtol).probabilities(at))

    def required_capital(self, probability: ArrayLike, horizon: float, rtol: float) -> Floats:
        return _at(probability, lambda at: self.ruin_curve(horizon, rtol).quantiles(np.log(at)))

    def value_at_risk(self, level: ArrayLike, horizon: float, rtol: float) -> Floats:
        return _at(level, lambda at: self.final_loss(horizon, rtol).value_at_risk(at))

    def expected_shortfall(self, level: ArrayLike, horizon: float, rtol: float) -> Floats:
        return _at(level, lambda at: self.final_loss(horizon, rtol).expected_shortfall(at))


@quietly
def _at(argument: ArrayLike, solve: Callable[[Floats], Floats]) -> Floats:
    distinct, back = np.unique(np.asarray(argument, dtype=float), return_inverse=True)
    return solve(distinct)[:, back.reshape(np.shape(argument))]
