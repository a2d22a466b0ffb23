"""The claims up to the threshold, by a Bayesian bootstrap, and the rate of all claims.

The bootstrap draws the hazard of each bin from Beta(claims in it, claims that pass it). For complete data
that is Rubin's Dirichlet distribution on the claims. With truncation and censoring it centres on the
product-limit estimate instead.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from estruin._arrays import Floats, Indices
from estruin._display import number
from estruin.bayes.exceedances import unit_free
from estruin.bayes.history import History
from estruin.errors import InputError
from estruin.severity import Severity

_BINS = 48
_LEVELS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class ProductLimit:
    """The product-limit estimate of the claim law. `survival[j]` is P(X ≥ values[j]), with one entry more."""

    values: Floats
    counts: Floats
    survival: Floats

    @classmethod
    def of(cls, history: History) -> ProductLimit:
        values, counts = np.unique(history.amounts[~history.censored], return_counts=True)
        entered = np.searchsorted(np.sort(history.entry), values, side="right")
        at_risk = entered - np.searchsorted(np.sort(history.amounts), values)
        gaps = (at_risk == counts) & (values < history.entry.max())
        if gaps.any():
            raise InputError(
                f"No claim with a deductible or reporting level under {number(values[gaps][0], 4)} exceeds "
                "that amount, so the claims with higher ones cannot be compared with them: "
                "fit the two groups apart, or raise --reporting-threshold."
            )
        return cls(values, counts.astype(float), np.append(1.0, np.cumprod(1 - counts / at_risk)))

    def reaching(self, levels: Floats) -> Floats:
        """P(X ≥ level)."""
        return self.survival[np.searchsorted(self.values, levels)]

    def hidden_amount(self, levels: Floats) -> Floats:
        """For a claim seen over a level t, the expected amount that the level hid: E(X; X < t)/P(X ≥ t)."""
        partial_means = np.append(0.0, np.cumsum(-np.diff(self.survival) * self.values))
        return np.asarray(partial_means[np.searchsorted(self.values, levels)] / self.reaching(levels))


@dataclass(frozen=True, eq=False)
class Body:
    """Bins at their claims' mean `values`. `log_survival[:, k]` holds draws of log P(X passes k bins)."""

    values: Floats
    log_survival: Floats

    @property
    def tail_weight(self) -> Floats:
        return np.exp(self.log_survival[:, -1])

    @property
    def weights(self) -> Floats:
        """Each bin's probability, given that the claim is in the body."""
        mass = -np.exp(self.log_survival[:, :-1]) * np.expm1(np.diff(self.log_survival))
        return np.asarray(mass / mass.sum(axis=1, keepdims=True))


def _bin_edges(estimate: ProductLimit, threshold: float) -> Indices:
    """Where each bin starts in `estimate.values`, and where the last one ends."""
    values = estimate.values[estimate.values <= threshold]
    if len(values) <= _BINS:
        return np.arange(len(values) + 1)
    # Equal steps in the square root are fine where claims are dense, and lose little variance elsewhere.
    place = np.sqrt(unit_free(values - values[0], values[-1] - values[0]))
    _, starts = np.unique(np.minimum(np.floor(place * _BINS), _BINS - 1), return_index=True)
    return np.append(starts, len(values))


def draw_body(estimate: ProductLimit, threshold: float, size: int, rng: np.random.Generator) -> Body:
    """Draw the body's law, and with it the probability that a claim is in the tail."""
    edges = _bin_edges(estimate, threshold)
    bins = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
    mass = -np.diff(estimate.survival)[: len(bins)]
    in_bin, claims = np.bincount(bins, mass), np.bincount(bins, estimate.counts[: len(bins)])
    # Rounding must not lift a bin's mean over its largest claim, which may be the threshold itself.
    means = np.bincount(bins, mass * estimate.values[: len(bins)]) / in_bin
    passing = np.round(claims * estimate.survival[edges[1:]] / in_bin, 6)
    stop, go = (rng.gamma(shape, size=(size, len(claims))) for shape in (claims, passing))
    log_survival = np.column_stack([np.zeros(size), np.cumsum(-np.log1p(stop / go), axis=1)])
    return Body(np.minimum(means, estimate.values[edges[1:] - 1]), log_survival)


def log_reaching(
    levels: Floats, estimate: ProductLimit, body: Body, tail: Severity, threshold: float
) -> Floats:
    """Draws of log P(X ≥ level), with shape (draws, levels)."""
    # Inside a bin, the draw's cumulative hazard is shared out as the estimate's is.
    at_edges = -np.log(estimate.survival[_bin_edges(estimate, threshold)])
    place = np.interp(-np.log(estimate.reaching(levels)), at_edges, np.arange(len(at_edges)))
    place[levels > threshold] = len(at_edges) - 1
    below, above = np.floor(place).astype(int), np.ceil(place).astype(int)
    within = body.log_survival[:, below] * (1 - (place - below)) + body.log_survival[:, above] * (
        place - below
    )
    beyond = np.asarray(tail.logsf(np.append(threshold, np.maximum(levels, threshold))))
    return np.asarray(within + beyond[:, 1:] - beyond[:, :1])


def draw_count(
    history: History,
    estimate: ProductLimit,
    body: Body,
    tail: Severity,
    threshold: float,
    rng: np.random.Generator,
) -> Floats:
    """Draw the expected number of claims in the history's exposure, the unreported ones included.

    Those with one entry level have the Poisson mean Gamma(their number), and each stands for 1/P(X ≥ level)
    claims. Jeffreys's prior adds half a claim.
    """
    size = len(body.log_survival)
    levels, counts = np.unique(history.entry, return_counts=True)
    total = rng.gamma(counts[0] + 0.5, size=size)
    for start in range(1, len(levels), _LEVELS_AT_ONCE):
        some = slice(start, start + _LEVELS_AT_ONCE)
        seen = rng.gamma(counts[some], size=(size, len(counts[some])))
        total += np.sum(seen * np.exp(-log_reaching(levels[some], estimate, body, tail, threshold)), axis=1)
    return total
