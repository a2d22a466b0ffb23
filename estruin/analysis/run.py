"""`analyze`: the steps from a claim history to every table."""

from __future__ import annotations

import datetime as dt
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.declarations import options_of, signature_of
from estruin._support.display import percent, rounded, within
from estruin._support.keys import refuse_unknown
from estruin._support.progress import Progress, reporter
from estruin.analysis import description, options, validation
from estruin.analysis.position import Position
from estruin.analysis.request import Request
from estruin.analysis.result import Analysis
from estruin.api.fit import Fit, fit
from estruin.bayes.settings import Settings
from estruin.data import Claims
from estruin.errors import EstruinWarning, InputError, warn
from estruin.reinsurance import Treaty
from estruin.solvency.batches import Batches
from estruin.solvency.risk import Risk, batches_of

Tables = dict[str, pd.DataFrame]


def _analyze(claims: Claims | Fit, progress: bool | Progress = True, **options: Any) -> Analysis:
    request, fit_options = checked_request(options, claims)
    step = reporter(progress)
    with _RecordedWarnings() as raised:
        fitted = claims if isinstance(claims, Fit) else fit(claims, progress=step, **fit_options)
        gross = batches_of(fitted.risk(request.premium, loading=request.loading, expenses=request.expenses))
        _doubt_the_limits(fitted, request)
        position, tables = _results(gross, request, step)
        tables |= _decisions(gross, position, step)
        step("Checking the model")
        tables |= description.model(fitted, request.prob) | _checks(fitted, position, step)
        diagnosis = None
        if not request.brief:
            step("Diagnosing the tail")
            diagnosis, about_tail = description.tail(fitted, request.prob)
            tables |= about_tail
    said = tuple(dict.fromkeys([*fitted.claims.warnings, *fitted.warnings, *raised]))
    return Analysis(
        fitted, Risk(position.batches), Risk(gross), tables, said, request, position.held, diagnosis
    )


@signature_of(_analyze, Request)
def analyze(  # type: ignore[empty-body]
    claims: Claims | Fit,
    *,
    premium: float | None = None,
    loading: float | None = None,
    expenses: float = 0.0,
    own_funds: float | None = None,
    capital: ArrayLike | None = None,
    horizon: float | Sequence[float | None] | None = (1, math.inf),
    probability: ArrayLike = 0.005,
    prob: float = 0.9,
    treaty: Treaty | Mapping[str, float] | Sequence[Treaty | Mapping[str, float]] | None = None,
    reinsurance_cost: float | None = None,
    reinsurance_loading: float | None = None,
    stress: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    title: str | None = None,
    author: str | None = None,
    currency: str | None = None,
    valuation_date: dt.date | str | None = None,
    checks: bool = True,
    brief: bool = False,
    progress: bool | Progress = True,
    **fit_options: Any,
) -> Analysis:
    """Fit a claim history, and work out ruin, capital, reinsurance and stresses with credible intervals.

    Parameters
    ----------
    claims
        The history, or a `Fit` of it.
    {options}
    progress
        Whether to report each step on standard error, or a function to call with each step's text.
    **fit_options
        The keywords of `fit`, such as `tails`, `threshold` and `seed`.
    """


def checked_request(options: Mapping[str, Any], source: object = None) -> tuple[Request, dict[str, Any]]:
    """The keywords of `analyze`, as the request and those for `fit`."""
    own = options_of(Request)
    request = Request(**{name: value for name, value in options.items() if name in own})
    fitting = {name: value for name, value in options.items() if name not in own}
    return request, checked_fit_options(source, request, fitting)


def checked_fit_options(source: object, request: Request, given: dict[str, Any]) -> dict[str, Any]:
    """The keywords for `fit`. A finished fit only takes those that it was made with."""
    known = [field.name for field in (*fields(Request), *fields(Settings))]
    refuse_unknown(given, known, "Neither analyze nor fit has the keyword")
    made = source.settings if isinstance(source, Fit) else None
    dated = {**(vars(made) if made else {}), **given}
    if request.valuation_date and (dated.get("inflation") is not None or dated.get("trend")):
        given = given | {"valuation_date": request.valuation_date}
    for name, value in given.items():
        if (
            made
            and (value is None or replace(made, **{name: value}) != made)
            and value != getattr(made, name)
        ):
            raise InputError(
                f"The {name.replace('_', ' ')} cannot be changed in a finished fit: leave it out, or give "
                "the claims."
            )
    return given


class _RecordedWarnings:
    """Collect the package's warnings for the report, then give each of them once."""

    def __enter__(self) -> list[str]:
        self._texts: list[str] = []
        self._catcher = warnings.catch_warnings(record=True)
        self._caught = self._catcher.__enter__()
        warnings.simplefilter("always", EstruinWarning)
        return self._texts

    def __exit__(self, *_: object) -> None:
        self._catcher.__exit__(None, None, None)
        for each in self._caught:
            if not issubclass(each.category, EstruinWarning):
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            elif str(each.message) not in self._texts:
                self._texts.append(str(each.message))
                warn(self._texts[-1], each.category)


def _doubt_the_limits(fitted: Fit, request: Request) -> None:
    if fitted._inference.history.censored.any() and not request.treaty:
        warn(
            "These figures set the premium against losses without their policy limits, so they overstate an "
            "insurer's ruin, perhaps many times over. If the policies share one limit L, apply it with "
            "--treaty retention=L --reinsurance-cost 0."
        )


def _doubt_the_noisy(tables: Tables) -> None:
    for row in (*tables["required_capital"].to_dict("records"), *tables["risk_measures"].to_dict("records")):
        measure = row.get("measure", "ruin")
        if measure != "value_at_risk" and row["mcse"] > 0.1 * row["predictive"] > 0:
            name = (
                f"capital against ruin {within(row['horizon'])}"
                if measure == "ruin"
                else "expected shortfall"
            )
            warn(
                f"The predictive {name}, {rounded(row['predictive'], 2)}, rests on a few extreme draws: its "
                f"Monte Carlo error is {percent(row['mcse'] / row['predictive'], 2)}."
                + " More --draws would steady it."
                * (measure == "ruin")
            )


def _results(gross: Batches, request: Request, step: Progress) -> tuple[Position, Tables]:
    net = gross
    if request.treaty:
        net = gross.buying(request.treaty, request.reinsurance_cost, request.reinsurance_loading)
    position = Position.solve(net, request, step)
    step("Finding the capital, the year-end loss and the deficit")
    tables = position.headline()
    deficit = position.at_ruin(("overshoot",), position.capitals, (0.5, 0.9))
    tables["deficit"] = deficit.drop(columns="quantity")
    _doubt_the_noisy(tables)
    if request.treaty:
        before = Position.solve(gross, request, lambda text: step(f"{text}, gross of reinsurance"), position)
        tables |= {f"gross_{name}": table for name, table in before.headline().items()}
    return position, tables


def _decisions(gross: Batches, position: Position, step: Progress) -> Tables:
    request, tables = position.request, {}
    if not request.brief:
        step("Finding how ruin happens")
        laws, held = ("overshoot", "undershoot", "ruin_time"), np.array([position.held])
        tables["at_ruin"] = position.at_ruin(laws, held, (0.1, 0.5, 0.9))
        tables["ruin_by_horizon"] = options.by_horizon(position)
    if not request.brief or request.own_funds is not None or request.stress:
        step("Stressing the claims and the premium")
        tables |= options.premiums_and_stresses(position)
    priced = request.reinsurance_loading is not None or request.treaty
    if priced and not (request.brief and request.treaty):
        step("Comparing retentions")
        if (retentions := options.retentions(gross, position)) is not None:
            tables["retentions"] = retentions
    return tables


def _checks(fitted: Fit, position: Position, step: Progress) -> Tables:
    request = position.request
    tables = {
        "frequency_checks": fitted.check_frequency().reset_index(),
        "predictive_checks": fitted.check(request.prob).reset_index(),
    }
    if request.checks and fitted._inference.history.periods is not None:
        step("Back-testing on the later years")
        try:
            tables["backtest"] = fitted.backtest(request.prob).reset_index()
        except InputError as error:
            warn(f"There is no back-test. {error}")
    if request.checks and not request.brief:
        step("Comparing with simulation")
        tables["simulation"] = validation.against_simulation(fitted, position)
        step("Varying the tail, the priors and the threshold")
        if len(fitted.weights) > 1:
            tables["ruin_by_tail"] = validation.by_tail(fitted, position)
        tables["sensitivity"] = validation.sensitivity(fitted, position)
    return tables
