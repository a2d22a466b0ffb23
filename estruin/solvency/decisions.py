"""The terms at which ruin meets a target: the premium and the reverse stresses."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats, Indices, quietly
from estruin._support.roots import Functions, falls_to
from estruin.ruin.model import Model
from estruin.solvency.batches import RTOL, Batches
from estruin.solvency.terms import Terms
from estruin.solvency.weighted import Found, WeightedDraws

#: The weighted draws of a search in which every step is a new model.
SEARCH_DRAWS = 120
#: Smaller probabilities of ruin are beyond the solvers' promise, and count as equal.
NEGLIGIBLE = 1e-9
# An income is sought between these multiples of the yearly claims, and a stress between these factors.
_INCOMES, _STRESSES = np.array([1e-3, 1e6]), np.array([0.01, 100.0])
# The last step of a search is not solved, and leaves an error far under its own size.
_CLOSE_ENOUGH = 0.01


@quietly
def _meeting(probability: Functions, target: float, guess: Floats, reach: Floats, rtol: float) -> Floats:
    """Where falling probabilities meet the target: 0 under the two ends of `reach`, and inf over them."""
    low, high = reach

    def log_probability(jobs: Indices, x: Floats) -> Floats:
        value = probability(jobs, np.clip(x, low, high))
        out_of_reach = ((x <= low) & (value <= target)) | ((x >= high) & (value > target))
        return np.log(np.where(out_of_reach, target, np.minimum(value, 1.0)))

    found = falls_to(log_probability, np.log(np.full(guess.size, target)), guess, rtol)
    return np.where(found <= low, 0.0, np.where(found >= high, np.inf, found))


def _search(
    draws: WeightedDraws,
    terms_at: Callable[[float], Terms],
    ruin: tuple[float, float, float],
    start: float,
    reach: Floats,
) -> Found:
    """Where the predictive ruin, which falls with the argument of `terms_at`, meets its target."""
    target, capital, horizon = ruin
    seen: dict[float, Floats] = {}

    def probability(x: float) -> float:
        if x not in seen:
            seen[x] = (draws if x == start else draws.on(terms_at(x))).ruin(capital, horizon)
        return draws.mean(seen[x])

    found = _meeting(
        lambda _, x: np.array([probability(x.item())]), target, np.array([start]), reach, _CLOSE_ENOUGH
    ).item()
    if not 0 < found < math.inf:
        return Found(found, math.nan)
    nearest, *others = sorted(seen, key=lambda x: abs(x - found))
    apart = [x for x in others if abs(x / nearest - 1) > 10 * RTOL and 0 < probability(x) < 1]
    other = apart[0] if apart else 1.02 * nearest
    probability(other)
    return Found(found, abs(draws.root_error(seen[nearest], seen[other], other - nearest)))


def predictive_premium(draws: WeightedDraws, target: float, capital: float, horizon: float) -> Found:
    """The premium, with expenses and reinsurance, at which the mean ruin probability is `target`."""
    terms, scale = draws.batches.terms, draws.batches.posterior.yearly_claims
    if (
        horizon == math.inf
        and not terms.interest
        and draws.mean(np.isinf(draws.batches.profits).astype(float)) >= target
    ):
        return Found(math.inf, math.nan)
    income, error = _search(
        draws,
        lambda income: replace(terms, premium=float(terms.premium_for(income))),
        (target, capital, horizon),
        terms.income,
        _INCOMES * scale,
    )
    return Found(float(terms.premium_for(income)), error / (1 - terms.expenses))


def premium_of_each(model: Model, batches: Batches, target: float, capital: float, horizon: float) -> Floats:
    """The same for each model of one of the parts of `batches`."""
    terms, scale, shape = batches.terms, batches.posterior.yearly_claims, model.profit.shape
    # For ruin ever, only the income beyond the expected claims is sought.
    origin = (
        np.maximum(terms.income - model.profit, 0.0)
        if horizon == math.inf and not terms.interest
        else np.zeros(shape)
    )
    income, rows = np.full(shape, np.inf), np.flatnonzero(np.isfinite(origin))

    def probability(jobs: Indices, x: Floats) -> Floats:
        some = model.pick(rows[jobs], origin[rows[jobs]] + x - terms.income)
        return some.ruin_probability(capital, horizon, RTOL)

    guess = np.full(rows.size, terms.income / (5 if horizon == math.inf else 1))
    income[rows] = origin[rows] + _meeting(probability, target, guess, _INCOMES * scale, RTOL)
    return terms.premium_for(income)


def reverse_stresses(
    draws: WeightedDraws, target: float, capital: float, horizon: float, premium: Found | None = None
) -> pd.DataFrame:
    """The relative change in each of frequency, severity and premium at which ruin reaches `target`."""
    terms, rows = draws.batches.terms, {}
    for name in ("frequency", "severity"):

        def terms_at(relief: float, name: str = name) -> Terms:
            return replace(terms, **{name: getattr(terms, name) / relief})

        relief, error = _search(draws, terms_at, (target, capital, horizon), 1.0, _STRESSES)
        rows[name] = (1 / relief - 1, error / relief**2) if relief else (math.inf, math.nan)
    premium = premium or predictive_premium(draws, target, capital, horizon)
    rows["premium"] = (premium.value / terms.premium - 1, premium.mcse / terms.premium)
    return pd.DataFrame.from_dict(rows, orient="index", columns=["change", "mcse"]).rename_axis("stress")
