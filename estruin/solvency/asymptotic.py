"""The limit theorems for a whole posterior."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, OPEN_PROBABILITY, Floats
from estruin._support.checks import checked_horizon
from estruin._support.display import within
from estruin._support.roots import falls_to
from estruin.solvency.arguments import listed
from estruin.solvency.batches import RTOL
from estruin.solvency.estimate import Estimate
from estruin.solvency.given_ruin import AtRuin, Solver


@dataclass(frozen=True, eq=False, repr=False)
class AsymptoticRisk(AtRuin):
    """The limit theorems, each draw under that of its own regime. Compare them with the exact results."""

    def _solver(self, name: str) -> Solver:
        return lambda process, capital: getattr(process.asymptotic, name)(capital)

    def ruin_probability(self, capital: ArrayLike, horizon: float | None = None) -> Estimate:
        """The limit of the probability of ruin. Ruin ever has probability 1 for a draw with no net profit."""
        capitals, years = listed("capital", capital, NOT_NEGATIVE), checked_horizon(horizon)
        return self._batches.of_each_draw(
            "asymptotic_ruin_probability",
            f"Limit theorem's probability of ruin {within(years)}",
            lambda process: process.asymptotic.ruin_probability(capitals, years),
            {"capital": capitals},
            probability=True,
        )

    def required_capital(self, probability: ArrayLike) -> Estimate:
        """The capital at which the limit of the probability of ruin ever is `probability`."""
        targets = listed("probability", probability, OPEN_PROBABILITY)
        values = self._batches.collect(lambda process: process.asymptotic.required_capital(targets))

        def mean(capitals: Floats) -> Floats:
            return np.asarray(self.ruin_probability(capitals).predictive)

        def predict() -> Floats:
            wanted = targets.ravel()
            capital = np.where(self._batches.certain.mean() < wanted, 0.0, np.inf)
            jobs = np.flatnonzero((capital == 0) & (mean(np.zeros(1)) > wanted))
            if jobs.size:
                guess = np.full(jobs.size, np.median(values[np.isfinite(values) & (values > 0)]))
                with np.errstate(all="ignore"):
                    capital[jobs] = falls_to(
                        lambda _, at: np.log(mean(at)), np.log(wanted[jobs]), guess, RTOL
                    )
            return capital

        return self._batches.estimate(
            "asymptotic_required_capital",
            "Limit theorem's capital against ruin ever",
            values,
            {"probability": targets},
            plug_in=lambda: self._batches.plug_in.asymptotic.required_capital(targets),
            predict=predict,
        )

    @property
    def decay_rate(self) -> Estimate:
        """The exponential rate at which ruin falls with capital; 0 for a subexponential tail."""
        return self._batches.of_each_draw(
            "decay_rate", "Decay rate of ruin", lambda process: process.asymptotic.decay_rate, {}
        )
