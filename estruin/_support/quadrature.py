"""Adaptive polynomial panels for many functions at once, and the integrals built on them.

SciPy's vectorised rules either share one subdivision among all functions or do not subdivide at all. Here
every model of a posterior has its own kinks and its own scale.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats, Indices, Mask, stack_points

ORDER = 12
_LOBATTO = -np.cos(np.pi * np.arange(ORDER) / (ORDER - 1))
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_LOBATTO, ORDER - 1))
_MEANS = np.array([0.0 if n % 2 else 1 / (1 - n * n) for n in range(ORDER)])
_MOST_HALVINGS = 40
_INTEGRALS_AT_ONCE = 800
_MOST_OPEN_PANELS = 4096


@dataclass(frozen=True)
class Panels:
    """Intervals, the function that each belongs to, and its Chebyshev coefficients there."""

    column: Indices
    lower: Floats
    upper: Floats
    coefficients: Floats

    @property
    def error(self) -> Floats:
        return np.asarray(np.abs(self.coefficients[:, -2:]).sum(axis=1))

    @property
    def mean(self) -> Floats:
        return np.asarray(self.coefficients @ _MEANS)

    def totals(self, columns: int) -> Floats:
        return np.bincount(self.column, self.mean * (self.upper - self.lower), columns).astype(float)

    def __getitem__(self, index: Mask | Indices) -> "Panels":
        return Panels(self.column[index], self.lower[index], self.upper[index], self.coefficients[index])


def _at_nodes(
    function: Callable[[Floats], Floats],
    padding: Floats,
    nodes: Floats,
    column: Indices,
    lower: Floats,
    upper: Floats,
) -> Floats:
    """The function at `nodes` in [−1, 1] of each interval, shaped (nodes, intervals). `column` is sorted."""
    slot = np.arange(column.size) - np.searchsorted(column, column)
    # The end nodes sit just inside, so that a jump at an edge belongs to neither side.
    inset = np.minimum(4e-15 * np.maximum(np.abs(lower), np.abs(upper)), (upper - lower) / 4)
    points = np.tile(padding, (nodes.size, slot.max(initial=0) + 1, 1))
    points[:, slot, column] = (lower + upper) / 2 + nodes[:, None] * ((upper - lower) / 2 - inset)
    return np.broadcast_to(function(points), points.shape)[:, slot, column]


def subdivide(
    function: Callable[[Floats], Floats],
    edges: Floats,
    good: Callable[[Panels], Mask],
    *,
    monotone: bool = False,
) -> Panels:
    """Halve the intervals between `edges` until each is `good`; the panels come back in no order.

    `edges` has one sorted column for each function, and `function` takes points with such columns last. If it
    is `monotone`, an interval with equal ends is constant, and needs no other node.
    """
    columns = edges.shape[1]
    column, row = np.nonzero((edges[1:] > edges[:-1]).T)
    lower, upper = edges[row, column], edges[row + 1, column]
    most_open = max(_MOST_OPEN_PANELS, 2 * len(edges))
    finished, padding = [], edges[-1 if monotone else 0]
    if monotone:
        left, right = _at_nodes(function, padding, _LOBATTO[[0, -1]], column, lower, upper)
        flat = left == right
        constants = np.pad(left[flat, None], ((0, 0), (0, ORDER - 1)))
        finished.append(Panels(column[flat], lower[flat], upper[flat], constants))
        column, lower, upper = column[~flat], lower[~flat], upper[~flat]
    for halvings in range(_MOST_HALVINGS + 1):
        values = _at_nodes(function, padding, _LOBATTO, column, lower, upper)
        panels = Panels(column, lower, upper, values.T @ _TO_CHEBYSHEV.T)
        crowded = np.bincount(column, minlength=columns)[column] > most_open
        done = good(panels) | crowded | ~np.isfinite(panels.error) | (halvings == _MOST_HALVINGS)
        finished.append(panels[done])
        if done.all():
            break
        lower, upper, column = lower[~done], upper[~done], np.repeat(column[~done], 2)
        middle = (lower + upper) / 2
        lower, upper = np.column_stack([lower, middle]).ravel(), np.column_stack([middle, upper]).ravel()
    return Panels(
        np.concatenate([part.column for part in finished]),
        np.concatenate([part.lower for part in finished]),
        np.concatenate([part.upper for part in finished]),
        np.concatenate([part.coefficients for part in finished]),
    )


def in_parts(integrals: Callable[[Indices], Floats], count: int) -> Floats:
    """Many integrals, by their numbers, in parts that fit into memory. The last axis runs over them."""
    parts = np.split(np.arange(count), range(_INTEGRALS_AT_ONCE, count, _INTEGRALS_AT_ONCE))
    return np.concatenate([integrals(part) for part in parts], axis=-1) if count else np.empty(0)


def log_integral(
    log_integrand: Callable[[Floats], Floats],
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    knots: Floats | None = None,
    from_zero: bool = True,
    to_infinity: ArrayLike = False,
    rtol: float = 1e-10,
) -> Floats:
    """The logarithm of the integral of a positive function, for every element of the broadcast limits.

    The rule works in log x between `lower` > 0 and `upper`. With `from_zero` and `to_infinity` the integrand
    is continued beyond them as the power law that it follows there. `knots`, shaped (points, ...), are where
    it has kinks or jumps. `log_integrand` gets points with the limits' shape as their last axes.
    """
    first, last = np.broadcast_arrays(np.log(lower), np.log(upper))
    shape, last = first.shape, np.maximum(first, last)
    steps = int(np.ceil(np.max(last - first, initial=1.0) / 3.0))
    edges = np.linspace(first, last, steps + 1)
    if knots is not None:
        edges = stack_points(edges, np.log(np.maximum(knots, 0.0)), shape=shape)
        edges = np.sort(np.clip(edges, first, last), axis=0)
    edges = edges.reshape(len(edges), first.size)

    def log_height(y: Floats) -> Floats:
        points = np.exp(y).reshape(y.shape[:-1] + shape)
        return np.asarray(np.broadcast_to(log_integrand(points), points.shape).reshape(y.shape) + y)

    peak = log_height(edges).max(axis=0)
    for _ in range(3):
        total, highest = _scaled_integral(log_height, edges, np.where(np.isfinite(peak), peak, 0.0), rtol)
        # A peak between the edges may be so much higher that the scale must be set again.
        missed = np.isfinite(highest) & ~(highest < peak + 300)
        if not missed.any():
            break
        peak = np.where(missed, highest, peak)
    value = np.where(np.isfinite(peak), np.log(total) + peak, peak)
    if from_zero:
        value = np.logaddexp(value, _log_remainder(log_height, edges[0], 1.0))
    if np.any(to_infinity):
        wanted = np.broadcast_to(to_infinity, shape).ravel()
        value = np.logaddexp(value, np.where(wanted, _log_remainder(log_height, edges[-1], -1.0), -np.inf))
    return np.asarray(value).reshape(shape)


def _scaled_integral(
    log_height: Callable[[Floats], Floats], edges: Floats, scale: Floats, rtol: float
) -> tuple[Floats, Floats]:
    """The integral of exp(log_height − scale), and the largest log height met."""
    columns = edges.shape[1]
    highest, settled = np.full(columns, -np.inf), np.zeros(columns)

    def height(y: Floats) -> Floats:
        values = log_height(y)
        np.maximum(highest, values.max(axis=(0, 1)), out=highest)
        return np.exp(np.minimum(values - scale, 600.0))

    def good(panels: Panels) -> Mask:
        total = settled + panels.totals(columns)
        # The last coefficients overstate the error of an integral by orders of magnitude.
        done = panels.error * (panels.upper - panels.lower) <= 10 * rtol * np.abs(total[panels.column])
        settled[:] += panels[done].totals(columns)
        return done

    return np.maximum(subdivide(height, edges, good).totals(columns), 0.0), highest


def _log_remainder(log_height: Callable[[Floats], Floats], end: Floats, inwards: float) -> Floats:
    """What lies beyond `end` if the log height goes on as a straight line."""
    at_end, inside = log_height(np.stack([end, end + inwards]))
    fall = inside - at_end
    return np.where(at_end == -np.inf, -np.inf, np.where(fall > 0, at_end - np.log(fall), np.inf))
