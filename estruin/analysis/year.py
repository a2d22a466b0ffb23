"""The tables of the year ahead: what to expect, the return periods, and the forecast beside the past."""

import math

import numpy as np
import pandas as pd

from estruin.analysis.position import Position
from estruin.bayes.inference import Inference
from estruin.bayes.settings import random_stream
from estruin.solvency import mixtures, year
from estruin.solvency.decisions import NEGLIGIBLE
from estruin.solvency.forecast import LEVELS, forecast_from
from estruin.solvency.weighted import Found

RETURN_PERIODS = (10, 20, 50, 100, 200, 500, 1000)
_RARE = [round(1 - 1 / each, 12) for each in RETURN_PERIODS]


def expectations(position: Position) -> pd.DataFrame:
    """The expected claims, result and combined ratio, and the standard deviation."""
    rows = year.moments(position.ranked, position.batches, position.request.prob)
    return pd.DataFrame.from_dict(rows, orient="index").reset_index(names="quantity")


def _losses(position: Position, levels: list[float]) -> dict[float, Found]:
    """The year's loss at each level. The value at risk among the risk measures is not solved again."""
    row = position.risk_measures.iloc[0]
    known = {float(row["level"]): Found(row["predictive"], row["mcse"])}
    wanted = sorted(set(levels) - known.keys())
    return known | dict(zip(wanted, mixtures.values_at_risk(position.ranked, np.array(wanted)), strict=True))


def _by_period(losses: dict[float, Found], largest: list[Found]) -> pd.DataFrame:
    rows = [
        (period, *losses[level], *x) for period, level, x in zip(RETURN_PERIODS, _RARE, largest, strict=True)
    ]
    return pd.DataFrame(rows, columns=["years", "loss", "loss_mcse", "largest_claim", "largest_claim_mcse"])


def outlook(fit: Inference, gross: Position, net: Position) -> dict[str, pd.DataFrame]:
    """The return periods, gross and net, and the forecast of the gross claims."""
    losses = _losses(gross, [*LEVELS, *_RARE])
    largest = year.largest_claims(gross.batches, np.array(RETURN_PERIODS, float))
    forecast = forecast_from(fit, gross.batches, np.array([losses[level].value for level in LEVELS]))
    tables = {
        "forecast": forecast.quantiles.reset_index().assign(mcse=[losses[level].mcse for level in LEVELS]),
        "forecast_years": forecast.years.reset_index(),
        "forecast_variance": forecast.variance.rename_axis("source").reset_index(),
        "return_periods": _by_period(losses, largest),
    }
    if net is not gross:
        kept = net.batches.terms.kept(np.array([[x, x + np.nan_to_num(error)] for x, error in largest]))
        tables["gross_return_periods"] = tables["return_periods"]
        tables["return_periods"] = _by_period(_losses(net, _RARE), [Found(x, more - x) for x, more in kept])
    return tables


def at_ruin_within(fit: Inference, position: Position) -> pd.DataFrame:
    """The laws at ruin from the capital held, given that it comes within the leading horizon."""
    held, horizon, levels, found = position.held, position.request.horizon[0], (0.1, 0.5, 0.9), {}
    if (
        horizon < math.inf
        and position.batches.has_process
        and (ruin := position.ruin(held, horizon)).mean() > NEGLIGIBLE
    ):
        rng = random_stream(fit.settings, "ruin within the horizon")
        found = year.at_ruin_within(position.batches, ruin, held, horizon, np.array(levels), rng)
    rows = [
        (name, held, horizon, level, *each)
        for name, quantiles in found.items()
        for level, each in zip(levels, quantiles, strict=True)
    ]
    return pd.DataFrame(rows, columns=["quantity", "capital", "horizon", "level", "predictive", "mcse"])
