"""Which threshold to fit above, and the weights of several, from how well each predicts the same largest claims."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from estruin._support.arrays import Floats
from estruin._support.display import count, number
from estruin.bayes import weighing
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.history.restating import History
from estruin.bayes.posterior import Posterior
from estruin.bayes.sampling.draws import CHAINS
from estruin.bayes.settings import Settings, random_stream
from estruin.errors import InputError

FEWEST_EXCEEDANCES = 10
_EXCEEDANCE_FACTORS = {"lower threshold": 2.0, "higher threshold": 0.5}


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


def other_thresholds(history: History, settings: Settings, threshold: float) -> dict[str, float]:
    """Those with twice and half the exceedances, as far as the claims allow."""
    amounts, found = history.amounts, {}
    for name, factor in _EXCEEDANCE_FACTORS.items():
        place = max(len(amounts) - 1 - round(factor * np.count_nonzero(amounts > threshold)), 0)
        moved = float(np.partition(amounts, place)[place])
        with suppress(InputError):  # Too few claims are left there.
            if (moved - threshold) * (1 - factor) > 0:
                found[name] = threshold_of(history, replace(settings, threshold=moved))
    return found


def _scores(history: History, posterior: Posterior, highest: float) -> Floats:
    """The pool's LOO score for each claim above the `highest` threshold, and for its share of their number.

    Those claims are a Poisson process, so this is their log intensity less an even part of their expected number.
    """
    tail, (top, counts) = history.above(posterior.threshold), history.above(highest).stand_ins()
    levels, entering = np.unique(tail.entry, return_counts=True)
    # A claim that could only be seen above the highest threshold tells nothing of what lies under it.
    top = replace(top, entry=np.where(top.entry > highest, top.entry, posterior.threshold))
    levels, entering = levels[levels <= highest], entering[levels <= highest]
    open_to_all, scores = top.entry <= highest, []
    for name, fitted in posterior.tails.items():
        if fitted.weight:
            law = posterior.tail_law(name)
            log_sf = posterior.tail_law(name, slice(None, None, len(posterior.pool) // 200 + 1)).logsf(
                [posterior.threshold, highest, *levels]
            )
            # How many there would be, had all entered at the threshold, and how many of them above the highest.
            claims = np.exp(log_sf[:, :1] - log_sf[:, 2:]).mean(axis=0) @ entering
            expected = np.exp(log_sf[:, 1:2] - log_sf[:, 2:]).mean(axis=0) @ entering
            number = np.log(max(claims - 1, 1)) - expected / max(counts @ open_to_all, 1)
            scores.append(
                np.log(fitted.weight)
                + weighing.leave_one_out(top, law, fitted.sample.posterior)[0]
                + number * open_to_all
            )
    return np.asarray(logsumexp(scores, axis=0))


def averaged(history: History, settings: Settings, posteriors: Sequence[Posterior]) -> Posterior:
    """The first of the posteriors, with each draw of its pool given to one of the thresholds."""
    highest, rng = max(each.threshold for each in posteriors), random_stream(settings, "thresholds")
    scores = {
        str(place): np.maximum(_scores(history, each, highest), -1e6) for place, each in enumerate(posteriors)
    }
    method = settings.weights if isinstance(settings.weights, str) else "pseudo-bma+"
    shares = weighing.weigh(scores, history.above(highest).stand_ins()[1], method, rng).values()
    joint = np.array(
        [
            [share * x.weight for x in each.tails.values()]
            for share, each in zip(shares, posteriors, strict=True)
        ]
    )
    pool, over = np.divmod(
        weighing.assign_draws(joint.T.ravel(), (CHAINS, settings.draws), rng), len(posteriors)
    )
    first = posteriors[0]
    tails = {
        name: replace(x, weight=float(weight))
        for (name, x), weight in zip(first.tails.items(), joint.sum(axis=0) / joint.sum(), strict=True)
    }
    return replace(first, tails=tails, pool=pool, others=tuple(posteriors[1:]), over=over)
