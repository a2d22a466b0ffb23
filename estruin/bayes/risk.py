"""`RiskProcess`'s results for a whole posterior."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._arrays import NOT_NEGATIVE, OPEN_PROBABILITY, Floats, Range
from estruin._display import count, number, percent
from estruin._roots import falls_to
from estruin.bayes import decisions
from estruin.bayes.batches import RTOL, Batches, listed
from estruin.bayes.estimate import Estimate
from estruin.bayes.given_ruin import GivenRuin, Solver
from estruin.bayes.history import History
from estruin.bayes.posterior import Posterior, Selection
from estruin.bayes.settings import checked_number
from estruin.bayes.terms import Experience, Terms, checked_change, checked_expenses, checked_treaties
from estruin.bayes.weighted import WeightedDraws
from estruin.errors import InputError, warn
from estruin.levy.reinsurance import ExcessOfLoss, Treaty
from estruin.ruin import pooled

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


def check_cost(cost: float | None, loading: float | None) -> None:
    """Refuse anything but one usable price of reinsurance."""
    if (cost is None) == (loading is None):
        raise InputError(
            "Reinsurance needs one price: --reinsurance-cost, an amount a year, or --reinsurance-loading, "
            "a margin over the observed ceded claims (cost= or loading= in Risk.reinsure)."
        )
    if cost is not None:
        checked_number(cost, "cost of reinsurance", least=0)
    else:
        checked_number(loading, "reinsurer's loading", above=-1)


def _checked_target(probability: float, capital: float, horizon: float | None) -> tuple[float, float, float]:
    target = float(OPEN_PROBABILITY.check("The probability", checked_number(probability, "probability")))
    return target, checked_number(capital, "capital", least=0), checked_horizon(horizon)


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
    def _of(
        cls,
        posterior: Posterior,
        selection: Selection,
        premium: float,
        expenses: float = 0.0,
        history: History | None = None,
    ) -> Risk:
        experience = None if history is None else Experience(history)
        return cls(Batches(posterior, selection, Terms(premium, checked_expenses(expenses)), experience))

    def _on(self, posterior: Posterior, tail: str | None = None) -> Risk:
        """The same terms on another posterior of the same claims, or on one of its families."""
        return Risk(replace(self._batches, posterior=posterior, selection=posterior.select(tail)))

    def _thinned(self, at_most: int) -> Risk:
        """The same with an even part of the draws, for a result that can be rougher."""
        return Risk(replace(self._batches, selection=self._batches.selection.thinned(at_most)))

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
            return pooled.predictive_capital(self._batches.processes, targets, years, RTOL)

        return self._batches.of_each_draw(
            "required_capital",
            f"Capital required against ruin {within(years)}",
            lambda process: process.required_capital(targets, horizon=years, rtol=RTOL),
            {"probability": targets},
            predict=predict,
        )

    def value_at_risk(self, level: ArrayLike = 0.995, horizon: float = 1.0) -> Estimate:
        """The quantile at `level` of the loss, claims less net premium, at the end of `horizon` years.

        It overlooks a ruin that the later premium makes good, so it is below the `required_capital` for
        1 − level. `predictive` is the quantile of the draws' mixture.
        """
        return self._final_loss("value_at_risk", pooled.predictive_value_at_risk, level, horizon)

    def expected_shortfall(self, level: ArrayLike = 0.99, horizon: float = 1.0) -> Estimate:
        """The mean of `value_at_risk` over all higher levels.

        It is inf for a draw with an infinite mean, and `predictive` is inf if there is any such draw.
        """
        return self._final_loss("expected_shortfall", pooled.predictive_shortfall, level, horizon)

    def _final_loss(
        self, name: str, predict: Callable[..., Floats], level: ArrayLike, horizon: float
    ) -> Estimate:
        levels, years = listed("level", level, OPEN_PROBABILITY), checked_number(horizon, "horizon", above=0)
        return self._batches.of_each_draw(
            name,
            f"{name.replace('_', ' ').capitalize()} of the loss after {count(years, 'year')}",
            lambda process: getattr(process, name)(levels, years, RTOL),
            {"level": levels},
            predict=lambda: predict(self._batches.processes, levels, years, RTOL),
        )

    def required_premium(self, probability: float, capital: float, horizon: float | None = None) -> Estimate:
        """The premium that brings ruin from `capital` down to `probability`.

        It includes the expenses' share and the cost of reinsurance, which stays as it is. It is inf where no
        premium will do. Each step of the search solves every draw anew, so it takes some five times as long
        as `required_capital`.
        """
        ruin, batches = _checked_target(probability, capital, horizon), self._batches
        return batches.of_each_draw(
            "required_premium",
            f"Premium required against ruin {within(ruin[2])}",
            lambda process: decisions.premium_of_each(process, batches, *ruin),
            {},
            predict=lambda: decisions.predictive_premium(WeightedDraws.all_of(batches), *ruin).value,
        )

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
        treaties = checked_treaties(treaty)
        check_cost(cost, loading)
        if loading is not None:
            cost = (1 + loading) * self._batches.ceded(treaties)
            if not cost and any(isinstance(each, ExcessOfLoss) for each in treaties):
                raise InputError(
                    "No observed claim reaches the layer, so a loading would make it free: state its cost a "
                    "year with --reinsurance-cost (cost= in Risk.reinsure)."
                )
        self._doubt_the_perturbation(treaties)
        net = self._batches.reinsured(treaties, float(cost or 0))
        _ = net.parts  # A family that cannot be reinsured says so now.
        return Risk(net)

    def _doubt_the_perturbation(self, treaties: tuple[Treaty, ...]) -> None:
        if self._batches.posterior.sigma is not None and any(isinstance(x, ExcessOfLoss) for x in treaties):
            warn(
                "A layer takes nothing off the fitted perturbation, although some of that variance comes from "
                "large claims, so ruin net of a layer is overstated. Compare with a fit without --perturbation."
            )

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
        ruin = _checked_target(probability, capital, horizon)
        check_cost(None, loading)
        self._doubt_the_perturbation(checked_treaties(ExcessOfLoss(1.0, limit)))
        if retentions is None:
            grid = np.append(decisions.useful_retentions(self._batches, self._batches.terms.treaties), np.inf)
        else:
            grid = listed("retention", retentions, Range("positive, or inf", lambda x: x > 0))

        def cover(retention: float) -> tuple[Treaty, ...]:
            return (ExcessOfLoss(retention, limit),) if retention < math.inf else ()

        return decisions.retention_table(
            self._batches, cover, loading, grid, ruin, prob, refine=retentions is None
        )

    def stress(self, *, frequency: float = 0.0, severity: float = 0.0, premium: float = 0.0) -> Risk:
        """The results after relative changes, such as 0.1 for 10% more.

        Every claim grows before any treaty acts on it. The treaties' terms and cost stay as they are. The
        expenses follow the premium, and a fitted perturbation follows the claims.
        """
        terms, changes = (
            self._batches.terms,
            {"frequency": frequency, "severity": severity, "premium": premium},
        )
        moved: dict[str, Any] = {
            name: getattr(terms, name) * checked_change(x, name) for name, x in changes.items()
        }
        return Risk(replace(self._batches, terms=replace(terms, **moved)))

    def reverse_stress(
        self, probability: float, capital: float, horizon: float | None = None
    ) -> pd.DataFrame:
        """The change in frequency, in severity or in premium at which predictive ruin reaches `probability`.

        If the target is missed already, the changes are those that would meet it. A change in the claims
        beyond a factor of 100 is given as inf or −1. The search uses about 120 weighted draws, which `mcse`
        allows for.
        """
        ruin = _checked_target(probability, capital, horizon)
        draws = WeightedDraws.near(self._batches, *ruin[1:], decisions.SEARCH_DRAWS)
        return decisions.reverse_stresses(draws, *ruin)

    def __repr__(self) -> str:
        regimes = ", ".join(f"{name} {percent(share, 2)}" for name, share in self.regimes.items() if share)
        return f"<Risk: premium {number(self.premium, 4)}; {len(self._batches.regimes):,} draws; {regimes}>"
