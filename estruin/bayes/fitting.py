"""The two ways to a `Fit`: from claims, and from a file."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from estruin._progress import Progress, reporter
from estruin.bayes import frequency, storage
from estruin.bayes.families import DEFAULT_TAILS
from estruin.bayes.fitted import Fit
from estruin.bayes.history import restate
from estruin.bayes.inference import doubts, infer
from estruin.bayes.priors import check_priors
from estruin.bayes.refits import Refits
from estruin.bayes.settings import Settings
from estruin.data import Claims
from estruin.errors import InputError, warn


def fit(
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
) -> Fit:
    """Fit a claim rate, a body and competing tails to a claim history.

    Claims up to the threshold keep their own shape, by a Bayesian bootstrap. Those strictly above it are
    fitted by NUTS, once for each family, and the families' draws are pooled by weight. The claims' reporting
    threshold, deductibles and censoring enter the likelihood. Whatever is doubtful is given as an
    `EstruinWarning`, and kept in `Fit.warnings`.

    Parameters
    ----------
    claims
        From `read_claims`, `Claims.from_frame` or `load_dataset`.
    tails
        Any of "gpd", "burr", "lognormal", "gamma", "tempered-pareto" (together the default), "weibull" and
        "gig". "gamma-process", "tempered-stable" and "gtsc" fit a Lévy measure of infinite activity to the
        claims above the reporting threshold. The premium is then still that for the reported claims: the
        expected cost of the smaller ones, which `Fit.summary` gives, is taken as met on top of it.
    threshold
        Where the tail begins; by default `tails.choose_threshold`'s. At the smallest reportable claim, the
        model is fully parametric.
    seed
        The same seed gives the same numbers. None takes a new one, which `Fit.settings` keeps.
    draws
        The draws in each of 4 chains.
    priors
        Replacements for the defaults, by family and parameter: ``{"gpd": {"xi": "Normal(0.5, 0.2)"}}``.
    weights
        "pseudo-bma+", "stacking", or a weight for each family.
    deductible_basis
        Whether the amounts are "ground-up" or "net" of their deductibles. It can be left out if every amount
        exceeds its deductible, and is then ground-up.
    inflation
        A yearly rate, such as 0.03, or a price index by year. Amounts are brought to the valuation date.
    exposure, future_exposure
        The exposure earned in each calendar year, and that of a year to come (by default the last one's).
    valuation_date
        The date of the prices and of the claim rate; by default the last day of the window.
    trend
        Fit a log-linear trend to the claim rate, and use the rate at the valuation date.
    merge
        "day" or "event": add up the claims of each into one jump.
    perturbation
        Add a Brownian perturbation, from the variance of period totals that Poisson claims do not explain.
    progress
        Whether to report each step on standard error, or a function to call with each step's text.
    """
    if not isinstance(claims, Claims):
        raise InputError(
            f"A fit needs Claims, not {type(claims).__name__}: use read_claims(file) or "
            "Claims.from_frame(frame)."
        )
    settings = Settings(
        tails=DEFAULT_TAILS if tails is None else tails,  # type: ignore[arg-type]
        threshold=threshold,
        seed=int(np.random.default_rng().integers(2**31)) if seed is None else seed,
        draws=draws,
        priors=priors,
        weights=weights,
        deductible_basis=deductible_basis,
        inflation=inflation,
        exposure=exposure,
        future_exposure=future_exposure,
        valuation_date=valuation_date,  # type: ignore[arg-type]
        trend=trend,
        merge=merge,
        perturbation=perturbation,
    )
    if priors is not None:
        check_priors(priors, settings.tails)
    history = restate(claims, settings)
    posterior = infer(history, settings, reporter(progress))
    arrivals = frequency.check_arrivals(history, trend=settings.trend, perturbed=settings.perturbation)
    warnings = (
        *history.warnings,
        *arrivals["finding"][arrivals["failed"]],
        *doubts(history, settings, posterior),
    )
    return _announced(Fit(claims, settings, warnings, posterior, arrivals, Refits(history, settings)))


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """Open a fit that `Fit.save` wrote. It gives the same results and warnings, without sampling."""
    claims, settings, warnings, posterior, arrivals, made = storage.read(Path(path).expanduser())
    refits = Refits(restate(claims, settings), settings, made)
    return _announced(Fit(claims, settings, warnings, posterior, arrivals, refits))


def _announced(fitted: Fit) -> Fit:
    for warning in fitted.warnings:
        warn(warning)
    return fitted
