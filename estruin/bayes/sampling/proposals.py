"""A mixture of Student t laws, fitted to a posterior by rounds of importance sampling."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from estruin._support.arrays import Floats, quietly

_FREEDOM, _COMPONENTS = 6.0, 4
_POINTS, _MOST_ROUNDS, _EM_STEPS = 800, 60, 4
# A round's weights are tempered until this share of its points count, so that a fit never rests on a few.
_LEAST_SHARE = 0.08
# This share of proposals comes from one wide law, which keeps the weights bounded where the others fall short.
_WIDE_SHARE, _WIDENING = 0.06, 2.5


class Proposal(Protocol):
    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Independent points, and their log density up to a constant."""


@dataclass(frozen=True)
class StudentMixture:
    """`roots` are the Cholesky factors of the components' scale matrices."""

    shares: Floats
    centres: Floats
    roots: Floats

    def _log_terms(self, points: Floats) -> Floats:
        scaled = np.linalg.inv(self.roots) @ (points.T - self.centres[:, :, None])
        volumes = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        fall = (_FREEDOM + points.shape[1]) / 2 * np.log1p((scaled**2).sum(axis=1) / _FREEDOM)
        return np.asarray((np.log(self.shares) - volumes)[:, None] - fall)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        which = rng.choice(len(self.shares), count, p=self.shares)
        steps = np.einsum(
            "nij,nj->ni", self.roots[which], rng.standard_normal((count, self.centres.shape[1]))
        )
        points = self.centres[which] + steps / np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
        return points, np.logaddexp.reduce(self._log_terms(points))

    @classmethod
    def of(cls, points: Floats, parts: Floats, widening: float = 1.0) -> "StudentMixture":
        """A component for each row of weights, with their mean and spread."""
        masses = parts.sum(axis=1)
        centres = parts @ points / masses[:, None]
        gaps = points - centres[:, None]
        spreads = (gaps * parts[:, :, None]).transpose(0, 2, 1) @ gaps
        # A little of the common spread keeps a component from collapsing onto a few points.
        spreads = (spreads + 0.005 * spreads.sum(axis=0)) / (masses + 0.005 * masses.sum())[:, None, None]
        return cls(masses / masses.sum(), centres, widening * np.linalg.cholesky(spreads))

    def refined(self, points: Floats, weights: Floats) -> "StudentMixture":
        """Steps of the EM algorithm."""
        mixture = self
        for _ in range(_EM_STEPS):
            mixture = self.of(
                points, (special.softmax(mixture._log_terms(points), axis=0) + 1e-6) * weights, 0.92
            )
        return mixture

    def guarded(self, wide: "StudentMixture") -> "StudentMixture":
        return StudentMixture(
            np.append((1 - _WIDE_SHARE) * self.shares, _WIDE_SHARE),
            np.concatenate([self.centres, wide.centres]),
            np.concatenate([self.roots, wide.roots]),
        )


def _tempered(log_weights: Floats) -> tuple[Floats, bool]:
    """The weights, raised to the highest of some powers that leaves enough points, and whether that is 1."""
    for power in 0.7 ** np.arange(100):
        weights = special.softmax(power * log_weights)
        if 1 / (weights @ weights) >= _LEAST_SHARE * np.isfinite(log_weights).sum():
            break
    return weights, power == 1


@quietly
def adapted(
    log_density: Callable[[Floats], Floats], size: int, rng: np.random.Generator, effort: int = 1
) -> StudentMixture:
    """One law closes in on the posterior from afar, and is then split to follow its curves.

    It raises LinAlgError if the posterior is nowhere to be found.
    """
    proposal = StudentMixture(np.ones(1), np.zeros((1, size)), 2 * np.eye(size)[None])
    mixture, left = None, 2 + effort
    for _ in range(_MOST_ROUNDS):
        points, proposed = proposal.draw(_POINTS * effort * (1 if mixture is None else 2), rng)
        log_weights = log_density(points) - proposed
        if np.isfinite(log_weights).sum() < 20 * size:
            raise np.linalg.LinAlgError
        weights, whole = _tempered(log_weights)
        proposal = StudentMixture.of(points, weights[None])
        if whole and mixture is None:
            centres = points[rng.choice(len(points), _COMPONENTS, replace=False, p=weights)]
            mixture = StudentMixture(
                np.full(_COMPONENTS, 1 / _COMPONENTS), centres, proposal.roots[[0] * _COMPONENTS]
            )
        if mixture is not None:
            mixture = mixture.refined(points, weights)
            proposal = mixture.guarded(StudentMixture.of(points, weights[None], _WIDENING))
            if not (left := left - whole):
                break
    return proposal
