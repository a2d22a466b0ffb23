"""A family's likelihood: its maximum, its curvature and its profiles."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import scipy
from numpy.typing import NDArray

from estruin._support.arrays import Floats
from estruin.errors import InputError
from estruin.severity.base import Formulas, Severity
from estruin.tails.censored import Terms
from estruin.tails.coordinates import Axis, Family, Scales
from estruin.tails.goodness import anderson_darling
from estruin.tails.sample import Sample

# Takes coordinates along its first axis, and any number of points along a second.
Function = Callable[[Floats], Floats]

_STEP = 1e-5
_HESSIAN_STEP = 3e-4
_ON_EDGE = 1e-4
_ITERATIONS = 150
_IMPOSSIBLE = 1e12


@dataclass(frozen=True, eq=False)
class Likelihood:
    """One family on one sample, held in units of its median so that the money unit changes nothing."""

    family: Family
    top: Sample
    unit: float
    scales: Scales
    money_scales: Scales
    terms: Terms
    axes: list[Axis]

    @classmethod
    def of(cls, family: Family, top: Sample) -> Likelihood:
        money = Scales.of(top)
        scaled = top.rescaled(money.middle)
        scales = Scales.of(scaled)
        return cls(family, scaled, money.middle, scales, money, scaled.terms(), family.axes(scaled, scales))

    def reweighted(self, weights: Floats) -> Likelihood:
        return replace(self, terms=self.top.terms(weights))

    @cached_property
    def bounds(self) -> Floats:
        return np.array([axis.bounds for axis in self.axes]).T

    def law(self, point: Floats) -> Severity:
        """The law at some coordinates, in the claims' own money unit."""
        return self.family.build(point, self.money_scales)

    def scaled_law(self, point: Floats) -> Severity:
        return self.family.build(point, self.scales)

    def cost(self, point: Floats) -> Floats:
        """Minus the log-likelihood per claim, whose curvature in the coordinates is of order 1."""
        loglik = self.terms.log_likelihood(Formulas(self.scaled_law(point[..., None])))
        return np.minimum(-loglik / len(self.top), _IMPOSSIBLE)

    def maximum(self, start: Floats | None = None, allowed: Function | None = None) -> Maximum:
        """Maximise from `start` or from the best points of a grid, where `allowed` is not negative."""
        if start is None:
            grid = np.clip(list(product(*(axis.starts for axis in self.axes))), *self.bounds)
            starts = grid[np.argsort(self.cost(grid.T))[: 4 if allowed else self.family.peaks + 1]]
        else:
            starts = start[None]
        found = []
        for point in starts:
            point, converged = minimize(self.cost, point, self.bounds, allowed)
            found.append(Maximum(self, point, float(self.cost(point)), converged))
            if sum(maximum.converged for maximum in found) == self.family.peaks:
                break
        best = min(found, key=lambda maximum: maximum.cost - 1e-7 * maximum.converged)
        if best.cost >= _IMPOSSIBLE and allowed is None:
            raise InputError(f"The {self.family.name} law gives these claims no likelihood: try another law.")
        return best


def differences(function: Function, point: Floats, bounds: Floats) -> tuple[Floats, Floats]:
    """A function's value and its derivatives (one row each), by central differences in one call."""
    steps = _STEP * np.eye(len(point))
    up, down = np.minimum(point + steps, bounds[1]), np.maximum(point - steps, bounds[0])
    values = function(np.vstack([point, up, down]).T)
    rises = values[1 : len(point) + 1] - values[len(point) + 1 :]
    return values[0], (rises.T / np.diag(up - down)).T


def descend(
    function: Function,
    start: Floats,
    bounds: Floats,
    allowed: Function | None,
    *,
    iterations: int,
    tolerance: float,
) -> tuple[Floats, bool]:
    """One run of SciPy's SLSQP inside the bounds, where `allowed` is not negative, and its success."""

    def with_slope(target: Function) -> Callable[[Floats], tuple[Floats, Floats]]:
        last: dict[bytes, tuple[Floats, Floats]] = {}

        def evaluate(point: Floats) -> tuple[Floats, Floats]:
            if (key := point.tobytes()) not in last:
                last.clear()
                last[key] = differences(target, np.fmin(np.fmax(point, bounds[0]), bounds[1]), bounds)
            return last[key]

        return evaluate

    constraints = []
    if allowed is not None:
        room = with_slope(allowed)
        constraints = [{"type": "ineq", "fun": lambda c: room(c)[0], "jac": lambda c: room(c)[1].T}]
    result = scipy.optimize.minimize(
        with_slope(function),
        start,
        jac=True,
        method="SLSQP",
        bounds=bounds.T,
        constraints=constraints,
        options={"ftol": tolerance, "maxiter": iterations},
    )
    if not np.isfinite(result.x).all():
        return start, False
    return np.clip(result.x, *bounds), bool(result.success)


def minimize(
    function: Function, start: Floats, bounds: Floats, allowed: Function | None = None
) -> tuple[Floats, bool]:
    """Descend until a fresh run gains nothing, and say whether that happened."""
    point, value, tolerance = start, np.inf, 1e-12 if allowed is None else 1e-9
    # A restart forgets a poor estimate of the curvature, the usual cause of a failure or an early stop.
    for _ in range(4):
        point, success = descend(
            function, point, bounds, allowed, iterations=_ITERATIONS, tolerance=tolerance
        )
        before, value = value, float(function(point))
        if abs(before - value) < 1e-8:
            return point, success and value < _IMPOSSIBLE
    return point, False


@dataclass(frozen=True, eq=False)
class Maximum:
    """A likelihood at its maximum."""

    likelihood: Likelihood
    point: Floats
    cost: float
    converged: bool

    @property
    def law(self) -> Severity:
        return self.likelihood.law(self.point)

    @property
    def loglik(self) -> float:
        top, unit = self.likelihood.top, self.likelihood.unit
        return float(-self.cost * len(top) - np.count_nonzero(~top.censored) * np.log(unit))

    @property
    def aic(self) -> float:
        return 2 * len(self.point) - 2 * self.loglik

    @property
    def on_edge(self) -> NDArray[np.bool_]:
        """For the lower and the upper bounds, which coordinates are there."""
        return np.abs(self.point - self.likelihood.bounds) < _ON_EDGE

    @cached_property
    def covariance(self) -> Floats | None:
        """The coordinates' covariance from the observed information; None if the maximum is not regular."""
        from statsmodels.tools.numdiff import approx_hess3

        if self.on_edge.any() or not self.converged:
            return None
        step = np.minimum(_HESSIAN_STEP, np.abs(self.point - self.likelihood.bounds).min(axis=0) / 2.1)
        hessian = approx_hess3(self.point, self.likelihood.cost, epsilon=step)
        if np.linalg.eigvalsh(hessian).min() < 1e-7:
            return None
        return np.asarray(np.linalg.inv(hessian) / len(self.likelihood.top), dtype=float)

    def estimate(self, quantity: Callable[[Severity], Floats]) -> tuple[Floats, Floats]:
        """A function of the law, with its standard error by the delta method: infinite if there is none."""
        likelihood = self.likelihood
        value, slopes = differences(lambda c: quantity(likelihood.law(c)), self.point, likelihood.bounds)
        if self.covariance is None:
            return value, np.full_like(value, np.inf)
        # A norm by hypot, since the square of a scale such as 1e-200 is out of range.
        return value, np.hypot.reduce(np.abs(np.linalg.cholesky(self.covariance).T @ slopes), axis=0)

    def goodness(self) -> tuple[float, float]:
        """The Anderson–Darling statistic and its p-value."""
        likelihood, top = self.likelihood, self.likelihood.top
        points, position = np.unique(np.append(top.amounts, top.floors), return_inverse=True)

        def hazard(c: Floats) -> Floats:
            log_sf = likelihood.scaled_law(c).logsf(points)
            return np.clip(log_sf[:, :1] - log_sf, 0, 1e6)

        hazards, slopes = differences(hazard, self.point, likelihood.bounds)
        exits, entries = position[: len(top)], position[len(top) :]
        estimated = slopes[~self.on_edge.any(axis=0)][:, exits]
        return anderson_darling(hazards[exits], hazards[entries], ~top.censored, estimated)
