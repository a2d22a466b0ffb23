"""Metropolis–Hastings chains whose proposals do not depend on the state, and so are all evaluated at once."""

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin.bayes import generations
from estruin.bayes.sampling.density import Density
from estruin.bayes.sampling.draws import CHAINS, Model, Sample
from estruin.bayes.sampling.proposals import Proposal

_WARM_UP = 20


def _states(log_weights: Floats, rng: np.random.Generator) -> Indices:
    """Which proposal each of the chains holds after each step. The chains follow each other in the arrays."""
    bars = (log_weights + rng.standard_exponential(len(log_weights))).tolist()
    weights, length, held, states = log_weights.tolist(), len(log_weights) // CHAINS, 0, []
    for step, bar in enumerate(bars):
        if bar > weights[held] or not step % length:
            held = step
        states.append(held)
    return np.array(states)


def chains(
    model: Model,
    density: Density,
    proposal: Proposal,
    draws: int,
    thin: int,
    rng: np.random.Generator,
    attempt: int,
) -> Sample:
    """Keep every `thin`th state."""
    points, proposed = proposal.draw(CHAINS * (_WARM_UP + draws) * thin, rng)
    log_density = density.log_density(points)
    log_weights = log_density - proposed
    states = _states(log_weights, rng)
    kept = states.reshape(CHAINS, -1, thin)[:, _WARM_UP:, -1]
    with np.errstate(invalid="ignore"):
        chances = np.exp(np.minimum(log_weights - log_weights[np.roll(states, 1)], 0.0))
    statistics = {
        "diverging": np.zeros(kept.shape, bool),
        "energy": np.full(kept.shape, np.nan),
        "lp": log_density[kept],
        "tree_depth": np.zeros(kept.shape, np.uint64),
        "n_steps": np.full(kept.shape, thin, np.uint64),
        "step_size": np.full(kept.shape, np.nan),
        "acceptance_rate": chances.reshape(CHAINS, -1, thin)[:, _WARM_UP:].mean(axis=2),
    }
    variables = {
        name: x.reshape(*kept.shape, *x.shape[1:])
        for name, x in density.variables(points[kept.ravel()]).items()
    }
    pareto_k = generations.pareto_k(log_weights)
    return Sample.checked(
        model, variables, statistics, attempts=attempt, sampler="importance", pareto_k=pareto_k
    )
