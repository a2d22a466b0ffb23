"""Claims of infinite activity: a Lévy measure fitted above the threshold, and continued below it.

The jumps above a threshold are compound Poisson, so such a process is fitted like any other tail. Its small
jumps, which no one saw, are taken to be paid for at their expected cost: they add variance, but no drift.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estruin._support.arrays import Floats
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.levy.parts import ClaimProcess, Part
from estruin.levy.stable import GtscJumps

Jumps = ClaimProcess | GtscJumps


@dataclass(frozen=True)
class LevyMeasure:
    """`process` takes the Lévy density's constant, named `factor`, then the family's parameters."""

    factor: str
    process: Callable[..., Jumps]

    def factor_for(self, rate: Floats, threshold: float, *parameters: Floats) -> Floats:
        """The factor at which `rate` jumps a year exceed the threshold."""
        with np.errstate(all="ignore"):
            factor = rate * np.exp(
                -Ladder.of(self.process(1.0, *parameters)).log_intensity(np.asarray(threshold))
            )
        if not np.all(factor < 1e200):
            raise InputError(
                "The claims lie so close to the threshold that a Lévy measure cannot be continued below it: "
                "fit a tail such as gpd or gamma instead."
            )
        return np.asarray(factor)


def cost_above(claims: Part, level: float) -> Floats:
    """The expected amount a year of the jumps above `level`."""
    with np.errstate(all="ignore"):
        at, jumps = np.asarray(level), Ladder.of(claims)
        return np.asarray(np.exp(jumps.log_excess(at)) + level * np.exp(jumps.log_intensity(at)))


def cost_below(claims: Part, level: float) -> Floats:
    """The same for the others. It is inf if the paths have unbounded variation."""
    with np.errstate(all="ignore"):
        return np.asarray(np.exp(Ladder.of(claims).log_excess(np.zeros(()))) - cost_above(claims, level))


def variance_below(claims: Part, level: float) -> Floats:
    """The variance a year of the jumps up to `level`: twice the integral of x (N(x) − N(level))."""
    nodes, weights = np.polynomial.legendre.leggauss(32)
    # x = level·t⁴ tames the pole of N at 0.
    t, jumps = (nodes[:, None] + 1) / 2, Ladder.of(claims)
    with np.errstate(all="ignore"):
        rates = np.exp(jumps.log_intensity(level * t**4)) - np.exp(jumps.log_intensity(np.asarray(level)))
    return np.asarray(4 * level**2 * weights @ (t**7 * rates))
