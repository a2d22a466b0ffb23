"""The limit theorems for a whole posterior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, OPEN_PROBABILITY, Floats
from estruin._support.checks import checked_horizon, checked_number
from estruin._support.docstrings import documented
from estruin.ruin.asymptotic.theorems import Asymptotic, agreement, limit_curve
from estruin.ruin.model import Model
from estruin.ruin.predictive import Predictive
from estruin.solvency.arguments import listed
from estruin.solvency.batches import FEW, RTOL
from estruin.solvency.estimate import Estimate
from estruin.solvency.given_ruin import AtRuin, GivenRuin, Solver
from estruin.solvency.structure import ScaledLimitRisk


def _limit(model: Model) -> Asymptotic:
    return model.process("limit theorem").asymptotic


@documented(error="The relative distance allowed.")
@dataclass(frozen=True, eq=False, repr=False)
class AsymptoticRisk(AtRuin):
    """The limit theorems, each draw under that of its own regime. Compare them with the exact results."""

    def _solver(self, name: str) -> Solver:
        return lambda model, capital: getattr(_limit(model), name)(capital)

    def ruin_probability(self, capital: ArrayLike, horizon: float | None = None) -> Estimate:
        """The limit of the probability of ruin. Ruin ever has probability 1 for a draw with no net profit.

        With interest it covers only the draws with a subexponential tail.
        """
        capitals, years = listed("capital", capital, NOT_NEGATIVE), checked_horizon(horizon)
        label = f"Limit theorem's probability of ruin {self._batches.within(years)}"
        if self._batches.terms.interest:
            heavy = GivenRuin(
                self._batches,
                "asymptotic_ruin_probability",
                label,
                capitals,
                lambda model, at: _limit(model).ruin_probability(at, years),
                _heavy=True,
                _given_ruin=False,
            )
            return heavy._probability()
        return self._batches.of_each_draw(
            "asymptotic_ruin_probability",
            label,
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

    @property
    def constant(self) -> Estimate:
        """C in the limit of the ruin probability. Its meaning differs between regimes: see `RiskProcess.asymptotic`."""
        return self._batches.of_each_draw(
            "constant", "Constant of the limit theorem", lambda model: _limit(model).constant, {}
        )

    def lundberg_bound(self, capital: ArrayLike) -> Estimate:
        """A bound on the probability of ruin ever. It is 1 for a subexponential tail, or with no net profit."""
        capitals = listed("capital", capital, NOT_NEGATIVE)
        return self._batches.of_each_draw(
            "lundberg_bound",
            "Lundberg's bound on ruin ever",
            lambda model: _limit(model).lundberg_bound(capitals),
            {"capital": capitals},
            probability=True,
        )

    def accurate_from(self, error: ArrayLike = 0.1) -> Estimate:
        """The capital from which on the limit is within this relative error of exact, or inf, for 200 of the draws."""
        errors = listed("error", error, OPEN_PROBABILITY)
        rtol = min(RTOL, max(errors.min() / 30, 1e-6))
        return self._batches.thinned(FEW).of_each_draw(
            "accurate_from",
            "Capital from which the limit theorem is that accurate",
            lambda model: agreement(_limit(model), errors, rtol),
            {"error": errors},
        )

    def local_time(self, capital: ArrayLike) -> GivenRuin:
        """The limit law of the ladder's clock at ruin."""
        return self._given_ruin("local_time", capital)

    def maximum_before_ruin(self, capital: ArrayLike) -> GivenRuin:
        """The limit law of the largest loss before the jump that ruins."""
        return self._given_ruin("maximum_before_ruin", capital)

    @documented("Their laws and scales, each as an `Estimate` gives it.")
    def scaled_limit(self, capital: float) -> ScaledLimitRisk:
        """The joint law of position, overshoot and time, for the draws in the subexponential regime."""
        at = np.array(checked_number(capital, "capital", above=0))
        return ScaledLimitRisk(
            GivenRuin(
                self._batches, "scaled_limit", "scaled limit", at, self._solver("scaled_limit"), _heavy=True
            )
        )
