"""The limit theorems for a whole posterior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, OPEN_PROBABILITY, Floats
from estruin._support.checks import checked_horizon
from estruin._support.display import within
from estruin._support.docstrings import documented
from estruin.ruin.asymptotic.theorems import Asymptotic, limit_curve
from estruin.ruin.model import Model
from estruin.ruin.predictive import Predictive
from estruin.solvency.arguments import listed
from estruin.solvency.estimate import Estimate
from estruin.solvency.given_ruin import AtRuin, Solver


def _limit(model: Model) -> Asymptotic:
    return model.process("limit theorem").asymptotic


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class AsymptoticRisk(AtRuin):
    """The limit theorems, each draw under that of its own regime. Compare them with the exact results."""

    def _solver(self, name: str) -> Solver:
        return lambda model, capital: getattr(_limit(model), name)(capital)

    def ruin_probability(self, capital: ArrayLike, horizon: float | None = None) -> Estimate:
        """The limit of the probability of ruin. Ruin ever has probability 1 for a draw with no net profit."""
        capitals, years = listed("capital", capital, NOT_NEGATIVE), checked_horizon(horizon)
        return self._batches.of_each_draw(
            "asymptotic_ruin_probability",
            f"Limit theorem's probability of ruin {within(years)}",
            lambda model: _limit(model).ruin_probability(capitals, years),
            {"capital": capitals},
            probability=True,
        )

    def required_capital(self, probability: ArrayLike) -> Estimate:
        """The capital at which the limit of the probability of ruin ever is `probability`."""
        targets = listed("probability", probability, OPEN_PROBABILITY)

        def predict() -> Floats:
            curves = self._batches.each(lambda model: limit_curve(_limit(model)))
            return Predictive(curves).quantiles(np.log(targets.ravel()))

        return self._batches.of_each_draw(
            "asymptotic_required_capital",
            "Limit theorem's capital against ruin ever",
            lambda model: _limit(model).required_capital(targets),
            {"probability": targets},
            predict=predict,
        )

    @property
    def decay_rate(self) -> Estimate:
        """The exponential rate at which ruin falls with capital; 0 for a subexponential tail."""
        return self._batches.of_each_draw(
            "decay_rate", "Decay rate of ruin", lambda model: _limit(model).decay_rate, {}
        )
