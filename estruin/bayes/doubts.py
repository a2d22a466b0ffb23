"""What is doubtful about the tails of a posterior, in words."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from estruin._support.display import count, number, percent
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.families.levy_measure import variance_below
from estruin.bayes.history.exceedances import Exceedances
from estruin.bayes.history.restating import History
from estruin.bayes.posterior import Posterior
from estruin.bayes.settings import Settings
from estruin.tails.sample import as_sample

_FEW_EXCEEDANCES = 30


def sampler_doubts(posterior: Posterior) -> Iterator[str]:
    """Say which families did not converge, and what became of them."""
    storms = posterior.movement and posterior.movement.storms
    for where, other in [
        *((f"With the threshold at {number(x.threshold, 4)}", x) for x in posterior.others),
        ("For the storms", storms),
    ]:
        if other:
            yield from (f"{where}: {doubt}" for doubt in sampler_doubts(replace(other, movement=None)))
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
