"""How far a ruin probability moves with the priors and with the threshold."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from estruin._arrays import Floats, Indices
from estruin._display import number
from estruin.bayes.checks import REFIT_DRAWS
from estruin.bayes.estimate import interval_levels, standard_error
from estruin.bayes.history import History
from estruin.bayes.inference import infer, sampler_doubts, threshold_of
from estruin.bayes.pooling import CLAIMS_AT_ONCE
from estruin.bayes.posterior import Posterior
from estruin.bayes.risk import Risk
from estruin.bayes.settings import Settings
from estruin.errors import InputError, warn

# The priors' densities are raised to these powers. Under 1/2 the importance weights can have no variance.
_PRIOR_POWERS = {"as fitted": 1.0, "weaker priors": 2 / 3, "stronger priors": 1.5}
_EXCEEDANCE_FACTORS = {"lower threshold": 2.0, "higher threshold": 0.5}


def _log_prior(history: History, posterior: Posterior, family: str, index: Indices) -> Floats:
    """The log prior density of the sampler's coordinates, up to a constant."""
    tail, law = history.above(posterior.threshold), posterior.tail_law(family, index)
    parts = (slice(start, start + CLAIMS_AT_ONCE) for start in range(0, len(tail), CLAIMS_AT_ONCE))
    likelihood = sum(tail.log_likelihood(law, part).sum(axis=1) for part in parts)
    return np.asarray(posterior.tails[family].sample.statistics["lp"].to_numpy().ravel()[index] - likelihood)


def _row(history: History, risk: Risk, ruin: Floats, weights: Floats, prob: float) -> dict[str, float]:
    threshold = risk._batches.posterior.threshold
    mean = np.average(ruin.ravel(), weights=weights)
    ends = np.quantile(ruin.ravel(), interval_levels(prob), weights=weights, method="inverted_cdf")
    return {
        "threshold": threshold,
        "exceedances": len(history.above(threshold)),
        "no_net_profit": np.average(risk._batches.certain, weights=weights),
        "mean": mean,
        **dict(zip(("median", "lower", "upper"), ends, strict=True)),
        "mcse": standard_error((ruin - mean) * weights.reshape(ruin.shape) / weights.mean()),
    }


def sensitivity(
    history: History,
    settings: Settings,
    risk: Risk,
    ruin: Floats,
    capital: float,
    horizon: float | None,
    prob: float,
) -> pd.DataFrame:
    """The draws `ruin` as fitted, with the priors rescaled by importance weights, and after two refits."""
    posterior, selection = risk._batches.posterior, risk._batches.selection
    groups = selection.groups()
    log_priors = {
        name: _log_prior(history, posterior, name, selection.index[at]) for name, at in groups.items()
    }
    rows = {}
    for case, power in _PRIOR_POWERS.items():
        weights = np.empty(ruin.size)
        for name, positions in groups.items():
            # Each family keeps its weight in the pool.
            ratios = np.exp((power - 1) * (log_priors[name] - np.median(log_priors[name])))
            weights[positions] = ratios / ratios.mean()
        rows[case] = _row(history, risk, ruin, weights, prob)

    descending, exceedances = np.sort(history.amounts)[::-1], len(history.above(posterior.threshold))
    for case, factor in _EXCEEDANCE_FACTORS.items():
        threshold = descending[min(round(factor * exceedances), len(descending) - 1)]
        other = replace(settings, threshold=threshold, draws=min(settings.draws, REFIT_DRAWS))
        try:
            threshold_of(history, other)
        except InputError:
            continue  # Too few claims are left there, and the row's absence shows it.
        if (threshold - posterior.threshold) * (1 - factor) > 0:
            refitted = infer(history, other)
            for doubt in sampler_doubts(refitted):
                warn(f"With the threshold at {number(threshold, 4)}: {doubt}")
            moved = risk._on(refitted)
            ruin = moved.ruin_probability(capital, horizon).draws.to_numpy()
            rows[case] = _row(history, moved, ruin, np.ones(ruin.size), prob)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("case")
