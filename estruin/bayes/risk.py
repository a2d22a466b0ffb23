"""`RiskProcess`'s results for a whole posterior."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estruin._arrays import NOT_NEGATIVE, OPEN_PROBABILITY, Floats
from estruin._display import count, number, percent
from estruin._roots import falls_to
from estruin.bayes.batches import RTOL, Batches, listed
from estruin.bayes.estimate import Estimate
from estruin.bayes.given_ruin import GivenRuin, Solver
from estruin.bayes.posterior import Posterior, Selection
from estruin.bayes.settings import checked_number
from estruin.errors import InputError
from estruin.ruin.pooled import predictive_capital

REGIMES = ("cramer", "convolution-equivalent", "subexponential", "boundary", "certain-ruin")
_LABELS = {
    "overshoot": "deficit at ruin",
    "undershoot": "surplus just before ruin",
    "undershoot_from_maximum": "lowest surplus before ruin",
    "creeping_probability": "probability that ruin comes by creeping",
    "ruin_time": "time of ruin",
}


def check_premium(premium: float | None, loading: float | None) -> None:
    """Refuse anything but one usable premium or one usable loading."""
    if premium is None and loading is None:
        raise InputError(
            "No premium was given: use --premium with the income a year, or --loading with its margin over "
            "the observed claims, such as 0.2 (premium= or loading= in Python)."
        )
    if premium is not None and loading is not None:
        raise InputError("Both a premium and a loading were given: keep one, since each fixes the other.")
    if premium is not None:
        checked_number(premium, "premium", above=0)
    else:
        checked_number(loading, "loading", above=-1)


def checked_horizon(horizon: float | None) -> float:
    """A horizon in years, with inf for ever."""
    if horizon is None or (isinstance(horizon, float) and horizon == math.inf):
        return math.inf
    return checked_number(horizon, "horizon", above=0)


def within(horizon: float) -> str:
    """A horizon in words."""
    return "ever" if horizon == math.inf else f"within {count(horizon, 'year')}"


@dataclass(frozen=True, eq=False, repr=False)
class _AtRuin:
    """The results given ruin, which the exact solvers and the limit theorems offer under the same names."""

    _batches: Batches

    def _solver(self, name: str) -> Solver:
        return lambda process, capital: getattr(process, name)(capital, rtol=RTOL)

    def _given_ruin(self, name: str, capital: ArrayLike) -> GivenRuin:
        capitals = listed("capital", capital, NOT_NEGATIVE)
        return GivenRuin(self._batches, name, _LABELS[name], capitals, self._solver(name))

    def overshoot(self, capital: ArrayLike) -> GivenRuin:
        """The deficit at ruin, given ruin: a law whose sf, cdf, ppf, mean, moment and mgf are Estimates."""
        return self._given_ruin("overshoot", capital)

    def undershoot(self, capital: ArrayLike) -> GivenRuin:
        """The surplus just before ruin, given ruin."""
        return self._given_ruin("undershoot", capital)

    def undershoot_from_maximum(self, capital: ArrayLike) -> GivenRuin:
        """The lowest surplus before ruin, given ruin."""
        return self._given_ruin("undershoot_from_maximum", capital)

    def ruin_time(self, capital: ArrayLike) -> GivenRuin:
        """The time of ruin in years, given ruin."""
        return self._given_ruin("ruin_time", capital)

    def creeping_probability(self, capital: ArrayLike) -> Estimate:
        """The probability, given ruin, that the surplus reaches zero without a jump."""
        return self._given_ruin("creeping_probability", capital)._probability()


@dataclass(frozen=True, eq=False, repr=False)
class AsymptoticRisk(_AtRuin):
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


@dataclass(frozen=True, eq=False, repr=False)
class Risk(_AtRuin):
    """A posterior at one premium. It has `RiskProcess`'s methods, and they return an `Estimate`.

    Make one with `Fit.risk`. No draw is dropped: where expected claims reach the premium, or are infinite,
    ruin ever has probability 1.
    """

    @classmethod
    def _of(cls, posterior: Posterior, selection: Selection, premium: float) -> Risk:
        return cls(Batches(posterior, selection, premium))

    def _thinned(self, at_most: int) -> Risk:
        """The same with an even part of the draws, for a result that can be rougher."""
        return Risk._of(self._batches.posterior, self._batches.selection.thinned(at_most), self.premium)

    @property
    def premium(self) -> float:
        """The income a year, the same for every draw."""
        return self._batches.premium

    @property
    def regimes(self) -> dict[str, float]:
        """The posterior probability of each regime.

        That of "certain-ruin" is the probability that the premium does not cover expected claims. No capital
        brings the predictive probability of ruin ever below it.
        """
        return {name: float(np.mean(self._batches.regimes == name)) for name in REGIMES}

    @property
    def asymptotic(self) -> AsymptoticRisk:
        """The same names, from the limit theorems."""
        return AsymptoticRisk(self._batches)

    def ruin_probability(self, capital: ArrayLike, horizon: float | None = None) -> Estimate:
        """The exact probability of ruin within `horizon` years, or ever. Ask for many capitals at once."""
        capitals, years = listed("capital", capital, NOT_NEGATIVE), checked_horizon(horizon)
        return self._batches.of_each_draw(
            "ruin_probability",
            f"Probability of ruin {within(years)}",
            lambda process: process.ruin_probability(capitals, horizon=years, rtol=RTOL),
            {"capital": capitals},
            probability=True,
        )

    def required_capital(self, probability: ArrayLike, horizon: float | None = None) -> Estimate:
        """The capital that brings ruin within `horizon` years, or ever, down to `probability`.

        The draws are each draw's own capital. The figure to hold is `predictive`, at which the mean ruin
        probability over all draws meets the target. For ruin ever it is inf if the target is not above the
        probability of no net profit.
        """
        targets, years = listed("probability", probability, OPEN_PROBABILITY), checked_horizon(horizon)

        def predict() -> Floats:
            return predictive_capital([process for _, process in self._batches.parts], targets, years, RTOL)

        return self._batches.of_each_draw(
            "required_capital",
            f"Capital required against ruin {within(years)}",
            lambda process: process.required_capital(targets, horizon=years, rtol=RTOL),
            {"probability": targets},
            predict=predict,
        )

    def __repr__(self) -> str:
        regimes = ", ".join(f"{name} {percent(share, 2)}" for name, share in self.regimes.items() if share)
        return f"<Risk: premium {number(self.premium, 4)}; {len(self._batches.regimes):,} draws; {regimes}>"
