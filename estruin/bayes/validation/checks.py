"""Does the fitted model reproduce the history?"""

from __future__ import annotations

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats
from estruin._support.display import percent, rounded
from estruin._support.summaries import interval_levels
from estruin.bayes.history.periods import Periods
from estruin.bayes.history.restating import History
from estruin.bayes.inference import Inference
from estruin.bayes.settings import random_stream
from estruin.bayes.validation.replication import past_totals, replicators
from estruin.errors import warn

# A check fails if less than this share of replicates is as extreme, on either side.
SURPRISING = 0.01
FEWEST_PERIODS = 3
_CLAIMS_ENOUGH = 5000


def observed_totals(history: History, periods: Periods) -> Floats:
    """Each period's claims, with the expected amount of those that went unreported."""
    return periods.totals(history.dates, history.amounts + history.hidden_amounts())


def comparison(observed: Floats, replicated: Floats, prob: float) -> pd.DataFrame:
    median, lower, upper = np.quantile(replicated, interval_levels(prob), axis=0)
    p_value = np.mean(replicated > observed, axis=0) + np.mean(replicated == observed, axis=0) / 2
    return pd.DataFrame(
        {"observed": observed, "median": median, "lower": lower, "upper": upper, "p_value": p_value}
    )


def surprising(p_value: Floats, history: History, level: float) -> list[bool]:
    # Censored amounts are lower bounds, so only a model that falls short of them is caught out.
    return [bool(p < level or (p > 1 - level and not history.censored.any())) for p in p_value]


def predictive_checks(inference: Inference, prob: float) -> pd.DataFrame:
    """Statistics of the history, against the same statistics of histories simulated from the posterior."""
    history, settings, posterior = inference.history, inference.settings, inference.posterior
    tail, rng = history.above(posterior.threshold), random_stream(settings, "checks")
    draws = list(replicators(posterior, tail.unit))
    # The first row is the history itself. Of very many claims, an even part gives the quantiles.
    some, levels = (
        slice(None, None, len(tail) // _CLAIMS_ENOUGH + 1),
        np.unique(tail.entry, return_counts=True),
    )
    claims = np.array([tail.amounts[some], *(draw.tail_claims(tail.entry[some], rng) for draw in draws)])
    statistics = {
        "largest claim": np.array(
            [tail.amounts.max(), *(draw.largest_claim(*levels, rng) for draw in draws)]
        ),
        "90% quantile of the tail": np.quantile(claims, 0.9, axis=1),
        "median of the tail": np.median(claims, axis=1),
    }
    periods = history.periods
    if periods is not None and np.count_nonzero(periods.exposure) >= FEWEST_PERIODS:
        simulated = past_totals(posterior, draws, periods, rng)
        totals = np.array([observed_totals(history, periods), *simulated])[:, periods.exposure > 0]
        exposure = periods.exposure[periods.exposure > 0]
        deviations = totals - np.outer(totals.sum(axis=1), exposure / exposure.sum())
        statistics[f"largest {periods.name}ly total"] = totals.max(axis=1)
        statistics[f"spread of {periods.name}ly totals"] = np.sqrt(np.mean(deviations**2, axis=1))
    values = np.column_stack(list(statistics.values()))
    table = comparison(values[0], values[1:], prob)
    table["failed"] = surprising(table["p_value"].to_numpy(), history, SURPRISING)
    table = table.set_axis(pd.Index(list(statistics), name="statistic"))
    if posterior.movement is not None:
        # Restating took the swings of the sizes out of the history, so its totals should look too calm.
        table["failed"] &= ~(table.index.str.contains("total") & (table["p_value"] > 0.5))
    _warn_of_checks(table)
    return table


def _warn_of_checks(table: pd.DataFrame) -> None:
    failed = table[table["failed"]]
    if len(failed):
        findings = [
            f"the {name} is {rounded(row['observed'])}, where it expects about {rounded(row['median'])}"
            for name, row in failed.iterrows()
        ]
        warn(
            f"The model does not reproduce the history: {'; '.join(findings)} "
            f"(under {percent(SURPRISING)} of simulated histories are as far out)."
        )
