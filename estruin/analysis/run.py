"""The steps from a claim history to every table."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from estruin._support.declarations import options_of
from estruin._support.forks import meanwhile
from estruin._support.keys import refuse_unknown
from estruin._support.progress import Progress
from estruin.analysis.position import Position
from estruin.analysis.previous import Previous
from estruin.analysis.questions import Questions, of_the_fit
from estruin.analysis.request import Request
from estruin.analysis.results import Results, Tables
from estruin.analysis.terms import gross_and_net
from estruin.bayes.inference import Inference, announced, only_claims
from estruin.bayes.settings import Settings, with_dynamics
from estruin.data import Claims
from estruin.errors import EstruinWarning, InputError, warn
from estruin.levy import CompoundPoisson
from estruin.ruin.process import RiskProcess
from estruin.severity import Lomax


def analysed(source: Claims | Inference, options: Mapping[str, Any], step: Progress) -> Results:
    """Answer the keywords of `analyze`, after fitting the claims if they are not fitted yet."""
    request, fitting = checked_request(options, source.settings if isinstance(source, Inference) else None)
    previous = None if request.previous is None else Previous.read(request.previous, request)
    # The matrices are small and the cores have other work, so the idle threads of linear algebra would only spin.
    with _recorded_warnings() as raised, threadpool_limits(1, "blas"):
        if isinstance(source, Inference):
            fitted = source
        else:
            settings = Settings(**with_dynamics(fitting))
            with meanwhile(_compile_the_solvers):
                fitted = announced(Inference.of(only_claims(source), settings, step))
        gross, net = gross_and_net(fitted, request)
        _doubt_the_limits(fitted, request)
        with meanwhile(lambda: of_the_fit(fitted, request)) as checks:
            position = Position.solve(net, request, step)
            frames, verdict = Questions(fitted, gross, position, previous).answered(checks, step)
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


def _compile_the_solvers() -> None:
    """Numba compiles them on their first use, which takes about as long as a fit."""
    RiskProcess(2.0, CompoundPoisson(1.0, Lomax(3.0, 2.0))).ruin_probability(10.0, 1.0, 1e-2)
