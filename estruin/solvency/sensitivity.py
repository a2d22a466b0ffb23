"""How far a ruin probability moves with the priors and with the threshold."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats
from estruin._support.display import number
from estruin._support.summaries import interval_levels, standard_error
from estruin.bayes.doubts import sampler_doubts
from estruin.bayes.history.restating import History
from estruin.bayes.validation.refits import Refits
from estruin.errors import warn
from estruin.solvency.batches import Batches
from estruin.solvency.weighted import INTERVAL_DRAWS, WeightedDraws

# The priors' densities are raised to these powers. Under 1/2 the importance weights can have no variance.
_PRIOR_POWERS = {"as fitted": 1.0, "weaker priors": 2 / 3, "stronger priors": 1.5}


def _case(history: History, threshold: float, no_net_profit: float) -> dict[str, float]:
    return {
        "threshold": threshold,
        "exceedances": len(history.above(threshold)),
        "no_net_profit": no_net_profit,
    }


def _row(history: History, fitted: Batches, ruin: Floats, weights: Floats, prob: float) -> dict[str, float]:
    certain = float(np.average(fitted.unprofitable, weights=weights))
    mean = np.average(ruin.ravel(), weights=weights)
    ends = np.quantile(ruin.ravel(), interval_levels(prob), weights=weights, method="inverted_cdf")
    return {
        **_case(history, fitted.posterior.threshold, certain),
        "mean": mean,
        **dict(zip(("median", "lower", "upper"), ends, strict=True)),
        "mcse": standard_error((ruin - mean) * weights.reshape(ruin.shape) / weights.mean()),
    }


def sensitivity(
    refits: Refits, fitted: Batches, ruin: Floats, capital: float, horizon: float, prob: float
) -> pd.DataFrame:
    """The draws `ruin` as fitted, with the priors rescaled by importance weights, and after two refits."""
    history, posterior, selection = refits.history, fitted.posterior, fitted.selection
    groups = selection.groups()
    log_priors = {name: posterior.log_prior(name, selection.index[at]) for name, at in groups.items()}
    rows = {}
    for case, power in _PRIOR_POWERS.items():
        weights = np.empty(ruin.size)
        for name, positions in groups.items():
            # Each family keeps its weight in the pool.
            ratios = np.exp((power - 1) * log_priors[name])
            weights[positions] = ratios / ratios.mean()
        rows[case] = _row(history, fitted, ruin, weights, prob)

    for case, refitted in refits.over_other_thresholds(posterior).items():
        for doubt in () if refitted in posterior.others else sampler_doubts(replace(refitted, movement=None)):
            warn(f"With the threshold at {number(refitted.threshold, 4)}: {doubt}")
        batches = fitted.on(refitted)
        draws = WeightedDraws.near(batches, capital, horizon, INTERVAL_DRAWS)
        summary = draws.summary(draws.ruin(capital, horizon), prob).iloc[0]
        rows[case] = _case(history, refitted.threshold, batches.unprofitable.mean()) | dict(summary)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
