"""`RiskProcess`'s results for a whole posterior."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, OPEN_PROBABILITY, Floats, Range
from estruin._support.checks import checked_horizon, checked_number
from estruin._support.display import count, number, percent, within
from estruin._support.docstrings import documented
from estruin.reinsurance import ExcessOfLoss, Treaty
from estruin.ruin.predictive import Predictive, PredictiveLoss
from estruin.solvency import decisions
from estruin.solvency.arguments import check_cost, checked_target, checked_treaties, listed
from estruin.solvency.asymptotic import AsymptoticRisk
from estruin.solvency.batches import RTOL, Batches
from estruin.solvency.estimate import Estimate
from estruin.solvency.given_ruin import AtRuin
from estruin.solvency.limits import doubt_the_reach
from estruin.solvency.weighted import WeightedDraws


@documented()
@dataclass(frozen=True, eq=False, repr=False)
class Risk(AtRuin):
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
        brings the predictive probability of ruin ever below it.
        """
        return self._batches.regime_shares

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
            f"Capital required against ruin {within(years)}",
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
        """The mean of `value_at_risk` over all higher levels.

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
            f"{name.replace('_', ' ').capitalize()} of the loss after {count(years, 'year')}",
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
            f"Premium required against ruin {within(ruin[2])}",
            lambda model: decisions.premium_of_each(model, batches, *ruin),
            {},
            predict=lambda: decisions.predictive_premium(WeightedDraws.all_of(batches), *ruin).value,
        )

    @documented("The same posterior, net.")
    def reinsure(
        self, treaty: Treaty | Sequence[Treaty], cost: float | None = None, *, loading: float | None = None
    ) -> Risk:
        """The results net of a treaty, or of several in order.

        The regime follows the retained claims: an unlimited layer makes any tail Cramér, and a limited one
        leaves the tail as it is. A fitted perturbation shrinks under a quota share, but not under a layer.

        Parameters
        ----------
        treaty
            `ExcessOfLoss` or `QuotaShare`, or a list of them.
        cost
            The price a year, net of any commission. It is the same for every draw.
        loading
            Or the price's margin over what the treaties would have paid a year on the observed claims.
        """
        return Risk(self._batches.buying(treaty, cost, loading))

    def compare_retentions(
        self,
        capital: float,
        horizon: float | None = None,
        *,
        loading: float,
        retentions: ArrayLike | None = None,
        limit: float = math.inf,
        probability: float = 0.005,
        prob: float = 0.9,
    ) -> pd.DataFrame:
        """Ruin from `capital` under an excess of loss treaty, for each retention.

        Parameters
        ----------
        loading
            The reinsurer's margin over the observed ceded claims.
        retentions
            By default from the median claim to the third largest, and closer together near the best. inf
            stands for no treaty. One whose cost would take the whole premium is left out.
        limit
            The width of the layer.

        Returns
        -------
        DataFrame
            The `cost` a year; the probability of `no_net_profit`; ruin as in `Estimate.summary`, whose `mean`
            is predictive; the predictive `capital` for ruin of `probability` within one year; and `best`,
            where the mean is least. Each row uses about 120 weighted draws, which its mcse allows for.
        """
        ruin = checked_target(probability, capital, horizon)
        check_cost(None, loading)
        self._batches.doubt_the_perturbation(checked_treaties(ExcessOfLoss(1.0, limit)))
        if retentions is None:
            grid = np.append(decisions.useful_retentions(self._batches, self._batches.terms.treaties), np.inf)
        else:
            grid = listed("retention", retentions, Range("positive, or inf", lambda x: x > 0))

        def cover(retention: float) -> tuple[Treaty, ...]:
            return (ExcessOfLoss(retention, limit),) if retention < math.inf else ()

        return decisions.retention_table(
            self._batches, cover, loading, grid, ruin, prob, refine=retentions is None
        )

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

    def __repr__(self) -> str:
        regimes = ", ".join(f"{name} {percent(share, 2)}" for name, share in self.regimes.items() if share)
        return f"<Risk: premium {number(self.premium, 4)}; {len(self._batches.regimes):,} draws; {regimes}>"


def batches_of(risk: Risk) -> Batches:
    """What stands behind the public face."""
    return risk._batches
