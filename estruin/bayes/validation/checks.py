"""Does the fitted model reproduce the history, and would it have foreseen the later years?"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats
from estruin._support.display import percent, rounded
from estruin._support.summaries import interval_levels
from estruin.bayes.drawing import sampler_doubts
from estruin.bayes.history.periods import Periods
from estruin.bayes.history.restating import History
from estruin.bayes.inference import Inference
from estruin.bayes.settings import random_stream
from estruin.bayes.validation.replication import replicators
from estruin.errors import InputError, warn

# A check fails if less than this share of replicates is as extreme, on either side.
_SURPRISING = 0.01
_FEWEST_PERIODS = 3
_CLAIMS_ENOUGH = 5000


def _observed_totals(history: History, periods: Periods) -> Floats:
    """Each period's claims, with the expected amount of those that went unreported."""
    return periods.totals(history.dates, history.amounts + history.hidden_amounts())


def _comparison(observed: Floats, replicated: Floats, prob: float) -> pd.DataFrame:
    median, lower, upper = np.quantile(replicated, interval_levels(prob), axis=0)
    p_value = np.mean(replicated > observed, axis=0) + np.mean(replicated == observed, axis=0) / 2
    return pd.DataFrame(
        {"observed": observed, "median": median, "lower": lower, "upper": upper, "p_value": p_value}
    )


def _failed(p_value: Floats, history: History, level: float) -> list[bool]:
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
    if periods is not None and np.count_nonzero(periods.exposure) >= _FEWEST_PERIODS:
        simulated = (draw.totals(periods.exposure, periods.time, rng) for draw in draws)
        totals = np.array([_observed_totals(history, periods), *simulated])[:, periods.exposure > 0]
        exposure = periods.exposure[periods.exposure > 0]
        deviations = totals - np.outer(totals.sum(axis=1), exposure / exposure.sum())
        statistics[f"largest {periods.name}ly total"] = totals.max(axis=1)
        statistics[f"spread of {periods.name}ly totals"] = np.sqrt(np.mean(deviations**2, axis=1))
    values = np.column_stack(list(statistics.values()))
    table = _comparison(values[0], values[1:], prob)
    table["failed"] = _failed(table["p_value"].to_numpy(), history, _SURPRISING)
    table = table.set_axis(pd.Index(list(statistics), name="statistic"))
    _warn_of_checks(table)
    return table


def backtest(inference: Inference, prob: float) -> pd.DataFrame:
    """Fit the first two thirds of the periods, and set each later period's total against its prediction."""
    refits, history, periods = inference.refits, inference.history, inference.history.periods
    if periods is None or np.count_nonzero(periods.exposure) < _FEWEST_PERIODS:
        raise InputError(f"A back-test needs dated claims in at least {_FEWEST_PERIODS} years or months.")
    split = int(np.flatnonzero(periods.exposure)[round(2 * np.count_nonzero(periods.exposure) / 3)])
    early = Periods(periods.name, periods.edges[: split + 1], periods.exposure[:split], periods.time[:split])
    past = replace(
        history.select(history.dates < periods.edges[split]), periods=early, exposure=early.exposure.sum()
    )
    try:
        if not len(past):
            raise InputError("They hold no claims.")
        posterior = refits.of_early_years(past)
    except InputError as error:
        raise InputError(
            f"The back-test cannot fit the claims before {periods.edges[split]}. {error}"
        ) from error
    for doubt in sampler_doubts(posterior):
        warn(f"In the back-test: {doubt}")

    later = split + np.flatnonzero(periods.exposure[split:])
    rng = random_stream(refits.settings, "back-test")
    draws = replicators(posterior, past.above(posterior.threshold).unit)
    predicted = np.array([draw.totals(periods.exposure[later], periods.time[later], rng) for draw in draws])
    # With inflation, the early years could not report the smallest of the claims that the later ones hold.
    if past.floor > history.floor:
        history = history.select(history.amounts >= past.floor)
        history = replace(history, entry=np.maximum(history.entry, past.floor))
    observed = _observed_totals(history, periods)[later]
    table = _comparison(
        np.append(observed, observed.sum()), np.column_stack([predicted, predicted.sum(1)]), prob
    )
    # Of many periods, one is bound to be unusual.
    table["failed"] = _failed(table["p_value"].to_numpy(), history, _SURPRISING / np.sqrt(len(table)))
    names = [str(edge)[: 4 if periods.name == "year" else 7] for edge in periods.edges[later]]
    table = table.set_axis(pd.Index([*names, "all"], name="period"))
    _warn_of_backtest(table)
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
            f"(under {percent(_SURPRISING)} of simulated histories are as far out)."
        )


def _warn_of_backtest(table: pd.DataFrame) -> None:
    failed = table[table["failed"]]
    if len(failed):
        row, name = failed.iloc[-1], failed.index[-1]
        warn(
            f"The back-test fails: fitted to the claims before {table.index[0]}, the model expects about "
            f"{rounded(row['median'])} in {'all the later periods' if name == 'all' else name}, "
            f"but the claims were {rounded(row['observed'])}. The past may be a poor guide here."
        )
