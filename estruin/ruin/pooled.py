"""Results of a mixture of models, such as the draws of a posterior."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import OPEN_PROBABILITY, Floats, Indices, quietly, unwrap
from estruin._support.roots import falls_to
from estruin.ruin.exact.curve import WIDEST
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.law import RuinLaw
from estruin.ruin.exact.loss import FinalLoss
from estruin.ruin.exact.solver import check_accuracy
from estruin.ruin.process import RiskProcess


def _weighted_sum(solutions: Sequence[Solution], weights: Sequence[Floats]) -> Solution:
    """Sum solutions that list every model at every point over their models."""
    stacked = [
        solution.times(np.repeat(np.log(weight), solution.log_value.size // weight.size))
        for solution, weight in zip(solutions, weights, strict=True)
    ]
    totals = (
        np.concatenate([part.reshape(weight.size, -1) for part, weight in zip(parts, weights, strict=True)])
        for parts in zip(*stacked, strict=True)
    )
    return Solution(*(np.logaddexp.reduce(total, axis=0) for total in totals))


def _all_pairs(count: int, points: Floats) -> tuple[Indices, Floats]:
    return np.repeat(np.arange(count), points.size), np.tile(points, count)


def predictive_capital(
    processes: Sequence[RiskProcess],
    probability: ArrayLike,
    horizon: float = math.inf,
    rtol: float | None = None,
) -> Floats:
    """The capital at which the mean ruin probability of all the models is `probability`; inf if there is none."""
    targets = OPEN_PROBABILITY.check("probability", probability)
    log_target = np.log(targets.ravel())
    with np.errstate(all="ignore"):
        curves = [process._curve(horizon, rtol) for process in processes]
        certain = np.concatenate([curve.certain for curve in curves])
        weights = [np.full(curve.solver.count, 1 / certain.size) for curve in curves]
        error = np.zeros(log_target.size)

        def log_mean(jobs: Indices, capital: Floats) -> Floats:
            floor = float(log_target[jobs].min())
            each = [curve.each(*_all_pairs(curve.solver.count, capital), floor) for curve in curves]
            mean = _weighted_sum(each, weights)
            error[jobs] = mean.error(log_target[jobs])
            return mean.log_value

        reachable = certain.mean() < targets.ravel()
        capital, jobs = np.where(reachable, 0.0, np.inf), np.flatnonzero(reachable)
        if jobs.size:
            jobs = jobs[log_mean(jobs[:1], np.zeros(1)) > log_target[jobs]]
        if not jobs.size:
            return unwrap(capital.reshape(targets.shape))
        guesses = [curve.guess(*_all_pairs(curve.solver.count, log_target[jobs])) for curve in curves]
        guess = np.quantile(np.concatenate(guesses).reshape(certain.size, jobs.size), 0.7, axis=0)
        rtol, most = curves[0].solver.rtol, WIDEST * min(curve.size.min() for curve in curves)
        found = falls_to(lambda active, x: log_mean(jobs[active], x), log_target[jobs], guess, rtol / 3, most)
        capital[jobs] = np.where(found > 0.99 * most, np.inf, found)
    check_accuracy("predictive capital", error, 2 * rtol)
    return unwrap(capital.reshape(targets.shape))


def predictive_quantile(laws: Sequence[RuinLaw], weights: Sequence[Floats], levels: ArrayLike) -> Floats:
    """Quantiles of a mixture. Each law's weights have its shape, and all together they sum to 1."""
    wanted = OPEN_PROBABILITY.check("level", levels)
    log_level, weights = np.log1p(-wanted.ravel()), [np.ravel(weight) for weight in weights]
    error = np.zeros(log_level.size)

    def log_survival(jobs: Indices, x: Floats) -> Floats:
        each = [law._survival(*_all_pairs(law._end.size, x)) for law in laws]
        # No probability is off by more than 1, so a law of no weight does no harm by having lost its digits.
        total = _weighted_sum(
            [Solution(np.minimum(part[0], 0.0), np.fmin(part[1], 0.0)) for part in each], weights
        )
        error[jobs] = total.error(log_level[jobs])
        return total.log_value

    with np.errstate(all="ignore"):
        first = np.zeros(1, dtype=np.intp)
        at_zero, at_infinity = log_survival(first, np.zeros(1)), log_survival(first, np.full(1, np.inf))
        result = np.where(at_zero <= log_level, 0.0, np.inf)
        jobs = np.flatnonzero((at_zero > log_level) & (at_infinity < log_level))
        guesses = np.concatenate([law._guess(*_all_pairs(law._end.size, log_level[jobs])) for law in laws])
        log_guesses = np.nan_to_num(np.log(guesses), posinf=0.0, neginf=0.0).reshape(
            sum(map(len, weights)), jobs.size
        )
        guess, rtol = np.exp(np.concatenate(weights) @ log_guesses), max(law._rtol for law in laws)
        result[jobs] = falls_to(
            lambda active, x: log_survival(jobs[active], x), log_level[jobs], guess, rtol / 3
        )
    check_accuracy(f"predictive quantile of the {laws[0]._name}", error, rtol)
    return unwrap(result.reshape(wanted.shape))


def _pooled_quantile(losses: Sequence[FinalLoss], log_tail: Floats) -> Floats:
    count = sum(loss.solver.count for loss in losses)
    weights = [np.full(loss.solver.count, 1 / count) for loss in losses]
    origin, error = min(loss.origin.min() for loss in losses), np.zeros(log_tail.size)

    def log_survival(jobs: Indices, distance: Floats) -> Floats:
        floor = float(log_tail[jobs].min())
        each = [loss.survival(*_all_pairs(loss.solver.count, origin + distance), floor) for loss in losses]
        total = _weighted_sum(each, weights)
        error[jobs] = total.error(log_tail[jobs])
        return total.log_value

    guesses = []
    for loss in losses:
        rows, tails = _all_pairs(loss.solver.count, log_tail)
        guesses.append(loss.origin[rows] + loss.guess(rows, tails) - origin)
    guess, rtol = np.quantile(np.concatenate(guesses).reshape(count, -1), 0.7, axis=0), losses[0].solver.rtol
    quantile = origin + falls_to(log_survival, log_tail, guess, rtol / 10)
    check_accuracy("predictive value at risk", error, 2 * rtol)
    return np.asarray(quantile)


@quietly
def predictive_value_at_risk(
    processes: Sequence[RiskProcess], level: ArrayLike, horizon: float = 1.0, rtol: float | None = None
) -> Floats:
    """The quantile of the loss at the horizon, when one of all the models is drawn at random."""
    levels = OPEN_PROBABILITY.check("level", level)
    losses = [process._final_loss(horizon, rtol) for process in processes]
    return unwrap(_pooled_quantile(losses, np.log1p(-levels.ravel())).reshape(levels.shape))


@quietly
def predictive_shortfall(
    processes: Sequence[RiskProcess], level: ArrayLike, horizon: float = 1.0, rtol: float | None = None
) -> Floats:
    """The expected shortfall of that mixture. It is inf if any one model has an infinite mean."""
    levels = OPEN_PROBABILITY.check("level", level)
    losses, log_tail = (
        [process._final_loss(horizon, rtol) for process in processes],
        np.log1p(-levels.ravel()),
    )
    if not all(np.isfinite(loss.mean).all() for loss in losses):
        return unwrap(np.full(levels.shape, np.inf))
    quantile, count = _pooled_quantile(losses, log_tail), sum(loss.solver.count for loss in losses)
    log_floor = np.log(quantile - min(loss.origin.min() for loss in losses)) + log_tail - math.log(100)
    each = [
        loss.stop_loss(*_all_pairs(loss.solver.count, quantile), np.tile(log_floor, loss.solver.count))
        for loss in losses
    ]
    excess = _weighted_sum(each, [np.full(loss.solver.count, 1 / count) for loss in losses])
    check_accuracy("predictive shortfall", excess.error(log_floor), 2 * losses[0].solver.rtol)
    return unwrap((quantile + np.exp(excess.log_value - log_tail)).reshape(levels.shape))
