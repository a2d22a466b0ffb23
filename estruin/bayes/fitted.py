"""`Fit`: a posterior, its checks, and the way to its ruin results."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estruin._arrays import Floats
from estruin._checks import checked_horizon, checked_number, premium_of
from estruin._display import count, number, percent
from estruin._files import write_atomically
from estruin.bayes import _compat, checks, pooling, storage
from estruin.bayes.activity import cost_below
from estruin.bayes.estimate import interval_levels, quantiles
from estruin.bayes.families import FAMILIES
from estruin.bayes.history import History
from estruin.bayes.posterior import Posterior
from estruin.bayes.refits import Refits
from estruin.bayes.risk import Risk
from estruin.bayes.sensitivity import sensitivity
from estruin.bayes.settings import Settings
from estruin.data import Claims
from estruin.errors import InputError, warn


def _doubt_the_premium(premium: float, yearly_claims: float) -> None:
    if not 1 / 4 < premium / yearly_claims < 4:
        warn(
            f"The premium is {number(premium / yearly_claims)} times the observed claims of "
            f"{number(yearly_claims, 4)} a year. Check that it is for one year and in the claims' money "
            "unit; a loading of 20% is written 0.2."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The posterior of a claim history. Make one with `fit` or `load_fit`.

    Attributes
    ----------
    claims
        The history, as it was read.
    settings
        The keywords that `fit` was given, checked.
    warnings
        What is doubtful about the fit, in sentences.
    """

    claims: Claims
    settings: Settings
    warnings: tuple[str, ...]
    _posterior: Posterior
    _arrivals: pd.DataFrame
    _refits: Refits

    @property
    def _history(self) -> History:
        return self._refits.history

    @property
    def threshold(self) -> float:
        """Claims strictly above this amount are the tail."""
        return self._posterior.threshold

    @property
    def exceedances(self) -> int:
        """The number of claims in the tail."""
        return round(float(self._posterior.scored.sum()))

    @property
    def weights(self) -> dict[str, float]:
        """Each family's share of the pool."""
        return {name: fitted.weight for name, fitted in self._posterior.tails.items()}

    @cached_property
    def traces(self) -> dict[str, Any]:
        """Each family's ArviZ data, in the form that the installed PyMC returns.

        The law's parameters are in the claims' money unit. Up to 2,000 exceedances there is a pointwise
        `log_likelihood` too.
        """
        tail, traces = self._history.above(self.threshold), {}
        for name, fitted in self._posterior.tails.items():
            groups = {"posterior": fitted.sample.posterior, "sample_stats": fitted.sample.statistics}
            groups["observed_data"] = xr.Dataset({"claims": ("exceedance", tail.amounts)})
            if len(tail) <= pooling.CLAIMS_AT_ONCE:
                groups["log_likelihood"] = pooling.pointwise(
                    tail, self._posterior.tail_law(name), groups["posterior"]
                )
            traces[name] = _compat.make_trace({key: group.copy(deep=True) for key, group in groups.items()})
        return traces

    def _fitted(self, tail: str) -> str:
        if tail not in self.settings.tails:
            raise InputError(
                f"The tail {tail!r} was not fitted: choose from {', '.join(self.settings.tails)}."
            )
        return tail

    def model(self, tail: str) -> Any:
        """A new `pymc.Model` of one family, holding these exceedances and priors."""
        priors = self.settings.priors_of(self._fitted(tail))
        with _compat.quietly():
            from estruin.bayes.models import build_model

            return build_model(tail, self._history.above(self.threshold).model_data(), priors)

    def compare(self) -> pd.DataFrame:
        """The families, best first: their weight, their LOO score, and the sampler's checks.

        `elpd_diff` is how far a family's `elpd_loo` falls short of the best, and `dse` the standard error of
        that. `pareto_k` is the largest of LOO's own diagnostics, which is good under 0.7.
        """
        tails, counts = self._posterior.tails, self._posterior.scored
        best = max((fitted.scores for fitted in tails.values()), key=counts.dot)
        gaps = {name: best - fitted.scores for name, fitted in tails.items()}
        rows = {
            name: {
                "weight": fitted.weight,
                "elpd_loo": counts @ fitted.scores,
                "elpd_diff": counts @ gaps[name],
                "dse": np.sqrt(counts @ (gaps[name] - np.average(gaps[name], weights=counts)) ** 2),
                "pareto_k": np.nanmax(fitted.pareto_k),
                "r_hat": fitted.sample.convergence.r_hat,
                "ess": fitted.sample.convergence.ess,
                "divergences": fitted.sample.convergence.divergences,
                "converged": fitted.sample.convergence.converged,
            }
            for name, fitted in tails.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("tail").sort_values("elpd_diff")

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """The median and the interval of each parameter: first the shared ones, then each tail's."""
        posterior, selection = self._posterior, self._posterior.select()
        rates = [posterior.tails[name].rate[at] for name, at in selection.groups().items()]
        shared = {
            "claims a year": np.concatenate(rates),
            "tail weight": posterior.body.tail_weight,
            "yearly trend": None if posterior.slope is None else np.expm1(posterior.slope),
            "perturbation": posterior.sigma,
        }
        draws = {("all", name): values for name, values in shared.items() if values is not None}
        for tail, fitted in posterior.tails.items():
            draws |= {(tail, name): fitted.sample.flat()[name] for name in FAMILIES[tail].parameters}
            if (claims := posterior.levy_process(tail)) is not None:
                factor = FAMILIES[tail].measure.factor  # type: ignore[union-attr]
                draws[tail, factor] = fitted.sample.flat()[factor]
                draws[tail, "cost of smaller claims"] = cost_below(claims, self.threshold)
        return pd.DataFrame(
            [quantiles(values, interval_levels(prob)) for values in draws.values()],
            pd.MultiIndex.from_tuples(list(draws), names=["tail", "parameter"]),
            ["median", "lower", "upper"],
        )

    def risk(
        self,
        premium: float | None = None,
        *,
        loading: float | None = None,
        expenses: float = 0.0,
        tail: str | None = None,
    ) -> Risk:
        """The ruin results at one premium, the same for every draw.

        Parameters
        ----------
        premium
            The income a year.
        loading
            Or the premium's margin over the observed claims a year: 0.2 for 20%.
        expenses
            The share of the premium that is spent before any claim is paid: 0.25 for 25%.
        tail
            One family in place of the pool.
        """
        amount = premium_of(premium, loading, self._posterior.yearly_claims)
        _doubt_the_premium(amount, self._posterior.yearly_claims)
        selection = self._posterior.select(None if tail is None else self._fitted(tail))
        return Risk._of(self._posterior, selection, amount, expenses, self._history)

    def check_frequency(self) -> pd.DataFrame:
        """Tests for trend, overdispersion and clustering, as far as the claims' dates allow."""
        return self._arrivals.copy()

    def check(self, prob: float = 0.9) -> pd.DataFrame:
        """Posterior predictive checks of the largest claim, the tail and the yearly totals.

        `p_value` is the share of simulated histories in which the statistic is larger than observed. A check
        has `failed`, and gives a warning, if that is under 1% or over 99%.
        """
        table = checks.predictive_checks(self._history, self.settings, self._posterior, prob)
        for doubt in checks.check_doubts(table):
            warn(doubt)
        return table

    def backtest(self, prob: float = 0.9) -> pd.DataFrame:
        """Fit the first two thirds of the years again, and score the later years' totals as `check` does.

        A history under five years long is cut into months.
        """
        table = checks.backtest(self._refits, prob)
        for doubt in checks.backtest_doubts(table):
            warn(doubt)
        return table

    def sensitivity(
        self,
        capital: float,
        horizon: float | None = None,
        *,
        premium: float | None = None,
        loading: float | None = None,
        prob: float = 0.9,
    ) -> pd.DataFrame:
        """One ruin probability under weaker and stronger priors, and with twice and half the exceedances.

        The priors' densities are raised to the powers 2/3 and 3/2. Each threshold takes a new fit, and is
        left out if the claims do not allow it.
        """
        capital, risk = checked_number(capital, "capital", least=0), self.risk(premium, loading=loading)
        ruin = risk.ruin_probability(capital, horizon).draws.to_numpy()
        return self._sensitivity(risk, ruin, capital, checked_horizon(horizon), prob)

    def _sensitivity(
        self, risk: Risk, ruin: Floats, capital: float, horizon: float, prob: float
    ) -> pd.DataFrame:
        return sensitivity(self._refits, risk, ruin, capital, horizon, prob)

    def _to_bytes(self) -> bytes:
        return storage.to_bytes(
            storage.Saved(
                self.claims, self.settings, self.warnings, self._posterior, self._arrivals, self._refits.made
            )
        )

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write one netCDF file for `load_fit`, atomically.

        It holds the claims' amounts and dates, and the refits of any back-test or sensitivity so far.
        """
        target = Path(path).expanduser()
        return write_atomically(target.parent, {target.name: self._to_bytes()})[0]

    def __repr__(self) -> str:
        tails = ", ".join(f"{name} {percent(weight, 2)}" for name, weight in self.weights.items())
        return (
            f"<Fit: {count(len(self._history), 'claim')}, {self.exceedances:,} above "
            f"{number(self.threshold, 4)}; {tails}; {count(len(self.warnings), 'warning')}>"
        )
