"""`RiskProcess`'s results for a whole posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, OPEN_PROBABILITY, Floats, Seed
from estruin._support.checks import checked_count, checked_horizon, checked_number, checked_seed
from estruin._support.display import count, number, percent
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.reinsurance import Treaty
from estruin.ruin.model import Model
from estruin.ruin.predictive import Predictive, PredictiveLoss
from estruin.solvency import decisions, layers
from estruin.solvency.arguments import checked_target, listed
from estruin.solvency.asymptotic import AsymptoticRisk
from estruin.solvency.batches import FEW, RTOL, Batches
from estruin.solvency.discounted import Discounted
from estruin.solvency.estimate import Estimate
from estruin.solvency.given_ruin import AtRuin, GivenRuin
from estruin.solvency.limits import doubt_the_reach
from estruin.solvency.plan import Plan
from estruin.solvency.projection import Projection, projected
from estruin.solvency.structure import DecompositionRisk
from estruin.solvency.treaties import Treaties
from estruin.solvency.weighted import WeightedDraws


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Risk(AtRuin, Discounted, Treaties):
    """A posterior at one premium. It has `RiskProcess`'s methods, and they return an `Estimate`.

    Make one with `Fit.risk`. No draw is dropped: where expected claims reach the premium, or are infinite,
    ruin ever has probability 1.

    Examples
    --------
    >>> import estruin as er
    >>> risk = er.fit(er.load_dataset("fire"), tails="gpd", draws=250, progress=False).risk(loading=0.2)
    >>> risk.ruin_probability([1000, 5000], horizon=1).summary().columns.tolist()
    ['mean', 'median', 'lower', 'upper', 'mcse']
    """

    @property
    def premium(self) -> float:
        """The premium a year, the same for every draw."""
        return self._batches.terms.premium

    @property
    def net_premium(self) -> float:
        """What is left of it for the retained claims, after expenses and the cost of reinsurance."""
        return self._batches.terms.income

    @property
    def regimes(self) -> dict[str, float]:
        """The posterior probability of each regime.

        That of "certain-ruin" is the probability that the premium does not cover expected claims. No capital
        brings the predictive probability of ruin ever below it. With interest no draw's ruin is certain.
        """
        return self._batches.regime_shares

    @property
    def asymptotic(self) -> AsymptoticRisk:
        """The same names, from the limit theorems."""
        return AsymptoticRisk(self._batches)

    @property
    def decomposition(self) -> DecompositionRisk:
        """The largest loss as a geometric sum, for the draws with a net profit."""
        self._batches.require_plain("The decomposition")

        def solve(model: Model, _: float) -> Any:
            return model.process("decomposition").decomposition

        return DecompositionRisk(
            GivenRuin(self._batches, "decomposition", "decomposition", np.zeros(()), solve, _given_ruin=False)
        )

    @documented(
        "The same posterior. Its horizons count periods.", period="In years, such as 0.25 for quarters."
    )
    def sampled(self, period: float = 1.0) -> Risk:
        """The results as a supervisor sees them: ruin is a surplus below 0 at the end of a period."""
        if self._batches.terms.period is not None:
            raise InputError("This Risk is sampled already: sample the one that it came from.")
        terms = replace(self._batches.terms, period=checked_number(period, "period", above=0))
        seen = replace(self._batches, terms=terms)
        _ = seen.parts  # What cannot be sampled says so now.
        return Risk(seen)

    @documented(paths="The number of paths for each draw.")
    def simulate(
        self, capital: ArrayLike, horizon: float | None = None, paths: int = 2000, seed: Seed = None
    ) -> Estimate:
        """The probability of ruin by simulation, for 200 of the draws. Its noise widens their interval."""
        capitals, years, rng = (
            listed("capital", capital, NOT_NEGATIVE),
            checked_horizon(horizon),
            checked_seed(seed),
        )
        # The plug-in figure must not depend on whether it is asked for first.
        fixed = int(rng.integers(2**63))
        return self._batches.thinned(FEW).of_each_draw(
            "simulated_ruin_probability",
            f"Simulated probability of ruin {self._batches.within(years)}",
            lambda model: model.process("simulation").simulate(capitals, years, paths, fixed).probability,
            {"capital": capitals},
            probability=True,
        )

    def ruin_probability(self, capital: ArrayLike, horizon: float | None = None) -> Estimate:
        """The exact probability of ruin within `horizon` years, or ever. Ask for many capitals at once."""
        capitals, years = listed("capital", capital, NOT_NEGATIVE), checked_horizon(horizon)
        return self._batches.of_each_draw(
            "ruin_probability",
            f"Probability of ruin {self._batches.within(years)}",
            lambda model: model.ruin_probability(capitals, years, RTOL),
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
            curves = self._batches.each(lambda model: model.ruin_curve(years, RTOL))
            capitals = Predictive(curves).quantiles(np.log(targets.ravel()))
            doubt_the_reach(self._batches, capitals.max(), targets.min(), years)
            return capitals

        return self._batches.of_each_draw(
            "required_capital",
            f"Capital required against ruin {self._batches.within(years)}",
            lambda model: model.required_capital(targets, years, RTOL),
            {"probability": targets},
            predict=predict,
        )

    def value_at_risk(self, level: ArrayLike = 0.995, horizon: float = 1.0) -> Estimate:
        """The quantile at `level` of the loss, claims less net premium, at the end of `horizon` years.

        It overlooks a ruin that the later premium makes good, so it is below the `required_capital` for
        1 − level. `predictive` is the quantile of the draws' mixture.
        """
        return self._final_loss("value_at_risk", level, horizon)

    def expected_shortfall(self, level: ArrayLike = 0.99, horizon: float = 1.0) -> Estimate:
        """The mean of `value_at_risk` over all higher levels, also called TVaR.

        It is inf for a draw with an infinite mean, and `predictive` is inf if there is any such draw.
        """
        return self._final_loss("expected_shortfall", level, horizon)

    def _final_loss(self, name: str, level: ArrayLike, horizon: float) -> Estimate:
        levels, years = listed("level", level, OPEN_PROBABILITY), checked_number(horizon, "horizon", above=0)

        def predict() -> Any:
            losses = self._batches.each(lambda model: model.final_loss(years, RTOL))
            amounts = getattr(PredictiveLoss(losses), name)(levels.ravel())
            if name == "value_at_risk":
                doubt_the_reach(self._batches, amounts.max(), 1 - levels.max(), years)
            return amounts

        return self._batches.of_each_draw(
            name,
            f"{name.replace('_', ' ').capitalize()} of the loss after "
            f"{count(years, 'year' if self._batches.terms.period is None else 'period')}",
            lambda model: getattr(model, name)(levels, years, RTOL),
            {"level": levels},
            predict=predict,
        )

    def required_premium(self, probability: float, capital: float, horizon: float | None = None) -> Estimate:
        """The premium that brings ruin from `capital` down to `probability`.

        It includes the expenses' share and the cost of reinsurance, which stays as it is. It is inf where no
        premium will do. Each step of the search solves every draw anew, so it takes some five times as long
        as `required_capital`.
        """
        ruin, batches = checked_target(probability, capital, horizon), self._batches
        return batches.of_each_draw(
            "required_premium",
            f"Premium required against ruin {self._batches.within(ruin[2])}",
            lambda model: decisions.premium_of_each(model, batches, *ruin),
            {},
            predict=lambda: decisions.predictive_premium(WeightedDraws.all_of(batches), *ruin).value,
        )

    @documented("The same posterior, net.")
    def reinsure(
        self,
        treaty: Treaty | Sequence[Treaty],
        cost: float | Sequence[float] | None = None,
        *,
        loading: float | None = None,
    ) -> Risk:
        """The results net of a treaty, or of several, each of which sees what the last one left.

        The regime follows the retained claims: an unlimited layer makes any tail Cramér, and a limited one
        leaves the tail as it is. Under yearly terms each draw's results come from its own simulated years, and
        there are no limit theorems or laws at ruin. A fitted perturbation shrinks under a quota share alone.

        Parameters
        ----------
        treaty
            `ExcessOfLoss`, `QuotaShare`, `StopLoss` or `Tower`, or a list of them.
        cost
            The price a year of those with none of their own, as in `RiskProcess.reinsure`, or a list with one
            for each treaty and layer. It is the same for every draw.
        loading
            Or their margin over what they would have paid a year on the observed claims. Under yearly terms
            it is charged on the technical premium.
        """
        return Risk(layers.buying(self._batches, treaty, cost, loading))

    @documented(
        "The same posterior, stressed.",
        frequency="The change in the claim rate.",
        severity="The change in every claim.",
        premium="The change in the premium.",
    )
    def stress(self, *, frequency: float = 0.0, severity: float = 0.0, premium: float = 0.0) -> Risk:
        """The results after relative changes, such as 0.1 for 10% more.

        Every claim grows before any treaty acts on it. The treaties' terms and cost stay as they are. The
        expenses follow the premium, and a fitted perturbation follows the claims.
        """
        return Risk(self._batches.stressed(frequency=frequency, severity=severity, premium=premium))

    @documented("A row for each of the three, with the relative `change` and its `mcse`.")
    def reverse_stress(
        self, probability: float, capital: float, horizon: float | None = None
    ) -> pd.DataFrame:
        """The change in frequency, in severity or in premium at which predictive ruin reaches `probability`.

        If the target is missed already, the changes are those that would meet it. A change in the claims
        beyond a factor of 100 is given as inf or −1. The search uses about 120 weighted draws, which `mcse`
        allows for.
        """
        ruin = checked_target(probability, capital, horizon)
        draws = WeightedDraws.near(self._batches, *ruin[1:], decisions.SEARCH_DRAWS)
        return decisions.reverse_stresses(draws, *ruin)

    @documented("Its `years` and `funds`, and `Projection.plot`.")
    def project(
        self,
        years: int | None = None,
        *,
        own_funds: float,
        growth: ArrayLike | None = None,
        premium: ArrayLike | None = None,
        expenses: ArrayLike | None = None,
        interest: ArrayLike | None = None,
        dividends: ArrayLike | None = None,
        probability: float = 0.005,
        paths: int = 100_000,
        seed: Seed = 1,
    ) -> Projection:
        """Own funds year by year under a business plan, by simulation. Year 1 is the coming year.

        The claims' levels move on by each draw's trend, drift and shocks, and the premium does not follow them. The
        treaties are renewed for the same share of the premium. Each of the plan's terms is one number, or a list with
        one for each year.

        Parameters
        ----------
        years
            By default as many as a list has, or else five.
        own_funds
            Those at the start.
        growth
            Of the volume, so of the claim rate and the premium: 0.04 for 4%. One number applies from year 2.
        premium
            Each year's income. Without `growth`, the volume follows it.
        expenses
            The share of the premium; by default the present one.
        interest
            The force of interest on own funds; by default the `Risk`'s own.
        dividends
            Paid at each year's end, as far as own funds reach.
        probability
            The capital needed is that for this probability of ruin within a year.
        paths
            How many are simulated, over all the draws.
        """
        plan = Plan.of(
            years, growth=growth, premium=premium, expenses=expenses, interest=interest, dividends=dividends
        )
        target, funds, _ = checked_target(probability, own_funds, 1.0)
        paths = checked_count(paths, "number of paths", most=10**7)
        return projected(self._batches, plan, funds, target, paths, checked_seed(seed))

    def __repr__(self) -> str:
        regimes = ", ".join(f"{name} {percent(share, 2)}" for name, share in self.regimes.items() if share)
        return f"<Risk: premium {number(self.premium, 4)}; {len(self._batches.regimes):,} draws; {regimes}>"


def batches_of(risk: Risk) -> Batches:
    """What stands behind the public face."""
    return risk._batches
