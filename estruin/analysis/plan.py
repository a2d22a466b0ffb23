"""The business plan of a request, as tables."""

import pandas as pd

from estruin.analysis.position import Position
from estruin.analysis.rows import Row
from estruin.bayes.inference import Inference
from estruin.bayes.settings import random_stream
from estruin.solvency.projection import projected
from estruin.solvency.weighted import Found

_PATHS = 40_000


class PlanYear(Row):
    year: int
    premium: float
    dividend: float
    capital: float
    capital_mcse: float
    ruin: float
    ruin_mcse: float
    under_capital: float
    under_capital_mcse: float


class Funds(Row):
    year: int
    probability: float
    funds: float


def tables(fit: Inference, position: Position) -> dict[str, pd.DataFrame]:
    """The years of the plan, and the quantiles of own funds."""
    request, batches = position.request, position.batches
    assert request.plan is not None
    known = position.risk_measures.query("measure == 'ruin' and horizon == 1").iloc[0]
    rng, capital = random_stream(fit.settings, "plan"), Found(known["predictive"], known["mcse"])
    found = projected(batches, request.plan, position.held, request.target, _PATHS, rng, capital)
    years = found.years.copy()
    as_now = (
        request.plan.terms(batches.terms)[0] == batches.terms
        and request.plan.each_year("interest", request.interest)[0] == request.interest
    )
    if as_now and 1.0 in position.estimates:
        # That figure has been solved exactly, and must not stand twice with two values.
        exact = position.summary(position.held, 1.0)
        years.loc[1, ["ruin", "ruin_mcse"]] = exact[["mean", "mcse"]].to_numpy(float)
        years["ruin"] = years["ruin"].cummax()
        years["under_capital"] = years[["ruin", "under_capital"]].max(axis=1)
    funds = found.funds.stack().rename("funds").reset_index()  # type: ignore[call-overload]
    return {"projection": years.reset_index(), "projected_funds": funds}
