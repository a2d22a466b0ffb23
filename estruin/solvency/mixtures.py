"""Predictive quantiles from weighted draws, with their Monte Carlo errors."""

from __future__ import annotations

import math

import numpy as np

from estruin._support.arrays import Floats, quietly
from estruin.ruin.exact.law import LawSurvival
from estruin.ruin.predictive import Predictive, PredictiveLoss
from estruin.solvency.weighted import STEP, Found, WeightedDraws


def _year(draws: WeightedDraws) -> PredictiveLoss:
    losses = draws.batches.each(lambda model: model.final_loss(1.0, draws.rtol))
    return PredictiveLoss(losses, draws.weights[draws.batches.positions])


def value_at_risk(draws: WeightedDraws, level: float, guess: float) -> Found:
    """The quantile of the loss after one year, when the model is drawn at random too."""
    return draws.quantile(_year(draws), 1 - level, guess, STEP / 3)


@quietly
def values_at_risk(draws: WeightedDraws, levels: Floats) -> list[Found]:
    """`value_at_risk` at several levels, in one search."""
    loss = _year(draws)
    found = loss.value_at_risk(levels).ravel()
    steps = STEP / 3 * (found - loss.origin.item())
    usable = (steps > 0) & np.isfinite(steps)
    points = np.where(usable, [found, found + steps], 0.0)
    each = loss.each(lambda part: part.beyond, points.ravel(), np.tile(np.log1p(-levels) - 3, 2))
    here, further = draws.batches.in_order(np.exp(each.log_value)).T.reshape(2, len(levels), -1)
    return [
        Found(float(found[i]), draws.root_error(here[i], further[i], steps[i]) if usable[i] else math.nan)
        for i in range(len(levels))
    ]


@quietly
def expected_shortfall(draws: WeightedDraws, level: float, guess: float) -> Found:
    """The mean of `value_at_risk` over all higher levels; inf if any draw has an infinite mean."""
    if np.isinf(draws.batches.profits).any():
        return Found(math.inf, math.nan)
    loss = _year(draws)
    quantile = loss.quantiles(np.log1p([-level]), guess)
    shortfall = loss.expected_shortfall(np.array([level]), quantile).item()
    # The quantile minimises the shortfall, so its own error does not count to first order.
    log_floor = np.log((shortfall - quantile[0]) * (1 - level) / 20)
    excess = np.exp(loss.each(lambda part: part.stop_loss, quantile[0], log_floor).log_value[:, 0])
    return Found(shortfall, draws.error(draws.batches.in_order(excess)) / (1 - level))


@quietly
def given_ruin(draws: WeightedDraws, name: str, capital: float, levels: Floats, ruin: Floats) -> list[Found]:
    """Quantiles of a law at ruin, such as "overshoot". Each draw counts by `ruin`, its probability of ruin."""
    batches, share = draws.batches, ruin / draws.mean(ruin)
    laws = batches.each(lambda model: LawSurvival(getattr(model.process(name), name)(capital, draws.rtol)))
    mixture = Predictive(laws, (draws.weights * share)[batches.positions])
    (quantiles,) = mixture.quantiles(np.log1p(-levels))
    points = np.outer([1, 1 + 2 * STEP], np.where(np.isfinite(quantiles), quantiles, 0.0))
    # Only the error rests on these, so a draw that misses the tolerance needs no warning.
    each = np.exp(mixture.each(lambda part: part.beyond, points.ravel(), -np.inf).log_value)
    beyond = share[:, None, None] * batches.in_order(each).reshape(-1, *points.shape)

    def error(place: int) -> float:
        here, further = beyond[:, :, place].T
        density = np.divide(draws.mean(here - further), 2 * STEP * points[0, place])
        return draws.error(here - share * draws.mean(here)) / density if density > 0 else math.nan

    return [Found(float(value), error(place)) for place, value in enumerate(quantiles)]
