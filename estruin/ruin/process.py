"""`RiskProcess`: one face for the exact, asymptotic and simulated results."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    Floats,
    Parameter,
    Seed,
    quietly,
    together,
    unwrap,
)
from estruin._support.checks import checked_seed
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.levy.parts import Brownian, ClaimProcess, CompoundPoisson, Perturbation
from estruin.levy.renewal import JumpLaw, Renewal
from estruin.levy.stable import GtscJumps
from estruin.ruin.discounted.barrier import best_barrier
from estruin.ruin.discounted.scale import Scale
from estruin.ruin.exact.at_ruin import Ruin, Undershoot
from estruin.ruin.exact.decomposition import Decomposition
from estruin.ruin.exact.law import RuinLaw
from estruin.ruin.exact.timing import RuinTime
from estruin.ruin.horizons import checked_discounts
from estruin.ruin.interest.losses import Earning, InterestLosses
from estruin.ruin.losses import CERTAIN, Income, Losses
from estruin.ruin.sampled import Sampled
from estruin.ruin.simulation import run
from estruin.ruin.surplus import Surplus
from estruin.ruin.treaty import Treaty, as_treaties
from estruin.ruin.walks.losses import WalkLosses
from estruin.ruin.walks.steps import RenewalSteps


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class RiskProcess(Surplus):
    """The surplus capital + premium·t − claims(t) + perturbation(t) + income(t), with t in years.

    Every parameter may be an array. A result has the parameters' broadcast shape, then the argument's.

    Parameters
    ----------
    premium
        The steady income a year.
    claims
        `CompoundPoisson`, `GammaProcess`, `TemperedStable` or `Renewal`.
    perturbation
        `Brownian`, `Stable`, or a list of them.
    income
        Jumps in the insurer's favour: `CompoundPoisson`, solved exactly if its amounts are `Exponential`, or
        `StableSubordinator`.
    interest
        The force of interest on the surplus, such as 0.03: it adds interest × surplus to the premium. With it, no
        net profit no longer makes ruin certain. The loss at a horizon leaves it out.

    Examples
    --------
    With exponential claims of mean 1 and a 25% loading, ψ(u) = 0.8 exp(−u/5).

    >>> import estruin as er
    >>> process = er.RiskProcess(premium=1.25, claims=er.CompoundPoisson(1, er.Exponential(1)))
    >>> process.ruin_probability([0, 10]).round(5).tolist()
    [0.8, 0.10827]
    """

    premium: Parameter
    #: Or a `Renewal`, which code that builds on Lévy parts never meets.
    claims: ClaimProcess | GtscJumps | Any
    perturbation: Perturbation | Sequence[Perturbation] | None = None
    income: Income = None
    interest: Parameter = None

    @quietly
    def __post_init__(self) -> None:
        if not isinstance(self.claims, ClaimProcess | GtscJumps | Renewal):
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
        earning = {} if self.interest is None else {"interest": NOT_NEGATIVE}
        self._accept(premium=FINITE if isinstance(self.claims, GtscJumps) else NOT_NEGATIVE, **earning)
        self._refuse_combinations()
        if self.income is None and np.any(self._losses.ladder.total_rate <= 0):
            raise InputError("RiskProcess's premium must be positive: with none, the surplus can only fall.")

    def _refuse_combinations(self) -> None:
        earning = self.interest is not None and self.interest.any()
        extras = {
            "a perturbation": self.perturbation,
            "income jumps": self.income,
            "interest": earning or None,
        }
        if isinstance(self.claims, Renewal):
            for name in (name for name, part in extras.items() if part is not None):
                raise InputError(
                    f"Renewal arrivals cannot be combined with {name}: use CompoundPoisson claims."
                )
        if earning and self.income is not None:
            raise InputError("Interest cannot be combined with income jumps: add their mean to the premium.")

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

    @quietly
    def undershoot(self, capital: ArrayLike, rtol: float | None = None) -> RuinLaw:
        """The law of the surplus just before ruin, given ruin."""
        self._losses.require_levy("The surplus just before ruin")
        return Undershoot(self._losses.ruin(capital, rtol))

    @quietly
    def creeping_probability(self, capital: ArrayLike, rtol: float | None = None) -> Floats:
        """The probability, given ruin, that the surplus reaches 0 without a jump. It needs a Brownian part."""
        return self._losses.ruin(capital, rtol).creeping_probability()

    @quietly
    def ruin_time(self, capital: ArrayLike, rtol: float | None = None) -> RuinLaw:
        """The law of the time of ruin in years, given ruin."""
        self._losses.require_levy("The time of ruin")
        self._losses.refuse_income("The time of ruin")
        capitals = NOT_NEGATIVE.check("capital", capital)
        return RuinTime(Ruin(self._losses.ladder, self.batch_shape, capitals, 1e-4 if rtol is None else rtol))

    @property
    def decomposition(self) -> Decomposition:
        """The largest loss as a geometric sum of what the claims and the perturbation add to it."""
        self._losses.require_levy("The decomposition")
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

    def reinsure(self, treaty: Treaty | Sequence[Treaty], cost: ArrayLike | None = None) -> Any:
        """The process net of a treaty, or of several, each of which sees what the last one left.

        The perturbation and the income stay as they are.

        Parameters
        ----------
        treaty
            `ExcessOfLoss`, `QuotaShare`, `StopLoss` or `Tower`, or a list of them.
        cost
            The price a year of those that have none of their own, paid evenly through the year. It counts as the
            initial premium of the one layer with paid reinstatements, if there is one. For a tower, or under yearly
            terms, it may be a list with a price for each layer.

        Returns
        -------
        RiskProcess or NetProcess
            The second under yearly terms: reinstatements, an aggregate deductible or a stop loss.
        """
        if treaties := as_treaties(treaty):
            return treaties[0]._net_process(self, treaties, cost)
        return net_of(self, (), NOT_NEGATIVE.check("cost", 0 if cost is None else cost))

    @quietly
    def treaty_premium(self, treaty: Treaty) -> Floats:
        """A treaty's pure initial premium: with the expected reinstatement premiums, it meets the expected recoveries.

        Parameters
        ----------
        treaty
            One treaty. For a tower it is the sum over the layers.

        Examples
        --------
        >>> import estruin as er
        >>> process = er.RiskProcess(1000, er.CompoundPoisson(0.5, er.GeneralizedPareto(1 / 1.2, 100 / 1.2, loc=100)))
        >>> layer = er.ExcessOfLoss(100, 100, reinstatements=2, aggregate_deductible=100)
        >>> print(process.treaty_premium(layer).round(3))
        4.319
        """
        if len(treaties := as_treaties(treaty)) != 1:
            raise InputError("treaty_premium takes one treaty, or a Tower: ask for each of a list by itself.")
        premium = treaties[0]._pure_premium(_claims_to_cede(self))
        return unwrap(premium + np.zeros(self.batch_shape))

    @documented("A random walk. Its horizons count periods.", period="In years, such as 0.25 for quarters.")
    def sampled(self, period: ArrayLike = 1.0) -> Sampled:
        """The surplus as a supervisor sees it, at the end of each period. A dip between two ends goes unnoticed.

        Examples
        --------
        >>> import estruin as er
        >>> process = er.RiskProcess(premium=1.25, claims=er.CompoundPoisson(1, er.Exponential(1)))
        >>> print(process.ruin_probability(10).round(4), process.sampled(1).ruin_probability(10).round(4))
        0.1083 0.0976
        """
        self._losses.require_levy("Sampling at the end of each period")
        self._losses.refuse_income("Sampling at the end of each period")
        return Sampled(self, period)

    @quietly
    def scale_function(self, x: ArrayLike, discount: ArrayLike = 0.0, rtol: float | None = None) -> Floats:
        """W(x), whose Laplace transform is 1/(log E exp(s × a year's gain) − discount). It is 0 below 0."""
        points, rates = checked_discounts(x, discount, "x", FINITE)
        return self._by_horizon(lambda q, at: Scale(self._losses, q, rtol).values(at), points, rates)

    @quietly
    def dividends(
        self, capital: ArrayLike, barrier: ArrayLike, discount: ArrayLike, rtol: float | None = None
    ) -> Floats:
        """The expected discounted dividends until ruin, if whatever exceeds `barrier` is paid out at once."""
        capitals, rates = checked_discounts(capital, discount)
        capitals, rates, barriers = together(
            capital=capitals, discount=rates, barrier=NOT_NEGATIVE.check("barrier", barrier)
        )

        def solve(rate: float, at: Floats) -> Floats:
            jobs = at.astype(np.intp)
            return Scale(self._losses, rate, rtol).dividends(capitals.flat[jobs], barriers.flat[jobs])

        return self._by_horizon(solve, np.arange(float(rates.size)).reshape(rates.shape), rates)

    @quietly
    def optimal_barrier(self, discount: ArrayLike, rtol: float | None = None) -> Floats:
        """The barrier at which the slope of `scale_function` is least. From any capital under it, none pays more.

        The slope may have several minima. Then bands of surplus can pay more than any one barrier.
        """
        rates = POSITIVE.check("discount", discount)
        return self._by_horizon(lambda q, _: best_barrier(self._losses, q, rtol)[:, None], 0 * rates, rates)

    @property
    def _perturbations(self) -> tuple[Any, ...]:
        if self.perturbation is None:
            return ()
        return self.perturbation if isinstance(self.perturbation, tuple) else (self.perturbation,)

    @cached_property
    def _losses(self) -> Losses:
        claims, shape = self.claims, self.batch_shape
        if isinstance(claims, Renewal):
            return WalkLosses(RenewalSteps.of_laws(self.premium, claims.waits, claims.severity), None, shape)
        parts = (claims, *self._perturbations)
        if self.interest is not None and self.interest.any():
            return InterestLosses(Earning(self.premium, parts, interest=self.interest), None, shape)
        return Losses(Ladder(self.premium, parts), self.income, shape)


def _claims_to_cede(process: RiskProcess) -> ClaimProcess:
    if isinstance(process.claims, Renewal):
        raise InputError(
            "treaty_premium needs Poisson arrivals: ask CompoundPoisson claims of the same rate."
        )
    if not isinstance(process.claims, ClaimProcess):
        raise InputError("A GTSC process has no claims apart from its drift, so it cannot be reinsured.")
    return process.claims


def net_of(process: RiskProcess, treaties: Sequence[Treaty], price: Floats) -> RiskProcess:
    """Net of what the treaties take of each claim, whatever their yearly terms, and of this price for them all."""
    claims: ClaimProcess | Renewal
    gross = (
        CompoundPoisson(1.0, process.claims.severity)
        if isinstance(process.claims, Renewal)
        else _claims_to_cede(process)
    )
    claims = reduce(lambda kept, treaty: treaty._apply(kept), treaties, gross)
    if isinstance(process.claims, Renewal):
        claims = replace(process.claims, severity=JumpLaw(claims, np.zeros(())))
    premium = np.subtract(*together(premium=process.premium, cost=price))
    if np.any((premium <= 0) & (premium < process.premium)):
        raise InputError("The cost of the reinsurance takes the whole premium: it must be less.")
    return replace(process, premium=premium, claims=claims)


def simulate_loss(process: RiskProcess, horizon: float, paths: int, seed: Seed) -> Floats:
    """Draws of claims less premium, perturbation and income in `horizon` years: the models' shape, then `paths`."""
    return run.simulate_loss(process._losses, horizon, paths, checked_seed(seed))
