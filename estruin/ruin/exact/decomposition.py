"""The largest loss as a geometric sum (Huzak, Perman, Šikić and Vondraček 2004)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import (
    NOT_NEGATIVE,
    NUMBER,
    Floats,
    Indices,
    Shape,
    flatten,
    quietly,
    stack_points,
    take,
    together,
    unwrap,
)
from estruin._support.docstrings import documented
from estruin.levy.ladder import Ladder
from estruin.ruin.exact.curve import RuinCurve
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.law import RuinLaw
from estruin.severity.base import TailOrder


class _ClaimHeight(RuinLaw):
    """H: the integrated tail of the claims' Lévy measure."""

    def __init__(self, claims: Ladder, shape: Shape) -> None:
        self._claims = claims
        sizes, end = stack_points(claims.sizes, shape=shape), claims.largest_jump(shape)
        order = TailOrder(*(flatten(part, shape) for part in claims.tail_order()))
        extremes = flatten(sizes.min(axis=0), shape), flatten(sizes.max(axis=0), shape)
        super().__init__(
            "new low caused by a claim", shape, 1e-8, sizes=extremes, order=order, end=flatten(end, shape)
        )

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        claims = take(self._claims, cases, self._shape)
        return Solution.exact(claims.log_excess(x) - claims.log_excess(0 * x))


class _PerturbationHeight(RuinLaw):
    """G: the largest loss of the process without its claims. It is exponential if that has no jumps."""

    def __init__(self, rest: Ladder, shape: Shape) -> None:
        jumps = rest.parts and rest.sizes.size
        self._curve = RuinCurve(rest, shape, np.inf, None) if jumps else None
        self._mean = flatten(rest.drift / rest.premium, shape)
        size = self._curve.size if self._curve else self._mean
        order = rest.tail_order() if jumps else TailOrder.of(rest.premium / rest.drift, 0.0)
        order = TailOrder(*(flatten(part, shape) for part in order))
        end = np.where(size > 0, np.inf, 0.0)
        super().__init__(
            "fall between claims' new lows", shape, 1e-5, sizes=(size, size), order=order, end=end
        )

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        return (
            self._curve.beyond(cases, x, -np.inf) if self._curve else Solution.exact(-x / self._mean[cases])
        )


@documented(low="An amount.", height="An amount, 0 or more.", distance="An amount, 0 or more.")
@dataclass(frozen=True, eq=False)
class Decomposition:
    """The largest loss ever is G₀ + (H₁ + G₁) + … + (H_N + G_N), with independent terms (Theorem 3.1).

    Attributes
    ----------
    rho
        Expected claims over premium: the probability that a claim ever brings the surplus to a new low.
    claim_height
        H, the law of the amount by which such a claim passes the old low.
    perturbation_height
        G, the law of what the perturbation adds to the low between two such claims.
    """

    rho: Floats
    claim_height: RuinLaw
    perturbation_height: RuinLaw

    @classmethod
    @quietly
    def _of(cls, ladder: Ladder, shape: Shape) -> "Decomposition":
        claims, rest = Ladder(ladder.premium, ladder.parts[:1]), Ladder(ladder.premium, ladder.parts[1:])
        rho = flatten(claims.mean / ladder.premium, shape).reshape(shape)
        return cls(unwrap(rho), _ClaimHeight(claims, shape), _PerturbationHeight(rest, shape))

    @property
    def epochs(self) -> Any:
        """The law of N, as a SciPy distribution: geometric from 0, with the mean ρ/(1 − ρ) (Theorem 4.1)."""
        from scipy import stats

        return stats.geom(1 - self.rho, loc=-1)

    def joint(self, low: ArrayLike, height: ArrayLike, distance: ArrayLike) -> Floats:
        """ρ G(low) (1 − H(height + distance)), Theorem 4.7.

        It is the probability that a claim ever brings a new low, that before the first such claim the largest loss
        was at most `low` and the surplus more than `distance` above its lowest, and that the claim passes the old
        low by more than `height`.
        """
        y, x, z = together(
            low=NUMBER.check("low", low),
            height=NOT_NEGATIVE.check("height", height),
            distance=NOT_NEGATIVE.check("distance", distance),
        )
        rho = np.reshape(self.rho, np.shape(self.rho) + (1,) * y.ndim)
        return unwrap(rho * self.perturbation_height.cdf(y) * self.claim_height.sf(x + z))
