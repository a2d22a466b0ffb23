"""A posterior as tables and as ArviZ data."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estruin._support.summaries import interval_levels, quantiles
from estruin.bayes import generations, weighing
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.families.levy_measure import cost_below
from estruin.bayes.history.restating import History
from estruin.bayes.posterior import Posterior


def traces(history: History, posterior: Posterior) -> dict[str, Any]:
    """Each family's ArviZ data."""
    tail, traces = history.above(posterior.threshold), {}
    for name, fitted in posterior.tails.items():
        groups = {"posterior": fitted.sample.posterior, "sample_stats": fitted.sample.statistics}
        groups["observed_data"] = xr.Dataset({"claims": ("exceedance", tail.amounts)})
        if len(tail) <= weighing.CLAIMS_AT_ONCE:
            groups["log_likelihood"] = weighing.pointwise(tail, posterior.tail_law(name), groups["posterior"])
        traces[name] = generations.make_trace({key: group.copy(deep=True) for key, group in groups.items()})
    return traces


def comparison(posterior: Posterior) -> pd.DataFrame:
    """The table of `Fit.compare`."""
    tails, counts = posterior.tails, posterior.scored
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
            "sampler": fitted.sample.convergence.sampler,
        }
        for name, fitted in tails.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("tail").sort_values("elpd_diff")


def parameters(posterior: Posterior, prob: float) -> pd.DataFrame:
    """The table of `Fit.summary`."""
    movement = posterior.movement
    shared = {
        "claims a year": posterior.rate,
        "tail weight": posterior.body.tail_weight,
        "yearly trend": None if posterior.slope is None else np.expm1(posterior.slope),
        "perturbation": posterior.sigma,
        "wait shape": posterior.wait_shape,
        **(movement.parameters if movement else {}),
        "threshold": np.array([x.threshold for x in (posterior, *posterior.others)])[posterior.over]
        if posterior.others
        else None,
    }
    draws = {("all", name): values for name, values in shared.items() if values is not None}
    for tail, fitted in posterior.tails.items():
        draws |= {(tail, name): fitted.sample.flat()[name] for name in FAMILIES[tail].parameters}
        if (claims := posterior.levy_process(tail)) is not None:
            factor = FAMILIES[tail].measure.factor  # type: ignore[union-attr]
            draws[tail, factor] = fitted.sample.flat()[factor]
            draws[tail, "cost of smaller claims"] = cost_below(claims, posterior.threshold)
    if movement and movement.storms:
        storms = movement.storms.tails["gpd"]
        draws["storms", "storms a year"] = storms.rate
        draws |= {("storms", name): storms.sample.flat()[name] for name in FAMILIES["gpd"].parameters}
    return pd.DataFrame(
        [quantiles(values, interval_levels(prob)) for values in draws.values()],
        pd.MultiIndex.from_tuples(list(draws), names=["tail", "parameter"]),
        ["median", "lower", "upper"],
    )
