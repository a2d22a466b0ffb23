"""The steps from a claim history to every table."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estruin._support.declarations import options_of
from estruin._support.display import percent, within
from estruin._support.keys import refuse_unknown
from estruin._support.progress import Progress
from estruin.analysis import comparisons, decisions, description, plan, reinsurance, validation, year
from estruin.analysis.position import Position
from estruin.analysis.previous import Previous, changes
from estruin.analysis.request import Request
from estruin.analysis.results import Results, Tables
from estruin.analysis.terms import gross_and_net
from estruin.bayes.inference import Inference, announced, only_claims
from estruin.bayes.settings import Settings, with_dynamics
from estruin.bayes.validation.backtest import backtest
from estruin.bayes.validation.checks import predictive_checks
from estruin.data import Claims
from estruin.errors import EstruinWarning, InputError, warn
from estruin.solvency.batches import Batches
from estruin.solvency.limits import doubt_the_reach

Frames = dict[str, pd.DataFrame]


def analysed(source: Claims | Inference, options: Mapping[str, Any], step: Progress) -> Results:
    """Answer the keywords of `analyze`, after fitting the claims if they are not fitted yet."""
    request, fitting = checked_request(options, source.settings if isinstance(source, Inference) else None)
    previous = None if request.previous is None else Previous.read(request.previous, request)
    with _recorded_warnings() as raised:
        if isinstance(source, Inference):
            fitted = source
        else:
            fitted = announced(Inference.of(only_claims(source), Settings(**with_dynamics(fitting)), step))
        gross, net = gross_and_net(fitted, request)
        _doubt_the_limits(fitted, request)
        position, frames = _headline(fitted, gross, net, request, step)
        frames |= _decisions(fitted, position, previous, step)
        step("Checking the model")
        frames |= description.model(fitted, request.prob) | _checks(fitted, position, step)
        frames["drivers"] = comparisons.drivers(frames)
        verdict = None
        if not request.brief:
            step("Diagnosing the tail")
            verdict, about_tail = description.tail(fitted, request.prob)
            frames |= about_tail
    said = tuple(dict.fromkeys([*fitted.claims.warnings, *fitted.warnings, *raised]))
    before = previous.facts if previous else None
    return Results(request, fitted, net, gross, position.held, Tables(frames), verdict, said, previous=before)


def checked_request(
    options: Mapping[str, Any], made: Settings | None = None
) -> tuple[Request, dict[str, Any]]:
    """The keywords of `analyze`, as the request and those for `fit`. A finished fit takes only its own, `made`."""
    own = options_of(Request)
    refuse_unknown(options, own | options_of(Settings), "Neither analyze nor fit has the keyword")
    request = Request(**{name: value for name, value in options.items() if name in own})
    fitting = {name: value for name, value in options.items() if name not in own}
    dated = (vars(made) if made else {}) | fitting
    if request.valuation_date and (dated.get("inflation") is not None or dated.get("trend")):
        fitting["valuation_date"] = request.valuation_date
    for name, value in fitting.items():
        if (
            made
            and (value is None or replace(made, **{name: value}) != made)
            and value != getattr(made, name)
        ):
            raise InputError(
                f"The {name.replace('_', ' ')} cannot be changed in a finished fit: leave it out, or give "
                "the claims."
            )
    return request, fitting


@contextmanager
def _recorded_warnings() -> Iterator[list[str]]:
    """Collect the package's warnings for the report, then give each of them once."""
    texts: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", EstruinWarning)
            yield texts
    finally:
        for each in caught:
            if not issubclass(each.category, EstruinWarning):
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            elif str(each.message) not in texts:
                texts.append(str(each.message))
                warn(texts[-1], each.category)


def _doubt_the_limits(fitted: Inference, request: Request) -> None:
    unlimited = fitted.history.censored.any() and request.largest_loss is None and not request.treaty
    if unlimited:
        warn(
            "These figures set the premium against losses without their policy limits, so they overstate an "
            "insurer's ruin, perhaps many times over. "
            + (
                "Apply the limits in the file with --largest-loss limits."
                if fitted.claims.limits is not None
                else "If the policies share one limit L, apply it with --largest-loss L."
            )
        )


def _doubt_the_capital(position: Position) -> None:
    """Only the leading horizon gets warnings. The other figures carry their doubts beside them."""
    request, table = position.request, position.required_capital
    for row in table[table["horizon"] == request.horizon[0]].to_dict("records"):
        if row["mcse"] > 0.1 * row["predictive"] > 0:
            warn(
                f"The capital for ruin of {percent(row['probability'])} {within(row['horizon'])} rests on a few "
                f"extreme draws: its Monte Carlo error is {percent(row['mcse'] / row['predictive'], 2)}. More "
                "--draws would steady it."
            )
    doubt_the_reach(position.batches, table["predictive"].iloc[0], request.target, request.horizon[0])


def _headline(
    fitted: Inference, gross: Batches, net: Batches, request: Request, step: Progress
) -> tuple[Position, Frames]:
    before = position = Position.solve(net, request, step)
    step("Finding the capital, the year-end loss and the deficit")
    tables = position.headline() | {"year": year.expectations(position)}
    deficit = position.at_ruin(("overshoot",), position.capitals, (0.5, 0.9))
    tables["deficit"] = deficit.drop(columns="quantity")
    _doubt_the_capital(position)
    if request.treaty:
        before = Position.solve(gross, request, lambda text: step(f"{text}, gross of reinsurance"), position)
        own = before.headline() | {"year": year.expectations(before)}
        tables |= {f"gross_{name}": table for name, table in own.items()}
        tables["layers"] = reinsurance.in_force(position)
    if not request.brief if request.treaty else request.reinsurance_loading is not None:
        step("Comparing retentions and limits")
        tables |= reinsurance.compared(before, position)
    if request.solvency_segment:
        tables["standard_formula"] = comparisons.reconciliation(position, tables)
    if fitted.claims.limits is not None and request.largest_loss is None:
        with suppress(InputError):  # Merged claims, and some Lévy measures, cannot be capped.
            tables["at_limits"] = comparisons.at_policy_limits(fitted, position)
    if not request.brief:
        step("Forecasting the year, and finding how ruin happens")
        tables |= year.outlook(fitted, before, position)
        tables["at_ruin_within"] = year.at_ruin_within(fitted, position)
        tables["at_ruin"] = _at_ruin_ever(position, deficit)
    return position, tables


def _at_ruin_ever(position: Position, deficit: pd.DataFrame) -> pd.DataFrame:
    """From the capital held. The quantiles in `deficit` are not solved again."""
    held, poisson = np.array([position.held]), position.batches.posterior.wait_shape is None
    parts = [
        position.at_ruin(("overshoot",), held, (0.1,)),
        deficit[deficit["capital"] == position.held],
        position.at_ruin(("undershoot", "ruin_time") * poisson, held, (0.1, 0.5, 0.9)),
    ]
    return pd.concat(parts, ignore_index=True)


def _decisions(fitted: Inference, position: Position, previous: Previous | None, step: Progress) -> Frames:
    request, tables = position.request, {}
    if not request.brief:
        tables["ruin_by_horizon"] = decisions.by_horizon(position)
    if not request.brief or request.own_funds is not None or request.stress:
        step("Stressing the claims and the premium")
        tables |= decisions.premiums_and_stresses(position)
    if request.plan:
        step("Projecting own funds under the plan")
        tables |= plan.tables(fitted, position)
    if previous:
        step("Comparing with the previous run")
        tables["changes"] = changes(previous, position)
    return tables


def _checks(fitted: Inference, position: Position, step: Progress) -> Frames:
    request = position.request
    tables = {
        "frequency_checks": fitted.arrivals.reset_index(),
        "predictive_checks": predictive_checks(fitted, request.prob).reset_index(),
    }
    if request.checks and fitted.history.periods is not None:
        step("Back-testing on the later years")
        try:
            tables["backtest"] = backtest(fitted, request.prob).reset_index()
        except InputError as error:
            warn(f"There is no back-test. {error}")
    if request.checks and not request.brief:
        if position.batches.has_process:
            step("Comparing with simulation")
            tables["simulation"] = validation.against_simulation(fitted, position)
        step("Varying the tail, the priors and the threshold")
        if len(fitted.posterior.tails) > 1:
            tables["ruin_by_tail"] = validation.by_tail(fitted, position)
        tables["sensitivity"] = validation.sensitivity(fitted, position)
    return tables
