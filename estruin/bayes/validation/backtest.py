"""The rolling back-test: each of the last years is forecast from what was known before it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from estruin._support.arrays import Floats, Indices
from estruin._support.display import count, rounded
from estruin.bayes.doubts import sampler_doubts
from estruin.bayes.history.periods import Periods
from estruin.bayes.history.restating import History
from estruin.bayes.inference import Inference
from estruin.bayes.settings import random_stream
from estruin.bayes.validation.checks import (
    FEWEST_PERIODS,
    SURPRISING,
    comparison,
    observed_totals,
    surprising,
)
from estruin.bayes.validation.refits import Refits
from estruin.bayes.validation.replication import REPLICATES, coming_totals
from estruin.errors import InputError, warn

_MOST_YEARS = 6
# One fit for all the later periods: for months, and in a fit of format 1 that has it.
_AT_ONCE = "early years"


def backtest(inference: Inference, prob: float) -> pd.DataFrame:
    """Each later period's total against its forecast, and then their sum."""
    refits = inference.refits
    (periods, folds), tail = (
        _folds(refits),
        inference.posterior.middle_of(inference.posterior.select().groups()),
    )
    rng, observed, predicted, tested = random_stream(refits.settings, "back-test"), [], [], []
    for name, later in folds.items():
        try:
            seen, totals = _fold(refits, name, tail, periods, later, rng)
        except InputError as error:
            if name == list(folds)[-1]:
                raise InputError(
                    f"The back-test cannot fit the claims before {periods.edges[later[0]]}. {error}"
                ) from error
            continue  # An early year may have too few claims before it.
        observed.append(seen)
        predicted.append(totals)
        tested += later.tolist()
    # The folds' draws are in order of family, and their sum must not pair them so.
    seen, totals = np.concatenate(observed), np.hstack([predicted[0], *map(rng.permutation, predicted[1:])])
    table = comparison(np.append(seen, seen.sum()), np.column_stack([totals, totals.sum(axis=1)]), prob)
    table["failed"] = _failed(table["p_value"].to_numpy(), refits, periods, rolling=len(observed) > 1)
    names = [str(edge)[: 4 if periods.name == "year" else 7] for edge in periods.edges[tested]]
    table = table.set_axis(pd.Index([*names, "all"], name="period"))
    _warn_of(table)
    return table


def _folds(refits: Refits) -> tuple[Periods, dict[str, Indices]]:
    """The periods, and by the name of its fit, those that each fold forecasts."""
    periods = refits.declared.periods
    if periods is not None and refits.outlook is not None:
        years = periods.recut("year")
        periods = years if len(_complete(refits, years)) >= FEWEST_PERIODS else periods
    if periods is None or len(usable := _complete(refits, periods)) < FEWEST_PERIODS:
        raise InputError(
            f"A back-test needs dated claims in at least {FEWEST_PERIODS} complete years or months."
        )
    later = usable[round(2 * len(usable) / 3) :]
    if periods.name == "month" or _AT_ONCE in refits.made:
        return periods, {_AT_ONCE: later}
    return periods, {f"before {periods.years[each]}": np.array([each]) for each in later[-_MOST_YEARS:]}


def _complete(refits: Refits, periods: Periods) -> Indices:
    """The periods with exposure. Under moving levels, only those of the whole record, and no last part of a year."""
    usable = periods.exposure > 0
    if refits.outlook is not None:
        edges, (start, stop) = periods.edges.astype(np.intp), refits.outlook.whole
        usable &= (edges[:-1] >= start) & (edges[1:] <= stop)
        usable[-1] &= periods.name == "month" or edges[-1] - edges[-2] > 350
    return np.flatnonzero(usable)


def _known_before(history: History, periods: Periods, split: int, *, moving: bool) -> History:
    edge, early = periods.edges[split], periods.first(split, ending_now=moving)
    known = history.dates < edge
    if moving and history.reported is not None:
        known &= ~(history.reported >= edge)
    if not known.any():
        raise InputError("They hold no claims.")
    return replace(
        history.select(known),
        periods=early,
        exposure=early.exposure.sum(),
        last_report=edge - np.timedelta64(1, "D"),
    )


def _fold(
    refits: Refits, name: str, family: str, periods: Periods, later: Indices, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    history = refits.declared
    past = _known_before(history, periods, int(later[0]), moving=refits.outlook is not None)
    posterior = refits.of_the_past(name, past, family)
    for doubt in sampler_doubts(posterior):
        warn(f"In the back-test: {doubt}")
    tail = past.above(posterior.threshold)
    unit = tail.unit if len(tail) else posterior.threshold
    predicted = coming_totals(posterior, unit, periods.exposure[later], periods.time[later], rng)
    # With inflation, the early years could not report the smallest of the claims that the later ones hold.
    if past.floor > history.floor:
        history = history.select(history.amounts >= past.floor)
        history = replace(history, entry=np.maximum(history.entry, past.floor))
    return observed_totals(history, periods)[later], predicted


def _failed(p_values: Floats, refits: Refits, periods: Periods, *, rolling: bool) -> list[bool]:
    """Whether each period fails, and then all of them: by their sum, or by where they fell."""
    history, each, together = refits.declared, p_values[:-1], p_values[-1:]
    # Of many periods, one is bound to be unusual.
    failed = surprising(p_values, history, SURPRISING / np.sqrt(len(p_values)))
    if periods.name == "month":
        # A moving model foresees a year, and not its seasons.
        return [*(each and refits.outlook is None for each in failed[:-1]), failed[-1]]
    one_sided = len(each) >= FEWEST_PERIODS and (np.all(each < 0.5) or np.all(each > 0.5))
    failed[-1] |= surprising(together, history, 0.05 if one_sided else SURPRISING)[0]
    if rolling:  # The years' surprises are then independent.
        scores = special.ndtri(np.clip(each, 0.5 / REPLICATES, 1 - 0.5 / REPLICATES))
        failed[-1] |= surprising(
            special.ndtr(scores.sum(keepdims=True) / np.sqrt(len(each))), history, SURPRISING
        )[0]
    return failed


def _warn_of(table: pd.DataFrame) -> None:
    failed = table[table["failed"]]
    if len(failed):
        row, name, periods = failed.iloc[-1], failed.index[-1], table.iloc[:-1]
        above = int((periods["observed"] > periods["median"]).sum())
        warn(
            f"The back-test fails: from the claims before, the model expects about {rounded(row['median'])} in "
            f"{f'all the periods from {table.index[0]} on' if name == 'all' else name}, but the claims were "
            f"{rounded(row['observed'])}. They were above the median forecast in {above} of "
            f"{count(len(periods), 'period')}. The past may be a poor guide here."
        )
