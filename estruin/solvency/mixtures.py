"""Predictive quantiles from weighted draws, with their Monte Carlo errors."""

from __future__ import annotations

import math

import numpy as np

from estruin._support.arrays import Floats, quietly
from estruin.ruin import RiskProcess
from estruin.ruin.pooled import predictive_quantile
from estruin.solvency.batches import RTOL
from estruin.solvency.weighted import STEP, Found, WeightedDraws, meeting


@quietly
def value_at_risk(draws: WeightedDraws, level: float, guess: float) -> Found:
    """The quantile of the loss after one year, when the model is drawn at random too."""
    batches, log_floor = draws.batches, math.log1p(-level) - 3
    origin = batches.collect(lambda process: process._final_loss(1.0, draws.rtol).origin).min()

    def beyond(distance: float) -> Floats:
        def of(process: RiskProcess) -> Floats:
            loss = process._final_loss(1.0, draws.rtol)
            rows = np.arange(loss.origin.size)
            return np.exp(loss.survival(rows, np.full(rows.size, origin + distance), log_floor).log_value)

        return batches.collect(of)

    scale = batches.posterior.yearly_claims
    start = guess - origin if origin < guess < math.inf else scale
    distance = meeting(lambda x: draws.mean(beyond(x)), 1 - level, start, scale, 1e-7, 1e40, RTOL)
    if not 0 < distance < math.inf:
        return Found(origin + distance, math.nan)
    step = STEP / 3 * distance
    return Found(origin + distance, draws.root_error(beyond(distance), beyond(distance + step), step))


@quietly
def expected_shortfall(draws: WeightedDraws, level: float, guess: float) -> Found:
    """The mean of `value_at_risk` over all higher levels; inf if any draw has an infinite mean."""
    if np.isinf(draws.batches.profits).any():
        return Found(math.inf, math.nan)
    quantile = value_at_risk(draws, level, guess).value
    log_floor = math.log((1 - level) * max(abs(quantile), draws.batches.posterior.yearly_claims) / 100)

    def of(process: RiskProcess) -> Floats:
        loss = process._final_loss(1.0, draws.rtol)
        rows = np.arange(loss.origin.size)
        at, floor = np.full(rows.size, quantile), np.full(rows.size, log_floor)
        return np.exp(loss.stop_loss(rows, at, floor).log_value)

    # The quantile minimises this sum, so its own error does not count to first order.
    excess = draws.batches.collect(of) / (1 - level)
    return Found(quantile + draws.mean(excess), draws.error(excess))


@quietly
def given_ruin(draws: WeightedDraws, name: str, capital: float, levels: Floats, ruin: Floats) -> list[Found]:
    """Quantiles of a law at ruin, such as "overshoot". Each draw counts by `ruin`, its probability of ruin."""
    batches, share = draws.batches, ruin / draws.mean(ruin)
    laws = {process: getattr(process, name)(capital, draws.rtol) for process in batches.processes}
    weights = [(draws.weights * share)[positions] for positions, _ in batches.parts]
    quantiles = predictive_quantile(list(laws.values()), weights, levels)
    points = np.outer([1, 1 + 2 * STEP], np.where(np.isfinite(quantiles), quantiles, 0.0))

    def survival(process: RiskProcess) -> Floats:
        """Only the error rests on these, so a draw that misses the tolerance needs no warning."""
        (size,) = process.batch_shape
        cases, at = np.repeat(np.arange(size), points.size), np.tile(points.ravel(), size)
        return np.reshape(np.exp(laws[process]._survival(cases, at).log_value), (size, *points.shape))

    beyond = share[:, None, None] * batches.collect(survival)

    def error(place: int) -> float:
        here, further = beyond[:, :, place].T
        density = np.divide(draws.mean(here - further), 2 * STEP * points[0, place])
        return draws.error(here - share * draws.mean(here)) / density if density > 0 else math.nan

    return [Found(float(value), error(place)) for place, value in enumerate(quantiles)]
