"""The coming year in a few figures: its mean and spread, its largest claim, and how ruin comes within it."""

import math
import warnings

import numpy as np

from estruin._support.arrays import Floats, quietly
from estruin._support.roots import falls_to
from estruin._support.summaries import interval_levels, quantiles, standard_error
from estruin.bayes.posterior import Selection
from estruin.bayes.sampling.draws import CHAINS
from estruin.errors import AccuracyWarning
from estruin.levy.combined import SumOfClaims
from estruin.levy.ladder import Ladder
from estruin.solvency.batches import Batches
from estruin.solvency.weighted import STEP, Found, WeightedDraws

# A law at ruin is simulated under so many draws, with so many paths each.
_RUINED_DRAWS, _PATHS = 16, 1500


@quietly
def expectations(result: Floats, income: float, expenses: float, prob: float) -> dict[str, dict[str, float]]:
    """The claims, the result and the combined ratio to expect, from each draw's expected result.

    Each has its posterior median and interval, and its predictive value with the error of that.
    """
    claims = income - result
    ratio = (claims + expenses) / (income + expenses)
    rows = {}
    for name, values in {"claims": claims, "result": result, "combined_ratio": ratio}.items():
        # Only +inf has quantiles, and a result can only be −inf.
        sign = -1 if name == "result" else 1
        middle, *ends = sign * quantiles(sign * values, interval_levels(prob))
        error = standard_error(values.reshape(CHAINS, -1))
        rows[name] = {"median": middle, "lower": min(ends), "upper": max(ends), "predictive": values.mean()}
        rows[name]["mcse"] = error
    return rows


@quietly
def moments(draws: WeightedDraws, batches: Batches, prob: float) -> dict[str, dict[str, float]]:
    """The `expectations`, and the same for the standard deviation of the result."""
    terms = batches.terms
    rows, claims = (
        expectations(batches.profits, terms.income, terms.premium * terms.expenses, prob),
        -batches.profits,
    )
    variances = draws.batches.collect(lambda model: model.variance)
    whole = math.sqrt(draws.mean(variances) + claims.var()) if np.isfinite(claims).all() else math.inf
    spread = draws.interval(np.sqrt(variances), prob)
    return rows | {
        "standard_deviation": spread | {"predictive": whole, "mcse": draws.error(variances) / (2 * whole)}
    }


def single_claims(gross: Batches) -> list[Ladder]:
    """For each part of the draws, the jumps of single claims: without storms, yearly shocks or a perturbation."""
    processes = (gross.net.process(draws).claims for _, draws in gross.groups)
    return [Ladder.of(each.first if isinstance(each, SumOfClaims) else each) for each in processes]


@quietly
def largest_claims(gross: Batches, periods: Floats) -> list[Found]:
    """The amounts that the year's largest claim passes once in so many years, when the model is drawn at random too."""
    ladders, every = single_claims(gross), WeightedDraws.all_of(gross)

    def passed(amounts: Floats) -> Floats:
        rates = np.concatenate([np.exp(each.log_intensity(amounts[:, None])).T for each in ladders])
        return gross.in_order(-np.expm1(-rates))

    guess = np.full(len(periods), gross.claims().largest)
    found = falls_to(lambda _, x: np.log(passed(x).mean(axis=0)), -np.log(periods), guess, 1e-5)
    # At a sum insured the probability drops to nothing, and the search ends just beside it.
    for limit in gross.terms.limits.amounts:
        found[np.isclose(found, limit, rtol=1e-4, atol=0)] = limit
    here, further = passed(found).T, passed(found * (1 + STEP)).T
    return [
        Found(float(x), every.root_error(a, b, STEP * x))
        for x, a, b in zip(found, here, further, strict=True)
    ]


def at_ruin_within(
    batches: Batches, ruin: Floats, capital: float, horizon: float, levels: Floats, rng: np.random.Generator
) -> dict[str, list[Found]]:
    """Quantiles of the deficit, the surplus before it and its time, given ruin within the horizon.

    No transform gives them. So a few draws are picked evenly by `ruin`, their probability of ruin, and simulated.
    """
    order = np.lexsort((ruin, batches.selection.families))
    places = (np.arange(_RUINED_DRAWS) + 0.5) / _RUINED_DRAWS * ruin.sum()
    chosen = order[np.searchsorted(np.cumsum(ruin[order]), places)]
    selection = Selection(batches.selection.index[chosen], batches.selection.families[chosen])
    few = Batches(batches.posterior, selection, batches.terms, batches.experience)
    with warnings.catch_warnings():
        # Those warnings are about each draw's probability, which is known exactly.
        warnings.simplefilter("ignore", AccuracyWarning)
        runs = few.each(lambda model: model.process("laws at ruin").simulate(capital, horizon, _PATHS, rng))
    found = {}
    for name in ("overshoot", "undershoot", "ruin_time"):
        laws = [getattr(run, name) for run in runs]
        samples = [(x[w > 0], w[w > 0]) for law in laws for x, w in zip(law.values, law.weights, strict=True)]
        if samples := [each for each in samples if each[0].size]:
            found[name] = _pooled_quantiles(samples, levels)
    return found


def _pooled_quantiles(samples: list[tuple[Floats, Floats]], levels: Floats) -> list[Found]:
    """Neighbouring draws are alike, so their differences show the error."""
    values, weights = map(np.concatenate, zip(*samples, strict=True))

    def at(chances: Floats) -> Floats:
        return np.asarray(np.quantile(values, np.clip(chances, 0, 1), weights=weights, method="inverted_cdf"))

    below = np.array([(x <= at(levels)[:, None]) @ w for x, w in samples])
    error = np.sqrt(np.sum(np.diff(below, axis=0) ** 2, axis=0) / 2 / max(len(below) - 1, 1) / len(below))
    return list(map(Found, at(levels).tolist(), ((at(levels + error) - at(levels - error)) / 2).tolist()))
