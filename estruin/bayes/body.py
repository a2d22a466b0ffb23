"""The claims up to the threshold, by a Bayesian bootstrap, and the rate of all claims.

The bootstrap draws the hazard of each bin from Beta(claims in it, claims that pass it). For complete data
that is Rubin's Dirichlet distribution on the claims. With truncation and censoring it centres on the
product-limit estimate instead.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin.bayes.history.restating import History
from estruin.severity import Severity
from estruin.tails.product_limit import ProductLimit

#: The solvers' time goes with their number. Half of 48 loses 0.1% of the body's variance, which moving levels dwarf.
BINS = {"steady": 48, "moving": 24}
_LEVELS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Body:
    """Bins at their claims' mean `values`. `log_survival[:, k]` holds draws of log P(X passes k bins).

    `tops` is the largest claim in each bin.
    """

    values: Floats
    log_survival: Floats
    tops: Floats = field(default_factory=lambda: np.empty(0))

    def edges(self, estimate: ProductLimit) -> Indices:
        """Where each bin starts in `estimate.values`, and where the last one ends."""
        return np.append(0, np.searchsorted(estimate.values, self.tops, side="right"))

    @property
    def tail_weight(self) -> Floats:
        return np.exp(self.log_survival[:, -1])

    @cached_property
    def weights(self) -> Floats:
        """Each bin's probability, given that the claim is in the body."""
        mass = -np.exp(self.log_survival[:, :-1]) * np.expm1(np.diff(self.log_survival))
        return np.asarray(mass / mass.sum(axis=1, keepdims=True))


def _bin_edges(estimate: ProductLimit, threshold: float, bins: int) -> Indices:
    values = estimate.values[: np.searchsorted(estimate.values, threshold, side="right")]
    if len(values) <= bins:
        return np.arange(len(values) + 1)
    # Equal steps in the square root are fine where claims are dense, and lose little variance elsewhere.
    steps = (np.arange(bins) / bins) ** 2
    # A claim on an edge falls on the same side of it in any money unit.
    starts = np.searchsorted(values, values[0] + (values[-1] - values[0]) * steps * (1 - 1e-10))
    return np.append(np.unique(starts), len(values))


def draw_body(
    estimate: ProductLimit, threshold: float, size: int, rng: np.random.Generator, bins: int = BINS["steady"]
) -> Body:
    """Draw the body's law, and with it the probability that a claim is in the tail."""
    edges = _bin_edges(estimate, threshold, bins)
    mass, tops = -np.diff(estimate.survival[: edges[-1] + 1]), estimate.values[edges[1:] - 1]
    in_bin, claims, amount = (
        np.add.reduceat(each[: len(mass)], edges[:-1])
        for each in (mass, estimate.counts, mass * estimate.values[: len(mass)])
    )
    passing = np.round(claims * estimate.survival[edges[1:]] / in_bin, 6)
    stop, go = (rng.gamma(shape, size=(size, len(claims))) for shape in (claims, passing))
    log_survival = np.column_stack([np.zeros(size), np.cumsum(-np.log1p(stop / go), axis=1)])
    # Rounding must not lift a bin's mean over its largest claim, which may be the threshold itself.
    return Body(np.minimum(amount / in_bin, tops), log_survival, tops)


def log_reaching(
    levels: Floats, estimate: ProductLimit, body: Body, tail: Severity, threshold: float
) -> Floats:
    """Draws of log P(X ≥ level), with shape (draws, levels)."""
    # Inside a bin, the draw's cumulative hazard is shared out as the estimate's is.
    at_edges = -np.log(estimate.survival[body.edges(estimate)])
    place = np.interp(-np.log(estimate.reaching(levels)), at_edges, np.arange(len(at_edges)))
    place[levels > threshold] = len(at_edges) - 1
    below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
    within = body.log_survival[:, below] * (1 - (place - below)) + body.log_survival[:, above] * (
        place - below
    )
    beyond = np.asarray(tail.logsf(np.append(threshold, np.maximum(levels, threshold))))
    return np.asarray(within + beyond[:, 1:] - beyond[:, :1])


def draw_count(
    history: History, body: Body, tail: Severity, threshold: float, rng: np.random.Generator
) -> Floats:
    """Draw the expected number of claims in the history's exposure, the unreported ones included.

    Those with one entry level have the Poisson mean Gamma(their number), and each stands for 1/P(X ≥ level)
    claims. Jeffreys's prior adds half a claim.
    """
    size = len(body.log_survival)
    estimate, (levels, counts) = history.estimate, history.levels
    total = rng.gamma(counts[0] + 0.5, size=size)
    for start in range(1, len(levels), _LEVELS_AT_ONCE):
        some = slice(start, start + _LEVELS_AT_ONCE)
        seen = rng.gamma(counts[some], size=(size, len(counts[some])))
        total += np.sum(seen * np.exp(-log_reaching(levels[some], estimate, body, tail, threshold)), axis=1)
    return total
