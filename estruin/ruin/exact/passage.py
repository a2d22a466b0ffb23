"""The ladder's renewal measure V on [0, u] as a quadrature rule, from the probability of ruin alone.

The jump that ruins starts from a lowest surplus w with the weight V(u − dw), and V is (1 − ψ)/q. So one ruin curve
gives every expectation at ruin as a sum, where the laws' own inversions would take one for each point.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from estruin._support.arrays import Floats, Indices
from estruin.levy.ladder import Ladder
from estruin.ruin.exact.curve import RuinCurve
from estruin.ruin.exact.inversion import LOOSE


class Passage(NamedTuple):
    """Shaped (nodes, jobs). The weights are in units of ψ(u), and `error` is that of the curve."""

    lowest: Floats
    weights: Floats
    error: Floats

    def of(self, jobs: Indices) -> "Passage":
        return Passage(*(part[..., jobs] for part in self))

    def total(self, log_values: Floats) -> Floats:
        """The sum of a function that is given at the nodes. One that is infinite at 0 has no weight there."""
        return np.asarray(
            np.sum(self.weights * np.where(log_values < np.inf, np.exp(log_values), 0.0), axis=0)
        )


def _rule(order: int) -> tuple[Floats, Floats]:
    """Nodes in [0, 1], and the matrix whose entry i, j is the integral of basis function i against j."""
    nodes = -np.cos(np.pi * np.arange(order) / (order - 1))
    basis = np.linalg.inv(chebyshev.chebvander(nodes, order - 1))
    points, weights = np.polynomial.legendre.leggauss(order)
    values, slopes = chebyshev.chebval(points, basis), chebyshev.chebval(points, chebyshev.chebder(basis))
    return (nodes + 1) / 2, (values * weights) @ slopes.T


def passage(curve: RuinCurve, rows: Indices, capital: Floats, small: Floats, killing: Floats) -> Passage:
    """For rows with a net profit. Panels shrink towards both ends, down to a part of the `small` claim."""
    rtol = curve.solver.rtol
    nodes, matrix = _rule(8 if rtol >= LOOSE else 13)
    finest = np.clip(np.min(small / capital, initial=1.0), 1e-12, 1.0) * math.sqrt(rtol)

    def edges(least: float) -> Floats:
        return np.concatenate(
            [[0.0], 0.25 / 3.0 ** np.arange(math.ceil(-math.log(4 * least, 3)), -1, -1), [0.5]]
        )

    near, far = edges(finest), edges(max(finest, 10 * rtol))
    low = near[:-1, None] + np.diff(near)[:, None] * nodes
    start = far[:-1, None] + np.diff(far)[:, None] * nodes
    lowest, shares = (
        np.concatenate([low, 1 - start[::-1, ::-1]]),
        np.concatenate([1 - low, start[::-1, ::-1]]),
    )
    distinct, back = np.unique(shares, return_inverse=True)
    found = curve.along(rows, capital, distinct)
    ruin = np.exp(found.log_value - found.log_value[:, -1:])[:, back.reshape(shares.shape)]
    weights = np.einsum("ik,jpk->pij", matrix, ruin - ruin[:, :, :1]).reshape(lowest.size, rows.size)
    weights[-1] += -np.expm1(found.log_value[:, 0]) * np.exp(-found.log_value[:, -1])
    return Passage(lowest.reshape(-1, 1) * capital, weights / killing, found.error()[:, -1])


def beyond_lowest(
    ladder: Ladder,
    lowest: Floats,
    log_slope: Callable[[Floats], Floats],
    span: tuple[Floats, Floats],
    step: float,
) -> tuple[Floats, Floats]:
    """The integral of exp(log_slope(x)) Π(lowest + x, ∞) over x > 0, and the same on every second node.

    The nodes are evenly spaced in log x over the `span`, and beyond it the terms go on as geometric series.
    """
    count = 2 * math.ceil(np.max(np.log(span[1] / span[0])) / step / 2) + 1
    x = span[0] * np.exp(step * np.arange(count))[:, None, None]
    terms = np.exp(np.log(x) + log_slope(x) + ladder.log_tail(lowest + x))

    def total(terms: Floats) -> Floats:
        ends = [
            np.where(a > 0, np.where(a < b, a * a / (b - a), np.inf), 0.0)
            for a, b in (terms[:2], terms[:-3:-1])
        ]
        return np.asarray(terms.sum(axis=0) + sum(ends))

    return step * total(terms), 2 * step * total(terms[::2])
