"""What every claim-size law offers, and what a new one must supply."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import (
    NUMBER,
    PROBABILITY,
    Batch,
    Complexes,
    Floats,
    Mask,
    Seed,
    Shape,
    outer,
    take,
)
from estruin._support.checks import checked_seed
from estruin._support.docstrings import documented
from estruin._support.quadrature import log_integral
from estruin.errors import InputError


class TailOrder(NamedTuple):
    """A tail that falls like x^(−power) exp(−decay x).

    A lognormal tail has decay 0 and an infinite power. A bounded tail has an infinite decay.
    """

    decay: Floats
    power: Floats

    @classmethod
    def of(cls, decay: ArrayLike, power: ArrayLike = np.inf) -> "TailOrder":
        return cls(np.asarray(decay, dtype=float), np.asarray(power, dtype=float))

    def where(self, present: ArrayLike) -> "TailOrder":
        """This order where `present`, and no tail at all elsewhere."""
        return TailOrder(np.where(present, self.decay, np.inf), np.where(present, self.power, np.inf))

    def has_exponential_moment(self, theta: ArrayLike, order: ArrayLike = 0.0) -> Mask:
        """Whether X^order exp(theta X) has a finite mean, if this is the tail of X."""
        at_the_edge = np.where(self.decay > 0, self.power - 1, self.power) > np.asarray(order)
        return np.asarray(np.greater(self.decay, theta) | ((self.decay == theta) & at_the_edge))


def heaviest(orders: Iterable[TailOrder]) -> TailOrder:
    """The order of a sum of tails."""

    def heavier(a: TailOrder, b: TailOrder) -> TailOrder:
        first = (a.decay < b.decay) | ((a.decay == b.decay) & (a.power < b.power))
        return TailOrder(np.where(first, a.decay, b.decay), np.where(first, a.power, b.power))

    return reduce(heavier, orders, TailOrder.of(np.inf))


@documented(size="The number of draws, or their shape.")
@dataclass(frozen=True, eq=False, repr=False)
class Severity(Batch, ABC):
    """The law of one claim's size.

    Every parameter may be an array. A result has the parameters' broadcast shape, then the argument's.

    A new law supplies the four abstract methods, for finite x ≥ 0 and by plain broadcasting. It overrides the
    other private methods where it has kinks or closed forms.
    """

    @abstractmethod
    def _logpdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _logsf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _log_stop_loss(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _tail_order(self) -> TailOrder: ...

    def _knots(self) -> Floats:
        """Where the survival function has a jump or a kink, shaped (points, ...)."""
        return np.empty(0)

    def _inverse(self, log_sf: Floats) -> Floats:
        """The smallest x whose log survival is at most `log_sf`."""
        # Positive floats are ordered like their bits, so 63 halvings land on the exact one, atoms included.
        shape = np.broadcast_shapes(log_sf.shape, self.batch_shape)
        low, high = np.full(shape, -1, dtype=np.int64), np.full(shape, np.inf).view(np.int64)
        for _ in range(63):
            middle = np.asarray(high - (high - low) // 2)
            reached = ~(self._logsf(middle.view(np.float64)) > log_sf)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        unbounded = np.isinf(log_sf) & np.isfinite(self._tail_order().decay)
        return np.where(unbounded, np.inf, high.view(np.float64))

    def _sizes(self) -> Floats:
        """Typical claim sizes, shaped (points, ...): one for each scale on which the law has mass."""
        return self._inverse(self._logsf(np.zeros(())) - 1.0)[None]

    def _log_transform(self, s: Complexes) -> Complexes | None:
        """log E exp(−s X) for Re s ≥ 0, if it has a closed form."""
        return None

    def _cdf_of_sum(self, count: Floats, x: Floats) -> Floats | None:
        """The probability that so many independent copies sum to at most x, if it has a closed form."""
        return None

    def _sample(self, shape: Shape, generator: np.random.Generator) -> Floats:
        """Draws of the given shape, whose last axes are the models'."""
        return self._inverse(-generator.standard_exponential(shape))

    def _layer(self, start: Floats, end: Floats) -> Floats:
        """The integral of the survival function from `start` to `end`, finite also with an infinite mean."""
        whole = np.exp(self._log_stop_loss(start))
        value = np.array(whole - np.exp(self._log_stop_loss(end)))
        start, end = np.broadcast_to(start, value.shape), np.broadcast_to(end, value.shape)
        cancelled = (start < end) & (whole > 0) & np.isfinite(end) & ~(value > 1e-5 * whole)
        if cancelled.any():
            law, origin = take(self, cancelled, value.shape), start[cancelled]
            width = end[cancelled] - origin
            smallest = 1e-12 * np.minimum(width, law._sizes().min(axis=0))
            value[cancelled] = np.exp(log_integral(lambda y: law._logsf(origin + y), smallest, width))
        return np.where(start < end, np.where(np.isinf(end), whole, value), 0.0)

    def logpdf(self, x: ArrayLike) -> Floats:
        """Log density. At an atom of a discrete law it is the log of the atom's probability."""

        def anywhere(x: Floats) -> Floats:
            inside = (x >= 0) & np.isfinite(x)
            return np.where(inside, self._logpdf(np.where(inside, x, 1.0)), -np.inf)

        return outer(anywhere, NUMBER.check("x", x), self.batch_shape)

    def pdf(self, x: ArrayLike) -> Floats:
        """Density."""
        return np.exp(self.logpdf(x))

    def logsf(self, x: ArrayLike) -> Floats:
        """log P(X > x), accurate where P(X > x) itself underflows."""

        def anywhere(x: Floats) -> Floats:
            inside = (x >= 0) & np.isfinite(x)
            return np.where(inside, self._logsf(np.where(inside, x, 1.0)), np.where(x < 0, 0.0, -np.inf))

        return outer(anywhere, NUMBER.check("x", x), self.batch_shape)

    def sf(self, x: ArrayLike) -> Floats:
        """P(X > x)."""
        return np.exp(self.logsf(x))

    def cdf(self, x: ArrayLike) -> Floats:
        """P(X ≤ x)."""
        return 0.0 - np.expm1(self.logsf(x))

    def ppf(self, q: ArrayLike) -> Floats:
        """The smallest x with P(X ≤ x) ≥ q."""
        return outer(lambda q: self._inverse(np.log1p(-q)), PROBABILITY.check("q", q), self.batch_shape)

    def stop_loss(self, x: ArrayLike) -> Floats:
        """E max(X − x, 0), the net premium of a claim's excess over x. It is inf with an infinite mean."""

        def anywhere(x: Floats) -> Floats:
            value = np.exp(self._log_stop_loss(np.where(np.isfinite(x), np.maximum(x, 0.0), 0.0)))
            return np.where(x == np.inf, 0.0, value - np.minimum(x, 0.0))

        return outer(anywhere, NUMBER.check("x", x), self.batch_shape)

    def mean(self) -> Floats:
        """The expected claim, which may be inf."""
        return self.stop_loss(0.0)

    def rvs(self, size: int | Shape = (), seed: Seed = None) -> Floats:
        """Independent claims, shaped as the parameters and then `size`."""
        try:
            template = np.broadcast_to(0.0, size)
        except (TypeError, ValueError):
            raise InputError(f"size must be a count or a tuple of counts, not {size!r}.") from None
        generator = checked_seed(seed)
        shape = template.shape + self.batch_shape
        return outer(lambda _: self._sample(shape, generator), template, self.batch_shape)


def require_severity(name: str, value: object) -> None:
    if not isinstance(value, Severity):
        raise InputError(f"{name} must be a claim law such as Lognormal(0, 1), not {value!r}.")


class Formulas:
    """A law's own methods for the other folders: with no checks, for finite x ≥ 0, and by plain broadcasting."""

    def __init__(self, law: Severity) -> None:
        self.logpdf, self.logsf, self.inverse = law._logpdf, law._logsf, law._inverse
        self.log_stop_loss, self.layer = law._log_stop_loss, law._layer
        self.log_transform, self.cdf_of_sum = law._log_transform, law._cdf_of_sum
        self.tail_order, self.sizes, self.knots = law._tail_order, law._sizes, law._knots
