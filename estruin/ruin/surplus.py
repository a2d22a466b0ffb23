"""What every kind of surplus answers, whether it is watched all the time or once a period."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import OPEN_PROBABILITY, Batch, Floats, Seed, quietly, unwrap
from estruin._support.checks import checked_count, checked_seed
from estruin._support.docstrings import documented
from estruin.levy.parts import CompoundPoisson
from estruin.ruin.asymptotic.stable_income import IncomeAsymptotic
from estruin.ruin.asymptotic.theorems import Asymptotic
from estruin.ruin.discounted.penalty import Penalty, expected_penalty
from estruin.ruin.exact.at_ruin import Overshoot, UndershootFromMaximum
from estruin.ruin.exact.law import RuinLaw
from estruin.ruin.horizons import checked_discounts, checked_horizons
from estruin.ruin.interest.limits import InterestAsymptotic
from estruin.ruin.interest.losses import InterestLosses
from estruin.ruin.losses import Losses
from estruin.ruin.simulation import Simulation, run
from estruin.ruin.walks.limits import WalkAsymptotic
from estruin.ruin.walks.losses import WalkLosses
from estruin.severity import Exponential


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Surplus(Batch, ABC):
    """The results that a `RiskProcess` and a random walk share. A walk counts time in periods, not in years."""

    @property
    @abstractmethod
    def _losses(self) -> Losses: ...

    @cached_property
    def asymptotic(self) -> Asymptotic:
        """The same results from the limit theorems."""
        losses, income = self._losses, self._losses.income
        if isinstance(losses, WalkLosses):
            return WalkAsymptotic(losses, repr(self))
        if isinstance(losses, InterestLosses):
            return InterestAsymptotic(losses, repr(self))
        rational = isinstance(income, CompoundPoisson) and isinstance(income.severity, Exponential)
        return (Asymptotic if income is None or rational else IncomeAsymptotic)(losses, repr(self))

    def _earning(self, more: Floats | float) -> Self:
        """With so much more premium a year."""
        return replace(self, premium=self.premium + more)  # type: ignore[attr-defined, call-arg]

    @property
    def regime(self) -> Any:
        """Which limit theorem applies: a string, or an array of them.

        "cramer" if ruin falls exponentially, at a rate below the tail's own. "convolution-equivalent" if it falls
        as an exponential tail of the claims does, and "boundary" between these two. "subexponential" for heavier
        tails. "certain-ruin" with no net profit. With interest it is "subexponential" or "light-tailed".
        """
        regimes = self._losses.regimes
        return regimes.reshape(self.batch_shape).copy() if self.batch_shape else str(regimes[0])

    @quietly
    def ruin_probability(
        self, capital: ArrayLike, horizon: ArrayLike | None = None, rtol: float | None = None
    ) -> Floats:
        """The exact probability that the surplus falls below 0 within `horizon` years, or ever.

        Parameters
        ----------
        capital, horizon
            Numbers, or arrays that broadcast together. Many capitals cost little more than one.
        rtol
            The relative error allowed: by default 1e-5 for probabilities above 1e-10, and within a horizon 1e-4
            for those above 1e-6. A miss gives an `AccuracyWarning`. Smaller probabilities are held to the
            same absolute error, and are given as 0 unless their first digit is sure.
        """
        capitals, horizons = checked_horizons(capital, horizon)
        return self._by_horizon(
            lambda t, at: self._losses.curve(t, rtol).probabilities(at), capitals, horizons
        )

    @quietly
    def required_capital(
        self, probability: ArrayLike, horizon: ArrayLike | None = None, rtol: float | None = None
    ) -> Floats:
        """The least capital at which ruin within `horizon` years, or ever, has at most this probability.

        For ruin ever with no net profit, it is inf.
        """
        targets, horizons = checked_horizons(probability, horizon, "probability", OPEN_PROBABILITY)
        return self._by_horizon(
            lambda t, at: self._losses.curve(t, rtol).quantiles(np.log(at)), targets, horizons
        )

    @quietly
    def value_at_risk(self, level: ArrayLike, horizon: ArrayLike = 1.0, rtol: float | None = None) -> Floats:
        """The quantile at `level`, such as 0.995, of claims less premium at the end of `horizon` years.

        It ignores what happens before the end, so it is below the `required_capital` for 1 − level.
        """
        levels, horizons = checked_horizons(level, horizon, "level", OPEN_PROBABILITY)
        return self._by_horizon(
            lambda t, at: self._losses.final_loss(t, rtol).value_at_risk(at), levels, horizons
        )

    @quietly
    def expected_shortfall(
        self, level: ArrayLike, horizon: ArrayLike = 1.0, rtol: float | None = None
    ) -> Floats:
        """The mean of `value_at_risk` over all higher levels. It is inf if the claims' mean is."""
        levels, horizons = checked_horizons(level, horizon, "level", OPEN_PROBABILITY)
        return self._by_horizon(
            lambda t, at: self._losses.final_loss(t, rtol).expected_shortfall(at), levels, horizons
        )

    @quietly
    def overshoot(self, capital: ArrayLike, rtol: float | None = None) -> RuinLaw:
        """The deficit at ruin, given ruin."""
        return Overshoot(self._losses.ruin(capital, rtol))

    @quietly
    def undershoot_from_maximum(self, capital: ArrayLike, rtol: float | None = None) -> RuinLaw:
        """The law of the lowest surplus before ruin, given ruin."""
        return UndershootFromMaximum(self._losses.ruin(capital, rtol))

    @quietly
    def gerber_shiu(
        self,
        capital: ArrayLike,
        discount: ArrayLike,
        penalty: Penalty | None = None,
        rtol: float | None = None,
    ) -> Floats:
        """E[exp(−discount × the time of ruin) × penalty(before, deficit); ruin]. Creeping has penalty(0, 0).

        It needs no net profit and no finite mean.

        Examples
        --------
        >>> import estruin as er
        >>> process = er.RiskProcess(premium=1.2, claims=er.CompoundPoisson(1, er.Exponential(1)))
        >>> print(process.gerber_shiu(5, 0.05).round(5), process.gerber_shiu(5, 0.05, lambda x, y: y > 1).round(5))
        0.18217 0.06702
        """

        def solve(rate: float, at: Floats) -> Floats:
            if penalty is not None:
                return expected_penalty(self._losses, rate, at, penalty, rtol)
            curve = self._losses.discounted_curve(rate, rtol) if rate else self._losses.curve(math.inf, rtol)
            return curve.probabilities(at)

        return self._by_horizon(solve, *checked_discounts(capital, discount))

    @documented(
        "The probability with its standard error, and the laws at ruin.", paths="The number of paths."
    )
    def simulate(
        self,
        capital: ArrayLike,
        horizon: ArrayLike | None = None,
        paths: int = 100_000,
        seed: Seed = None,
        *,
        method: str = "auto",
        keep: int = 0,
    ) -> Simulation:
        """Estimate the probability of ruin within `horizon` years, or ever, and the laws at ruin, by simulation.

        There is no grid in time: a Brownian crossing between two jumps is drawn exactly. Where jumps are very
        many, those below 1/16 to 1/32 of the present surplus are replaced by a process with the same first three
        cumulants. For ruin ever a path runs until it is ruined, or so rich that `left_out` is negligible.

        Parameters
        ----------
        capital, horizon
            Numbers, or arrays that broadcast together. Each model at each of them gets its own `paths`.
        method
            "plain" follows paths as they come. For rare ruin, "tilting" serves light tails.
            "asmussen-kroese" serves ruin ever with heavy tails, and "big-jump" serves heavy tails also with a
            horizon, a stable perturbation or an income. These three weight their paths. "auto" chooses among
            them if a pilot run finds ruin in under 1% of its paths. Renewal arrivals, walks and interest have "plain"
            alone, and for ruin ever "roulette", which thins the paths that grow rich.
        keep
            So many further paths are recorded whole, for `plot`. They are not weighted, whatever the method.

        Examples
        --------
        The exact value is 0.8 exp(−70/5) = 6.65e-7.

        >>> import estruin as er
        >>> process = er.RiskProcess(premium=1.25, claims=er.CompoundPoisson(1, er.Exponential(1)))
        >>> result = process.simulate(70, paths=10_000, seed=1)
        >>> print(result.method, f"{result.probability:.0e}", result.overshoot.mean().round(1))
        tilting 7e-07 1.0
        """
        return run.simulate(
            self._losses,
            *checked_horizons(capital, horizon),
            paths=checked_count(paths, "number of paths", least=2, most=10**10),
            generator=checked_seed(seed),
            method=method,
            keep=checked_count(keep, "number of paths to keep", least=0, most=10**6),
        )

    def _by_horizon(
        self, solve: Callable[[float, Floats], Floats], arguments: Floats, horizons: Floats
    ) -> Floats:
        result = np.empty((math.prod(self.batch_shape), arguments.size))
        for horizon in np.unique(horizons):
            chosen = horizons.ravel() == horizon
            distinct, back = np.unique(arguments.ravel()[chosen], return_inverse=True)
            result[:, chosen] = solve(float(horizon), distinct)[:, back]
        return unwrap(result.reshape(self.batch_shape + arguments.shape))
