"""Laws made of other laws: mixtures, and a body spliced to a tail."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from estruin._support.arrays import (
    LISTING,
    NOT_NEGATIVE,
    PROBABILITY,
    Floats,
    Parameter,
    Shape,
    either,
    stack_points,
)
from estruin._support.docstrings import documented
from estruin._support.special import log1mexp
from estruin.errors import InputError
from estruin.severity.base import Severity, TailOrder, heaviest, require_severity
from estruin.severity.empirical import normalized_weights

#: The layers of a tail with less mass than this may underflow.
_LEAST_LOG_MASS = -100.0


def _weighted(weight: Floats, log_value: Floats) -> Floats:
    """log(weight × value), where a weight of 0 silences even an infinite or undefined value."""
    return np.where(weight > 0, np.log(weight) + log_value, -np.inf)


@documented(components="A list of claim laws.", weights="One for each law, 0 or more.")
@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Severity):
    """A claim comes from each of `components` with a probability proportional to its weight.

    The last axis of `weights` lists the components.
    """

    components: Sequence[Severity]
    weights: Parameter = field(metadata=LISTING)

    def __post_init__(self) -> None:
        if not isinstance(self.components, Sequence) or not self.components:
            raise InputError("Mixture's components must be a list of one or more claim laws.")
        for component in self.components:
            require_severity("Each of Mixture's components", component)
        weights = normalized_weights("Mixture", self.weights, len(self.components), "components")
        object.__setattr__(self, "components", tuple(self.components))
        object.__setattr__(self, "weights", weights)
        self._accept(weights=NOT_NEGATIVE)

    def _pairs(self) -> list[tuple[Floats, Severity]]:
        return list(zip(np.moveaxis(self.weights, -1, 0), self.components, strict=True))

    def _log_average(self, log_value: Callable[[Severity], Floats]) -> Floats:
        return reduce(np.logaddexp, (_weighted(weight, log_value(law)) for weight, law in self._pairs()))

    def _logpdf(self, x: Floats) -> Floats:
        return self._log_average(lambda law: law._logpdf(x))

    def _logsf(self, x: Floats) -> Floats:
        parts = [(weight, law._logsf(x)) for weight, law in self._pairs()]
        # Near 1 the sum of survival functions would round a small cdf away.
        cdf = sum(-weight * np.expm1(part) for weight, part in parts)
        far = reduce(np.logaddexp, (_weighted(weight, part) for weight, part in parts))
        return np.where(cdf < 0.5, np.log1p(-cdf), far)

    def _log_stop_loss(self, x: Floats) -> Floats:
        return self._log_average(lambda law: law._log_stop_loss(x))

    def _knots(self) -> Floats:
        return stack_points(*(law._knots() for law in self.components), shape=self.batch_shape)

    def _sizes(self) -> Floats:
        return stack_points(*(law._sizes() for law in self.components), shape=self.batch_shape)

    def _sample(self, shape: Shape, generator: np.random.Generator) -> Floats:
        left, draws = generator.random(shape), np.zeros(shape)
        for weight, law in self._pairs():
            draws = np.where((left >= 0) & (weight > 0), law._sample(shape, generator), draws)
            left = left - weight
        return draws

    def _tail_order(self) -> TailOrder:
        return heaviest(law._tail_order().where(weight > 0) for weight, law in self._pairs())


@documented(
    body="A claim law.", tail="A claim law.", threshold="Where they meet.", tail_weight="From 0 to 1."
)
@dataclass(frozen=True, eq=False, repr=False)
class Spliced(Severity):
    """With probability `tail_weight`, `tail` given that it exceeds `threshold`; else `body` given that it does not.

    Both laws are on the scale of the claim, so a generalised Pareto law of the excesses needs ``loc=threshold``.
    A claim equal to the threshold belongs to the body.
    """

    body: Severity
    tail: Severity
    threshold: Parameter
    tail_weight: Parameter

    _handed_on = ("_log_body_excess", "_body_mass", "_log_tail_mass")

    def __post_init__(self) -> None:
        require_severity("Spliced's body", self.body)
        require_severity("Spliced's tail", self.tail)
        self._accept(threshold=NOT_NEGATIVE, tail_weight=PROBABILITY)
        with np.errstate(all="ignore"):
            if np.any((self._body_mass == 0) & (self.tail_weight < 1)):
                raise InputError("Spliced's body has no mass at or below the threshold.")
            if np.any(np.isinf(self._log_tail_mass) & (self.tail_weight > 0)):
                raise InputError("Spliced's tail has no mass above the threshold.")

    @cached_property
    def _log_body_excess(self) -> Floats:
        return self.body._logsf(self.threshold)

    @cached_property
    def _body_mass(self) -> Floats:
        return 0.0 - np.expm1(self._log_body_excess)

    @cached_property
    def _log_tail_mass(self) -> Floats:
        return self.tail._logsf(self.threshold)

    def _from_tail(self, log_value: Floats) -> Floats:
        return _weighted(self.tail_weight, log_value - self._log_tail_mass)

    def _from_body(self, value: Floats) -> Floats:
        return np.where(self.tail_weight < 1, (1 - self.tail_weight) * value / self._body_mass, 0.0)

    def _logpdf(self, x: Floats) -> Floats:
        body = _weighted(1 - self.tail_weight, self.body._logpdf(x) - np.log(self._body_mass))
        return np.where(x > self.threshold, self._from_tail(self.tail._logpdf(x)), body)

    def _logsf(self, x: Floats) -> Floats:
        def body(x: Floats) -> Floats:
            cdf = self._from_body(-np.expm1(self.body._logsf(np.minimum(x, self.threshold))))
            return np.asarray(np.log1p(-np.minimum(cdf, 1 - self.tail_weight)))

        def tail(x: Floats) -> Floats:
            return self._from_tail(self.tail._logsf(x))

        return either(x >= self.threshold, tail, body, x, self.batch_shape)

    def _layer_of_body(self, start: Floats, end: Floats) -> Floats:
        start, end = np.minimum(start, self.threshold), np.minimum(end, self.threshold)
        width = np.maximum(end - start, 0.0)
        own = np.maximum(self.body._layer(start, end) - width * np.exp(self._log_body_excess), 0.0)
        return np.asarray(self._from_body(own) + width * self.tail_weight)

    def _layer(self, start: Floats, end: Floats) -> Floats:
        if np.any(self._log_tail_mass < _LEAST_LOG_MASS):
            return super()._layer(start, end)
        tail = self.tail._layer(np.maximum(start, self.threshold), np.maximum(end, self.threshold))
        return np.asarray(self._layer_of_body(start, end) + np.exp(self._from_tail(np.log(tail))))

    def _log_stop_loss(self, x: Floats) -> Floats:
        tail = self._from_tail(self.tail._log_stop_loss(np.maximum(x, self.threshold)))
        if np.all(x >= self.threshold):
            return np.asarray(tail + np.zeros(self.batch_shape))
        return np.asarray(np.logaddexp(np.log(self._layer_of_body(x, self.threshold)), tail))

    def _inverse(self, log_sf: Floats) -> Floats:
        beyond = log_sf - np.log(self.tail_weight)
        tail = self.tail._inverse(np.fmin(beyond, 0.0) + self._log_tail_mass)
        log_cdf = np.fmin(log1mexp(log_sf) - np.log1p(-self.tail_weight), 0.0) + np.log(self._body_mass)
        body = np.minimum(self.body._inverse(log1mexp(log_cdf)), self.threshold)
        return np.where((beyond < 0) | (self.tail_weight == 1), np.maximum(tail, self.threshold), body)

    def _knots(self) -> Floats:
        shape = self.batch_shape
        body = np.minimum(stack_points(self.body._knots(), shape=shape), self.threshold)
        return stack_points(body, self.threshold[None], self.tail._knots(), shape=shape)

    def _sizes(self) -> Floats:
        shape = self.batch_shape
        body = stack_points(self.body._sizes(), shape=shape)
        # Without a threshold the tail's own sizes count; with one, none of the tail is smaller.
        tail = np.maximum(stack_points(self.tail._sizes(), shape=shape), self.threshold)
        return np.concatenate([np.minimum(body, np.where(self.threshold > 0, self.threshold, np.inf)), tail])

    def _tail_order(self) -> TailOrder:
        return self.tail._tail_order().where(self.tail_weight > 0)
