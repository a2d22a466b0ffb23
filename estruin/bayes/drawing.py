"""From a restated history to its posterior, and to what is doubtful about it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from estruin._support.arrays import Floats
from estruin._support.display import count, number, percent
from estruin._support.progress import Progress, silent
from estruin.bayes import weighing
from estruin.bayes.body import draw_body, draw_count
from estruin.bayes.families.catalogue import FAMILIES, TailModel
from estruin.bayes.families.levy_measure import variance_below
from estruin.bayes.frequency import arrivals as frequency
from estruin.bayes.history.exceedances import Exceedances
from estruin.bayes.history.restating import History
from estruin.bayes.posterior import Posterior, TailFit
from estruin.bayes.sampling.draws import CHAINS
from estruin.bayes.sampling.run import sample
from estruin.bayes.settings import Settings, random_stream
from estruin.errors import InputError
from estruin.tails.sample import as_sample

FEWEST_EXCEEDANCES = 10
_FEW_EXCEEDANCES = 30


def threshold_of(history: History, settings: Settings) -> float:
    """The threshold to fit above, once it is known to leave enough claims there."""
    threshold = settings.threshold
    if settings._processes:
        threshold = max(threshold or 0.0, history.floor)
        if not threshold:
            raise InputError(
                f"A {FAMILIES[settings._processes[0]].title} has no end of small claims, so say from what "
                "amount they were recorded, with --reporting-threshold."
            )
    if threshold is None:
        if (exact := np.count_nonzero(~history.censored)) < 2 * FEWEST_EXCEEDANCES:
            raise InputError(
                f"Too few claims to find a tail: the history has {count(exact, 'uncensored claim')}, "
                f"and needs at least {2 * FEWEST_EXCEEDANCES}, so use a longer one."
            )
        threshold = history.default_threshold[0]
    threshold = max(threshold, history.floor)
    tail = history.above(threshold)
    exact_amounts = tail.amounts[~tail.censored]
    if len(exact_amounts) < FEWEST_EXCEEDANCES:
        censored = f" ({tail.censored.sum()} censored)" if tail.censored.any() else ""
        raise InputError(
            f"The threshold {number(threshold, 4)} leaves {count(len(tail), 'exceedance')}{censored} among "
            f"{count(len(history), 'claim')}, and a tail needs at least {FEWEST_EXCEEDANCES}: "
            "lower --threshold, or use a longer history."
        )
    if (distinct := len(np.unique(exact_amounts))) < 5:
        raise InputError(
            f"The {len(tail):,} exceedances of {number(threshold, 4)} take only {count(distinct, 'value')}, "
            "so no tail can be fitted: lower --threshold, or declare a policy limit with --limit."
        )
    return threshold


def infer(history: History, settings: Settings, progress: Progress = silent) -> Posterior:
    """Draw the body, the rate and each tail family, then weigh the families."""
    threshold, size = threshold_of(history, settings), CHAINS * settings.draws
    exceedances = history.above(threshold)
    data, (stand_ins, scored) = exceedances.model_data(), exceedances.stand_ins()
    body = draw_body(history.estimate, threshold, size, random_stream(settings, "body"))
    slope = sigma = typical_slope = None
    exposure = typical_exposure = np.asarray(history.exposure)
    if settings.trend:
        counts = frequency.required_counts(history, "trend")
        slope = frequency.draw_slope(counts, size, random_stream(settings, "trend"))
        typical_slope = float(np.median(slope))
        exposure = frequency.exposure_at_valuation(counts, slope)
        typical_exposure = frequency.exposure_at_valuation(counts, typical_slope)
    if settings.perturbation:
        sigma = frequency.draw_sigma(history, typical_slope, size, random_stream(settings, "sigma"))

    tails = {}
    for place, name in enumerate(settings.tails, start=1):
        progress(
            f"Fitting the {FAMILIES[name].title} tail to {len(exceedances):,} claims "
            f"({place} of {len(settings.tails)})"
        )
        model, rng = TailModel.of(name, settings.priors_of(name)), random_stream(settings, name)
        drawn = sample(model, data, draws=settings.draws, rng=rng, sampler=settings.sampler)
        law = FAMILIES[name].law_of(drawn.flat(), threshold)
        rate = draw_count(history, body, law, threshold, random_stream(settings, "rate")) / exposure
        if (measure := FAMILIES[name].measure) is not None:
            parameters = (drawn.flat()[key] for key in FAMILIES[name].parameters)
            factor = measure.factor_for(rate * body.tail_weight, threshold, *parameters)
            drawn.posterior[measure.factor] = ("chain", "draw"), factor.reshape(CHAINS, -1)
        tails[name] = TailFit(drawn, rate, *weighing.leave_one_out(stand_ins, law, drawn.posterior))

    weights = _weights(tails, scored, settings)
    return Posterior(
        threshold=threshold,
        body=body,
        tails={name: replace(fitted, weight=weights[name]) for name, fitted in tails.items()},
        pool=weighing.assign_draws(
            np.array(list(weights.values())), (CHAINS, settings.draws), random_stream(settings, "pool")
        ),
        yearly_claims=float((history.amounts.sum() + history.hidden_amounts().sum()) / typical_exposure),
        slope=slope,
        sigma=sigma,
        scored=scored,
    )


def _weights(tails: dict[str, TailFit], scored: Floats, settings: Settings) -> dict[str, float]:
    """A family that is far from converged gets no weight, unless the user chose it or no other is left."""
    usable = {name: fitted for name, fitted in tails.items() if fitted.sample.convergence.usable}
    candidates = usable if usable and isinstance(settings.weights, str) else tails
    scores = {name: fitted.scores for name, fitted in candidates.items()}
    weights = weighing.weigh(scores, scored, settings.weights, random_stream(settings, "weights"))
    return {name: weights.get(name, 0.0) for name in tails}


def sampler_doubts(posterior: Posterior) -> Iterator[str]:
    """Say which families did not converge, and what became of them."""
    for name, fitted in posterior.tails.items():
        convergence = fitted.sample.convergence
        if not convergence.converged:
            if not fitted.weight:
                fate = "It is left out of the pool."
            elif convergence.usable:
                fate = f"The trouble is slight, and it keeps its weight of {percent(fitted.weight, 2)}."
            else:
                fate = f"It has a weight of {percent(fitted.weight, 2)}, so do not rely on these results."
            yield (
                f"The sampler did not converge for the {name} tail in "
                f"{count(convergence.attempts, 'attempt')} ({convergence}). {fate}"
            )


def doubts(history: History, settings: Settings, posterior: Posterior) -> Iterator[str]:
    """What the user must know about the tail's fit."""
    if settings.threshold is not None and settings.threshold < posterior.threshold:
        yield (
            f"The threshold is raised from {number(settings.threshold, 4)} to "
            f"{number(posterior.threshold, 4)}, since no smaller claim could be reported."
        )
    if settings.threshold is None and not settings._processes:
        yield from history.default_threshold[1]
    yield from _doubts_about_exceedances(history.above(posterior.threshold))
    yield from sampler_doubts(posterior)
    swayed = [
        name
        for name, fitted in posterior.tails.items()
        if fitted.weight > 0.1 and np.any(fitted.pareto_k > 0.7)
    ]
    if swayed and len(posterior.tails) > 1 and isinstance(settings.weights, str):
        yield (
            f"The weights of the tails are uncertain: a single claim sways the fit of {' and '.join(swayed)} "
            "(LOO's Pareto k is over 0.7). Compare the results of each tail."
        )
    yield from _doubts_about_small_jumps(history, posterior)
    yield from _doubts_about_the_mean(posterior)


def _doubts_about_the_mean(posterior: Posterior) -> Iterator[str]:
    shares = {name: float(np.isinf(posterior.tail_law(name).mean()).mean()) for name in posterior.tails}
    doubted = [name for name, share in shares.items() if share >= 0.05]
    if doubted:
        name = max(doubted, key=lambda each: shares[each] * posterior.tails[each].weight)
        pooled = sum(share * posterior.tails[each].weight for each, share in shares.items())
        yield (
            f"The mean claim may be infinite: xi is 1 or more with probability {percent(shares[name], 2)} "
            f"under the {FAMILIES[name].title} tail"
            + (f" ({percent(pooled, 2)} over all tails)" if len(posterior.tails) > 1 else "")
            + ". No premium would then prevent ruin in the long run; finite-horizon figures still hold."
        )


def _doubts_about_small_jumps(history: History, posterior: Posterior) -> Iterator[str]:
    for name in posterior.tails:
        if (claims := posterior.levy_process(name)) is not None and history.floor > 0:
            observed = history.amounts @ history.amounts / history.exposure
            ratio = np.median(variance_below(claims, history.floor)) / observed
            if ratio > 0.25:
                yield (
                    f"The {FAMILIES[name].title} puts {number(ratio, 2)} times the variance of the observed "
                    f"claims into those under {number(history.floor, 4)}, which no one saw: the results rest "
                    "on that extrapolation. Compare them with those of the default tails."
                )


def _doubts_about_exceedances(tail: Exceedances) -> Iterator[str]:
    values, ties = np.unique(tail.amounts[~tail.censored], return_counts=True)
    if ties.sum() < _FEW_EXCEEDANCES:
        yield (
            f"The tail rests on only {count(ties.sum(), 'exceedance')}, so the priors weigh heavily in the "
            "results. Lower the threshold, or use a longer history."
        )
    if capped := as_sample(tail.amounts, tail.censored).cap_warnings():
        yield from capped
    elif ties.max() > max(0.2 * len(tail), 5):
        yield (
            f"{ties.max():,} of the {len(tail):,} exceedances equal {number(values[ties.argmax()], 4)}, "
            "which no smooth tail can fit. Set the threshold at or above that amount."
        )
