"""What every kind of surplus answers, whether it is watched all the time or once a period."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import OPEN_PROBABILITY, Batch, Floats, Seed, quietly, unwrap
from estruin._support.checks import checked_count, checked_seed
from estruin._support.docstrings import documented
from estruin.ruin.asymptotic.theorems import Asymptotic
from estruin.ruin.exact.at_ruin import Overshoot, UndershootFromMaximum
from estruin.ruin.exact.law import RuinLaw
from estruin.ruin.horizons import checked_horizons
from estruin.ruin.losses import Losses
from estruin.ruin.simulation import Simulation, run


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Surplus(Batch, ABC):
    """The results that a `RiskProcess` and a random walk share. A walk counts time in periods, not in years."""

    @property
    @abstractmethod
    def _losses(self) -> Losses: ...

    @property
    @abstractmethod
    def asymptotic(self) -> Asymptotic:
        """The same results from the limit theorems."""

    @property
    def _simulator(self) -> Callable[..., Simulation]:
        return run.simulate

    def _earning(self, more: Floats | float) -> Self:
        """With so much more premium a year."""
        return replace(self, premium=self.premium + more)  # type: ignore[attr-defined, call-arg]

    @property
    def regime(self) -> Any:
        """Which limit theorem applies: a string, or an array of them.

        "cramer" if ruin falls exponentially, at a rate below the tail's own. "convolution-equivalent" if it falls
        as an exponential tail of the claims does, and "boundary" between these two. "subexponential" for heavier
        tails. "certain-ruin" with no net profit.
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
            them if a pilot run finds ruin in under 1% of its paths.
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
        return self._simulator(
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
