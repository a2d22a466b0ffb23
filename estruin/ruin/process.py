"""`RiskProcess`: one face for the exact, asymptotic and simulated results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import (
    FINITE,
    NOT_NEGATIVE,
    OPEN_PROBABILITY,
    POSITIVE,
    Batch,
    Floats,
    Parameter,
    Seed,
    quietly,
    together,
    unwrap,
)
from estruin._support.checks import checked_count, checked_seed
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.levy.parts import Brownian, ClaimProcess, CompoundPoisson, Perturbation
from estruin.levy.stable import GtscJumps
from estruin.ruin.asymptotic.stable_income import IncomeAsymptotic
from estruin.ruin.asymptotic.theorems import Asymptotic
from estruin.ruin.exact.at_ruin import Overshoot, Ruin, Undershoot, UndershootFromMaximum
from estruin.ruin.exact.decomposition import Decomposition
from estruin.ruin.exact.law import RuinLaw
from estruin.ruin.exact.timing import RuinTime
from estruin.ruin.horizons import checked_horizons
from estruin.ruin.losses import CERTAIN, Income, Losses
from estruin.ruin.simulation import Simulation, run
from estruin.ruin.treaty import Treaty, as_treaties
from estruin.severity import Exponential


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class RiskProcess(Batch):
    """The surplus capital + premium·t − claims(t) + perturbation(t) + income(t), with t in years.

    Every parameter may be an array. A result has the parameters' broadcast shape, then the argument's.

    Parameters
    ----------
    premium
        The steady income a year.
    claims
        `CompoundPoisson`, `GammaProcess` or `TemperedStable`.
    perturbation
        `Brownian`, `Stable`, or a list of them.
    income
        Jumps in the insurer's favour: `CompoundPoisson`, solved exactly if its amounts are `Exponential`, or
        `StableSubordinator`.

    Examples
    --------
    With exponential claims of mean 1 and a 25% loading, ψ(u) = 0.8 exp(−u/5).

    >>> import estruin as er
    >>> process = er.RiskProcess(premium=1.25, claims=er.CompoundPoisson(1, er.Exponential(1)))
    >>> process.ruin_probability([0, 10]).round(5).tolist()
    [0.8, 0.10827]
    """

    premium: Parameter
    claims: ClaimProcess | GtscJumps
    perturbation: Perturbation | Sequence[Perturbation] | None = None
    income: Income = None

    @quietly
    def __post_init__(self) -> None:
        if not isinstance(self.claims, ClaimProcess | GtscJumps):
            raise InputError(
                f"RiskProcess's claims must be a process such as CompoundPoisson(rate, law), not {self.claims!r}."
            )
        if isinstance(self.perturbation, list | tuple):
            object.__setattr__(self, "perturbation", tuple(self.perturbation) or None)
        for part in self._perturbations:
            if not isinstance(part, Perturbation):
                raise InputError(
                    f"RiskProcess's perturbation must be Brownian, Stable or a list of them, not {part!r}."
                )
        if not isinstance(self.income, Income):
            raise InputError(
                f"RiskProcess's income must be CompoundPoisson or StableSubordinator, not {self.income!r}."
            )
        # GTSC jumps have their mean taken off, so their premium is the profit, and may be a loss.
        self._accept(premium=FINITE if isinstance(self.claims, GtscJumps) else NOT_NEGATIVE)
        if self.income is None and np.any(self._losses.ladder.total_rate <= 0):
            raise InputError("RiskProcess's premium must be positive: with none, the surplus can only fall.")

    @classmethod
    @documented("The process with that ladder.")
    def gtsc(
        cls, q: ArrayLike, d: ArrayLike, c: ArrayLike, alpha: ArrayLike, rho: ArrayLike
    ) -> "RiskProcess":
        """The Gaussian tempered stable convolution of Griffin, Maller and van Schaik, section 7.

        Parameters
        ----------
        q, d
            The ladder's killing rate and drift. The yearly profit is q, and the Brownian variance 2 d.
        c, alpha, rho
            Its Lévy density is c x^(−1−rho) exp(−alpha x), with −1 ≤ rho < 1.
        """
        killing, drift = POSITIVE.check("gtsc's q", q), NOT_NEGATIVE.check("gtsc's d", d)
        jumps = GtscJumps(c, alpha, rho)
        together(q=killing, d=drift, c=jumps.c, alpha=jumps.alpha, rho=jumps.rho)
        return cls(killing, jumps, Brownian(np.sqrt(2 * drift)))

    @property
    def regime(self) -> Any:
        """Which limit theorem applies: a string, or an array of them.

        "cramer" if ruin falls exponentially, at a rate below the tail's own. "convolution-equivalent" if it falls
        as an exponential tail of the claims does, and "boundary" between these two. "subexponential" for heavier
        tails. "certain-ruin" with no net profit.
        """
        regimes = self._losses.regimes
        return regimes.reshape(self.batch_shape).copy() if self.batch_shape else str(regimes[0])

    @cached_property
    def asymptotic(self) -> Asymptotic:
        """The same results from the limit theorems."""
        rational = isinstance(self.income, CompoundPoisson) and isinstance(self.income.severity, Exponential)
        return (Asymptotic if self.income is None or rational else IncomeAsymptotic)(self._losses, repr(self))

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
    def undershoot(self, capital: ArrayLike, rtol: float | None = None) -> RuinLaw:
        """The law of the surplus just before ruin, given ruin."""
        return Undershoot(self._losses.ruin(capital, rtol))

    @quietly
    def undershoot_from_maximum(self, capital: ArrayLike, rtol: float | None = None) -> RuinLaw:
        """The law of the lowest surplus before ruin, given ruin."""
        return UndershootFromMaximum(self._losses.ruin(capital, rtol))

    @quietly
    def creeping_probability(self, capital: ArrayLike, rtol: float | None = None) -> Floats:
        """The probability, given ruin, that the surplus reaches 0 without a jump. It needs a Brownian part."""
        return self._losses.ruin(capital, rtol).creeping_probability()

    @quietly
    def ruin_time(self, capital: ArrayLike, rtol: float | None = None) -> RuinLaw:
        """The law of the time of ruin in years, given ruin."""
        self._losses.refuse_income("The time of ruin")
        capitals = NOT_NEGATIVE.check("capital", capital)
        return RuinTime(Ruin(self._losses.ladder, self.batch_shape, capitals, 1e-4 if rtol is None else rtol))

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
        return run.simulate(
            self._losses,
            *checked_horizons(capital, horizon),
            paths=checked_count(paths, "number of paths", least=2, most=10**10),
            generator=checked_seed(seed),
            method=method,
            keep=checked_count(keep, "number of paths to keep", least=0, most=10**6),
        )

    @property
    def decomposition(self) -> Decomposition:
        """The largest loss as a geometric sum of what the claims and the perturbation add to it."""
        if (
            self.income is not None
            or isinstance(self.claims, GtscJumps)
            or np.any(self._losses.regimes == CERTAIN)
        ):
            raise InputError(
                "The decomposition needs a net profit, no income jumps, and claims apart from the perturbation, "
                "which a GTSC process does not have. ruin_probability needs none of these."
            )
        return Decomposition._of(self._losses.ladder, self.batch_shape)

    @documented("The net process.", treaty="`ExcessOfLoss` or `QuotaShare`, or a list.", cost="0 or more.")
    def reinsure(self, treaty: Treaty | Sequence[Treaty], cost: ArrayLike) -> "RiskProcess":
        """The process net of a treaty, or of several in order, bought for `cost` a year.

        A treaty acts on each claim. The perturbation and the income stay as they are.
        """
        claims = self.claims
        if not isinstance(claims, ClaimProcess):
            raise InputError("A GTSC process has no claims apart from its drift, so it cannot be reinsured.")
        for each in as_treaties(treaty):
            claims = each._apply(claims)
        price = NOT_NEGATIVE.check("cost", cost)
        premium = np.subtract(*together(premium=self.premium, cost=price))
        if np.any((premium <= 0) & (premium < self.premium)):
            raise InputError("The cost of the reinsurance takes the whole premium: it must be less.")
        return replace(self, premium=premium, claims=claims)

    @property
    def _perturbations(self) -> tuple[Any, ...]:
        if self.perturbation is None:
            return ()
        return self.perturbation if isinstance(self.perturbation, tuple) else (self.perturbation,)

    @cached_property
    def _losses(self) -> Losses:
        return Losses(
            Ladder(self.premium, (self.claims, *self._perturbations)), self.income, self.batch_shape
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


def simulate_loss(process: RiskProcess, horizon: float, paths: int, seed: Seed) -> Floats:
    """Draws of claims less premium, perturbation and income in `horizon` years: the models' shape, then `paths`."""
    return run.simulate_loss(process._losses, horizon, paths, checked_seed(seed))
