"""Weights for the tail families, from how well each predicts the exceedances that it is not shown."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from estruin._support.arrays import Floats
from estruin.bayes import generations
from estruin.bayes.history.exceedances import Exceedances
from estruin.severity import Severity

# Bounds the memory of a pointwise log likelihood, at 8 bytes for each claim and draw.
CLAIMS_AT_ONCE = 2000
# A claim's importance weights are smoothed if the largest is this many times their mean.
_UNEVEN = 3.0


def pointwise(exceedances: Exceedances, law: Severity, posterior: xr.Dataset, start: int = 0) -> xr.Dataset:
    """A `log_likelihood` group for ArviZ, of as many claims from `start` on as memory allows."""
    terms = exceedances.log_likelihood(law, slice(start, start + CLAIMS_AT_ONCE))
    shape = (posterior.sizes["chain"], posterior.sizes["draw"], -1)
    return xr.Dataset({"claims": (("chain", "draw", "exceedance"), terms.reshape(shape))}, posterior.coords)


def leave_one_out(exceedances: Exceedances, law: Severity, posterior: xr.Dataset) -> tuple[Floats, Floats]:
    """PSIS-LOO: each exceedance's expected log predictive density, and its Pareto k.

    ArviZ smooths one claim's importance weights at a time, which is slow, and changes nothing where they are
    nearly equal. So it is given the claims with the most uneven weights, and the others' k is NaN.
    """
    parts = []
    for start in range(0, len(exceedances), CLAIMS_AT_ONCE):
        group = pointwise(exceedances, law, posterior, start)
        terms = group["claims"].to_numpy().reshape(-1, group.sizes["exceedance"])
        scores, pareto_k = np.log(len(terms)) - logsumexp(-terms, axis=0), np.full(terms.shape[1], np.nan)
        largest_weight = np.exp(scores - terms.min(axis=0))
        uneven = np.union1d(np.flatnonzero(largest_weight > _UNEVEN), np.argsort(largest_weight)[-5:])
        trace = generations.make_trace(
            {"posterior": posterior, "log_likelihood": group.isel(exceedance=uneven)}
        )
        scores[uneven], pareto_k[uneven] = generations.leave_one_out(trace)
        parts.append((scores, pareto_k))
    scores, pareto_k = np.concatenate(parts, axis=1)
    return scores, pareto_k


def weigh(
    scores: Mapping[str, Floats], counts: Floats, method: str | Mapping[str, float], rng: np.random.Generator
) -> dict[str, float]:
    """Weights that sum to 1, as the user gave them or from LOO `scores`, which hold `counts` times each."""
    table = np.column_stack(list(scores.values()))
    table = table - table.max(axis=1, keepdims=True)
    if not isinstance(method, str):
        weights = np.array([method.get(name, 0.0) for name in scores])
    elif method == "stacking":
        weights = _stacking(np.exp(table), counts)
    else:
        # Pseudo-BMA+: Akaike-like weights, averaged over a Bayesian bootstrap of the exceedances.
        totals = np.concatenate([rng.dirichlet(counts, 100) @ table for _ in range(20)])
        weights = softmax(counts.sum() * totals, axis=1).mean(axis=0)
    return dict(zip(scores, map(float, weights / weights.sum()), strict=True))


def _stacking(densities: Floats, counts: Floats) -> Floats:
    """The mixture with the best LOO score. The problem is concave, so the EM iteration finds it."""
    weights = np.full(densities.shape[1], 1 / densities.shape[1])
    for _ in range(100_000):
        gain = (counts / (densities @ weights)) @ densities / counts.sum()
        weights *= gain
        # By concavity, no mixture scores more than (number of claims)·(max gain − 1) above this one.
        if counts.sum() * (gain.max() - 1) < 1e-3:
            break
    return weights


def assign_draws(weights: Floats, shape: tuple[int, int], rng: np.random.Generator) -> NDArray[np.intp]:
    """Which family gives each draw of the pool: in proportion to the weights, and evenly over the chains."""
    chains, draws = shape
    places = (np.arange(chains * draws) + 0.5) / (chains * draws)
    families = np.searchsorted(np.cumsum(weights), places).reshape(draws, chains).T
    return rng.permuted(families, axis=1).ravel()
