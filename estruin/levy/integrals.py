"""Integrals over all jump sizes, with limits and knots taken from the jumps themselves."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from estruin._support.arrays import Floats, Shape, stack_points
from estruin._support.quadrature import log_integral
from estruin.severity.base import TailOrder


class Jumps(Protocol):
    @property
    def sizes(self) -> Floats: ...

    @property
    def knots(self) -> Floats: ...

    @property
    def order(self) -> TailOrder: ...


class Outline(NamedTuple):
    """The same three for one part."""

    sizes: Floats
    knots: Floats
    order: TailOrder


def log_tail_integral(
    jumps: Jumps,
    log_integrand: Callable[[Floats], Floats],
    shape: Shape,
    *,
    start: Floats | float = 0.0,
    width: Floats | float = np.inf,
) -> Floats:
    """The log integral over 0 < y < `width` of a function that follows the jumps of size `start` + y."""
    sizes, decay = stack_points(jumps.sizes, shape=shape), jumps.order.decay
    # An exponential weight cancels an exponential tail only to eight digits at the far end.
    far = np.where(decay == 0, 1e40, 1e8) * np.maximum(sizes.max(axis=0), 1e-8 * start)
    far = np.where((decay > 0) & np.isfinite(decay), np.maximum(1e8 / decay, 1e-6 * far), far)
    upper = np.where(np.isinf(width), far, np.where(width > 0, width, 1.0))
    lower = 1e-11 * np.minimum(sizes.min(axis=0), upper)
    knots = stack_points(jumps.knots, shape=shape) - start
    value = log_integral(log_integrand, lower, upper, knots=knots, to_infinity=np.isinf(width))
    return np.where(width > 0, value, -np.inf)
