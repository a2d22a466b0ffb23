"""`Fit`: a posterior, its checks, and the way to its ruin results."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from estruin._support.checks import checked_horizon, checked_number
from estruin._support.declarations import signature_of
from estruin._support.display import count, number, percent
from estruin._support.files import write_atomically
from estruin._support.progress import Progress, reporter
from estruin.bayes import generations, storage, tables
from estruin.bayes.families.catalogue import TailModel
from estruin.bayes.inference import Inference, announced, only_claims
from estruin.bayes.settings import Settings, with_dynamics
from estruin.bayes.validation import checks
from estruin.bayes.validation.backtest import backtest
from estruin.data import Claims
from estruin.errors import InputError
from estruin.solvency.forecast import Forecast, forecast
from estruin.solvency.pricing import priced
from estruin.solvency.risk import Risk, batches_of
from estruin.solvency.sensitivity import sensitivity
from estruin.solvency.weighted import WeightedDraws


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The posterior of a claim history. Make one with `fit` or `load_fit`."""

    _inference: Inference

    @property
    def claims(self) -> Claims:
        """The history, as it was read."""
        return self._inference.claims

    @property
    def settings(self) -> Settings:
        """The keywords that `fit` was given, checked."""
        return self._inference.settings

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is doubtful about the fit, in sentences."""
        return self._inference.warnings

    @property
    def threshold(self) -> float:
        """Claims strictly above this amount are the tail. Of several thresholds it is the middle one."""
        return self._inference.posterior.threshold

    @property
    def exceedances(self) -> int:
        """The number of claims in the tail."""
        return round(float(self._inference.posterior.scored.sum()))

    @property
    def weights(self) -> dict[str, float]:
        """Each family's share of the pool."""
        return {name: fitted.weight for name, fitted in self._inference.posterior.tails.items()}

    @cached_property
    def traces(self) -> dict[str, Any]:
        """Each family's ArviZ data, in the form that the installed PyMC returns.

        The law's parameters are in the claims' money unit. Up to 2,000 exceedances there is a pointwise
        `log_likelihood` too. Both samplers give four Markov chains, so R-hat and effective sizes mean the usual.

        In `sample_stats`, `lp` is the model's log density and `log_prior` the priors' part. Under NUTS the others
        are as in PyMC. The importance sampler follows no trajectory: `acceptance_rate` is the mean chance of
        accepting the `n_steps` proposals since the last draw, `energy` and `step_size` are NaN, `tree_depth` is 0,
        and `diverging` is false and says nothing. `compare` tells which sampler a family had.
        """
        return tables.traces(self._inference.history, self._inference.posterior)

    def _fitted(self, tail: str) -> str:
        if tail not in self.settings.tails:
            raise InputError(
                f"The tail {tail!r} was not fitted: choose from {', '.join(self.settings.tails)}."
            )
        return tail

    def model(self, tail: str) -> Any:
        """A new `pymc.Model` of one family, holding these exceedances and priors.

        Parameters
        ----------
        tail
            A family that was fitted.

        Returns
        -------
        pymc.Model
            To sample or extend with PyMC itself.
        """
        model = TailModel.of(tail, self.settings.priors_of(self._fitted(tail)))
        with generations.uncompiled():
            return model.build(self._inference.history.above(self.threshold).model_data())

    def compare(self) -> pd.DataFrame:
        """The families, best first: their weight, their LOO score, and the sampler's checks.

        `elpd_diff` is how far a family's `elpd_loo` falls short of the best, and `dse` the standard error of
        that. `pareto_k` is the largest of LOO's own diagnostics, which is good under 0.7.

        Returns
        -------
        DataFrame
            A row for each family.
        """
        return tables.comparison(self._inference.posterior)

    def summary(self, prob: float = 0.9) -> pd.DataFrame:
        """The median and the interval of each parameter: first the shared ones, then each tail's.

        Parameters
        ----------
        prob
            The probability in each interval.

        Returns
        -------
        DataFrame
            median, lower and upper, by tail and parameter.
        """
        return tables.parameters(self._inference.posterior, prob)

    def risk(
        self,
        premium: float | None = None,
        *,
        loading: float | None = None,
        expenses: float = 0.0,
        tail: str | None = None,
        largest_loss: float | str | None = None,
        interest: float = 0.0,
    ) -> Risk:
        """The ruin results at one premium, the same for every draw.

        Parameters
        ----------
        premium
            The income a year.
        loading
            Or the premium's margin over the observed claims a year, at the coming year's level: 0.2 for 20%.
        expenses
            The share of the premium that is spent before any claim is paid: 0.25 for 25%.
        tail
            One family in place of the pool.
        largest_loss
            The most that one claim can cost, as a sum insured caps it; or "limits" for the mix of policy limits in the
            last year's claims. It is part of the gross figures, and a loading is charged on the claims within it.
        interest
            The force of interest that the surplus earns: 0.03 for 3%.

        Returns
        -------
        Risk
            Gross of reinsurance.
        """
        tail = None if tail is None else self._fitted(tail)
        return Risk(priced(self._inference, premium, loading, expenses, tail, largest_loss, interest))

    def forecast(self, *, largest_loss: float | str | None = None) -> Forecast:
        """The total claims of the coming year, beside each past year's total, level and claims still to come (IBNR).

        Parameters
        ----------
        largest_loss
            As in `risk`.

        Returns
        -------
        Forecast
            Its tables, and `Forecast.plot`.
        """
        gross = priced(self._inference, None, 0.0, 0.0, None, largest_loss)
        return forecast(self._inference, gross, WeightedDraws.all_of(gross))

    def check_frequency(self) -> pd.DataFrame:
        """Tests for trend, overdispersion and clustering, as far as the claims' dates allow.

        With renewal arrivals, the row "waits" sets them against Poisson arrivals.

        Returns
        -------
        DataFrame
            A row for each test, with its `p_value` and `finding`.
        """
        return self._inference.arrivals.copy()

    def check(self, prob: float = 0.9) -> pd.DataFrame:
        """Posterior predictive checks of the largest claim, the tail and the yearly totals.

        `p_value` is the share of simulated histories in which the statistic is larger than observed. A check
        has `failed`, and gives a warning, if that is under 1% or over 99%.

        Parameters
        ----------
        prob
            The probability in each interval.

        Returns
        -------
        DataFrame
            A row for each statistic.
        """
        return checks.predictive_checks(self._inference, prob)

    def backtest(self, prob: float = 0.9) -> pd.DataFrame:
        """Forecast each of the last third of the years, at most six, from a fit to what was known before it.

        The columns are those of `check`. The row "all" is their sum, and fails if that is far out, if the years lean
        to one side beyond chance, or if all are on one side of their medians and the sum is outside its 90% interval.
        Years that are not yet complete are left out. A short history is cut into months, with one fit.

        Parameters
        ----------
        prob
            The probability in each interval.

        Returns
        -------
        DataFrame
            A row for each later period, and one for all.
        """
        return backtest(self._inference, prob)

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

        Parameters
        ----------
        capital, horizon
            As in `Risk.ruin_probability`.
        premium, loading
            As in `risk`.
        prob
            The probability in each interval.

        Returns
        -------
        DataFrame
            A row for each case.
        """
        capital, risk = checked_number(capital, "capital", least=0), self.risk(premium, loading=loading)
        ruin = risk.ruin_probability(capital, horizon).draws.to_numpy()
        return sensitivity(
            self._inference.refits, batches_of(risk), ruin, capital, checked_horizon(horizon), prob
        )

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write one netCDF file for `load_fit`, atomically.

        It holds the claims' amounts and dates, and the refits of any back-test or sensitivity so far.

        Parameters
        ----------
        path
            Usually ending in .nc.

        Returns
        -------
        Path
            The file written.
        """
        target = Path(path).expanduser()
        return write_atomically(target.parent, {target.name: storage.to_bytes(self._inference)})[0]

    def __repr__(self) -> str:
        tails = ", ".join(f"{name} {percent(weight, 2)}" for name, weight in self.weights.items())
        dynamics = "steady" if self._inference.posterior.movement is None else "moving levels"
        return (
            f"<Fit: {count(len(self._inference.refits.declared), 'claim')}, {self.exceedances:,} above "
            f"{number(self.threshold, 4)}; {tails}; {dynamics}; {count(len(self.warnings), 'warning')}>"
        )


def _fit(claims: Claims, progress: bool | Progress = True, **options: Any) -> Fit:
    return Fit(
        announced(Inference.of(only_claims(claims), Settings(**with_dynamics(options)), reporter(progress)))
    )


@signature_of(_fit, Settings)
def fit(  # type: ignore[empty-body]
    claims: Claims,
    *,
    tails: str | Sequence[str] | None = None,
    threshold: float | None = None,
    seed: int | None = 1,
    draws: int = 1000,
    priors: Mapping[str, Mapping[str, str]] | None = None,
    weights: str | Mapping[str, float] = "pseudo-bma+",
    deductible_basis: str | None = None,
    inflation: float | Mapping[int, float] | None = None,
    exposure: Mapping[int, float] | None = None,
    future_exposure: float | None = None,
    valuation_date: dt.date | str | None = None,
    trend: bool = False,
    merge: str | None = None,
    perturbation: bool = False,
    progress: bool | Progress = True,
    sampler: str = "importance",
    dynamics: str | None = None,
    development: Sequence[float] | None = None,
    arrivals: str = "poisson",
) -> Fit:
    """Fit a claim rate, a body and competing tails to a claim history.

    Claims up to the threshold keep their own shape, by a Bayesian bootstrap. Those strictly above it are
    fitted by a PyMC model, once for each family, and the families' draws are pooled by weight. The claims' reporting
    threshold, deductibles and censoring enter the likelihood. Dated claims are first restated to the coming year, by
    what they show of trend, good and bad years, storms and late reports. Whatever is doubtful is given as an
    `EstruinWarning`, and kept in `Fit.warnings`.

    Parameters
    ----------
    claims
        From `read_claims`, `Claims.from_frame` or `load_dataset`.
    {options}
    progress
        Whether to report each step on standard error, or a function to call with each step's text.

    Returns
    -------
    Fit
        The posterior, whose `Fit.risk` leads to ruin and capital.

    Examples
    --------
    >>> import estruin as er
    >>> claims = er.read_claims(er.Lomax(3, 10).rvs(600, seed=1), years=6)
    >>> fitted = er.fit(claims, tails="gpd", threshold=5, draws=250, dynamics="steady", progress=False)
    >>> fitted.weights, fitted.exceedances == sum(claims.amounts > 5)
    ({'gpd': 1.0}, np.True_)
    """


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` wrote. It gives the same results and warnings, without sampling.

    Parameters
    ----------
    path
        A saved fit, such as the fit.nc of a results folder.

    Returns
    -------
    Fit
        As it was saved.
    """
    return Fit(announced(storage.read(Path(path).expanduser())))
