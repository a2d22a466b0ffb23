"""The ascending ladder height process, from which every result of the theory follows."""

import math
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import ClassVar

import numpy as np

from estruin._support.arrays import Batch, Floats, Mask, Shape, stack_points, take
from estruin._support.special import log1mexp
from estruin.levy.integrals import log_tail_integral
from estruin.levy.parts import ClaimProcess, Part
from estruin.severity.base import TailOrder, heaviest

#: A profit within this share of the premium is rounding, and counts as none.
_ROUNDING = 1e-14


@dataclass(frozen=True, eq=False, repr=False)
class Ladder(Batch):
    """The subordinator that runs through the new maxima of losses less premium.

    Its Laplace exponent is κ(s) = q + d s + ∫ (1 − exp(−s x)) Π(dx), with the killing rate q, the drift d and
    the jump measure Π. Let N(x) be the yearly rate of losses above x. Vigon's identity gives the tail
    Π(x, ∞) = ∫ N(x + z) W(dz), where W is the renewal measure of the descending ladder. Here W has the density
    share + (1 − share) exp(−root z).

    With no income jumps, `share` is 1: q is the expected yearly profit, d is half the Brownian variance, Π has
    the density N, and s κ(s) is the Laplace exponent of the surplus (Klüppelberg, Kyprianou and Maller 2004,
    section 6). `estruin.levy.descent` finds `share` and `root` for the other cases, and for discounting.

    Methods take arguments whose last axes are the models'.
    """

    premium: Floats
    parts: tuple[Part, ...]
    mean_income: Floats = field(default_factory=lambda: np.zeros(()))
    share: Floats = field(default_factory=lambda: np.ones(()))
    root: Floats = field(default_factory=lambda: np.zeros(()))
    #: With discounting, the rate at which it kills the ladder.
    discounting: Floats = field(default_factory=lambda: np.zeros(()))

    _handed_on: ClassVar[tuple[str, ...]] = ("profit",)

    @classmethod
    def of(cls, *parts: Part) -> "Ladder":
        """These parts with no premium, to ask about their jumps alone."""
        return cls(np.zeros(()), parts)

    @property
    def order(self) -> TailOrder:
        """How N falls."""
        return heaviest(part._tail_order() for part in self.parts)

    @property
    def sizes(self) -> Floats:
        """Typical jump sizes, shaped (points, ...). With no jumps there are none."""
        return stack_points(*(part._sizes() for part in self.parts), shape=self.batch_shape)

    @property
    def knots(self) -> Floats:
        """Where N has a jump or a kink, shaped (points, ...)."""
        return stack_points(*(part._knots() for part in self.parts), shape=self.batch_shape)

    @property
    def mean(self) -> Floats:
        """The expected losses a year."""
        return np.asarray(sum(part._mean() for part in self.parts))

    def discounted_mean(self, s: Floats) -> Floats:
        """−log E exp(−s × a year's jumps)/s, for s > 0."""
        return np.asarray(sum(part._discounted_mean(s) for part in self.parts))

    @cached_property
    def is_plain(self) -> bool:
        """Whether Π has the density N, for every model."""
        return bool(np.all(self.share == 1))

    @cached_property
    def profit(self) -> Floats:
        """The expected yearly profit."""
        income = self.premium + self.mean_income
        profit = income - self.mean
        return np.where(np.abs(profit) < _ROUNDING * income, 0.0, profit)

    @cached_property
    def profitable(self) -> Mask:
        """Where ruin is not certain."""
        return np.asarray((self.profit > 0) | (self.discounting > 0))

    @cached_property
    def killing(self) -> Floats:
        """q."""
        return np.where(self.share > 0, self.share * self.profit, self.discounting)

    @cached_property
    def drift(self) -> Floats:
        """d."""
        return np.asarray(sum(part._half_variance() for part in self.parts))

    @cached_property
    def total_rate(self) -> Floats:
        """κ(∞), which is infinite where ruin from no capital is immediate."""
        centred = (part for part in self.parts if not isinstance(part, ClaimProcess))
        centring = sum(np.exp(part._log_excess(np.zeros(()))) for part in centred)
        return np.where(self.drift > 0, np.inf, self.premium + centring)

    def log_intensity(self, x: Floats) -> Floats:
        """log N(x). It never rises."""
        return reduce(np.logaddexp, (part._log_intensity(x) for part in self.parts if part._has_jumps))

    def intensity(self, x: Floats) -> Floats:
        """N(x), which is cheaper than its logarithm."""
        return reduce(np.add, (np.exp(part._log_intensity(x)) for part in self.parts if part._has_jumps))

    def log_density(self, x: Floats) -> Floats:
        """log(−N′(x)), by a difference that stays clear of the knots. It leaves out their atoms."""
        step = 1e-5 * x
        for knot in self.knots:
            step = np.minimum(step, np.abs(x - knot) / 2)
        before, after = self.log_intensity(x - step), self.log_intensity(x + step)
        value = (before + after) / 2 + np.log((before - after) / (2 * step))
        return np.where((before > after) & (after > -np.inf), value, -np.inf)

    def log_excess(self, x: Floats) -> Floats:
        """The log of the integral of N beyond x."""
        return reduce(np.logaddexp, (part._log_excess(x) for part in self.parts))

    def log_tail_terms(self, x: Floats) -> tuple[Floats, Floats]:
        """The logs of the two terms of Π(x, ∞): that of W's constant density, and that of its falling one."""
        level = np.where(self.share > 0, np.log(self.share) + self.log_excess(x), -np.inf)
        if self.is_plain:
            return level, np.array(-np.inf)
        # The quadrature is dear, so only the models that need it get it.
        shape = self._shape(x)
        needed = np.broadcast_to(self.share < 1, shape)
        falling, at = np.full(shape, -np.inf), np.broadcast_to(x, shape)[needed]
        models = np.arange(math.prod(self.batch_shape)).reshape(self.batch_shape)
        ladder = take(self, np.broadcast_to(models, shape)[needed])
        falling[needed] = np.log1p(-ladder.share) + log_tail_integral(
            ladder,
            lambda z: ladder.log_intensity(at + z) - ladder.root * z,
            at.shape,
            start=at,
            width=50 / ladder.root,
        )
        return level, np.where(
            needed & (x == 0) & np.isinf(self.total_rate) & (level == np.inf), np.inf, falling
        )

    def log_tail(self, x: Floats) -> Floats:
        """log Π(x, ∞)."""
        return self.log_excess(x) if self.is_plain else np.logaddexp(*self.log_tail_terms(x))

    def log_weighted_tail(self, theta: Floats, x: Floats) -> Floats:
        """The log of the integral of exp(theta y) Π(x + y, ∞) over y > 0, for a theta ≥ 0 that keeps it finite."""

        def log_integrand(y: Floats) -> Floats:
            return theta * y + self._log_descent(theta, y) + self.log_intensity(x + y)

        return log_tail_integral(self, log_integrand, self._shape(theta, x), start=x)

    def _log_descent(self, theta: Floats, y: Floats) -> Floats:
        """The log of the integral of exp(−theta z) W(dz) up to y."""
        level = np.log(self.share) + log_discounted_length(theta, y)
        if self.is_plain:
            return level
        return np.logaddexp(level, np.log1p(-self.share) + log_discounted_length(theta + self.root, y))

    def descent_transform(self, theta: Floats) -> Floats:
        """The Laplace transform of W, which is 1 over the descending ladder's exponent."""
        return self.share / theta + (1 - self.share) / (theta + self.root)

    def premium_less_layer(self, limit: Floats) -> Floats:
        """The premium less the expected losses with every jump capped at `limit`."""
        return np.asarray(self.premium - sum(part._mean_up_to(limit) for part in self.parts))

    def plain_exponent(self, s: Floats) -> Floats:
        """The Laplace exponent of the surplus without income jumps, over s > 0."""
        return np.asarray(self.premium + self.drift * s - self.discounted_mean(s))

    def tail_order(self) -> TailOrder:
        """How Π(x, ∞) falls."""
        decay, power = self.order
        return TailOrder.of(decay, power - ((decay == 0) & (self.share > 0)))

    def largest_jump(self, shape: Shape) -> Floats:
        """The end of the jumps' range, or inf, for models of this shape."""
        last = stack_points(self.knots, shape=shape).max(axis=0, initial=0.0)
        return np.where(self.log_intensity(last * (1 + 1e-14)) == -np.inf, last, np.inf)

    def growth(self, theta: Floats) -> Floats:
        """q − κ(−theta), which is inf where the exponential moment is."""
        finite = self.tail_order().has_exponential_moment(theta)
        theta = np.where(finite, theta, 0.0)
        jumps = np.asarray(sum(part._growth(theta) for part in self.parts))
        if not self.is_plain:
            falling = log_tail_integral(
                self,
                lambda y: theta * y + log_discounted_length(theta + self.root, y) + self.log_intensity(y),
                self._shape(theta),
            )
            jumps = np.where(self.share > 0, self.share * jumps, 0.0)
            jumps += np.where(
                (self.share < 1) & (theta != 0), (1 - self.share) * theta * np.exp(falling), 0.0
            )
        return np.where(finite, self.drift * theta + jumps, np.inf)

    def slope(self, theta: Floats) -> Floats:
        """κ′(−theta) = d + ∫ x exp(theta x) Π(dx), the mean of the ladder tilted by theta ≥ 0."""
        finite = self.tail_order().has_exponential_moment(theta, 1.0)
        theta = np.where(finite, theta, 0.0)
        kept = np.where(self.share < 1, self.root / (theta + self.root), 0.0) * (1 - self.share)

        def log_integrand(x: Floats) -> Floats:
            length = x if self.is_plain else np.exp(log_discounted_length(theta + self.root, x))
            return np.log((1 - kept) * x + kept * length) + theta * x + self.log_intensity(x)

        jumps = np.exp(log_tail_integral(self, log_integrand, self._shape(theta)))
        return np.where(finite, self.drift + jumps, np.inf)

    def tilted_moments(self, rate: Floats) -> tuple[Floats, Floats]:
        """The yearly mean and variance of the losses, tilted by the decay rate of ruin."""
        decay, power = self.order
        finite = (decay > rate) | (power > np.where(rate > 0, 3, 2))
        rate = np.where(finite, rate, 0.0)

        def moment(order: int) -> Floats:
            def log_integrand(x: Floats) -> Floats:
                return np.asarray(order * np.log(x) + rate * x + self.log_intensity(x))

            return np.exp(log_tail_integral(self, log_integrand, self._shape(rate)))

        first, second = moment(1), moment(2)
        variance = 2 * (self.drift + first) + np.where(rate > 0, rate * second, 0.0)
        pace = np.where(rate > 0, rate * (self.drift + first), -self.profit)
        return pace, np.where(finite, variance, np.inf)

    def _shape(self, *arguments: Floats) -> Shape:
        return np.broadcast_shapes(self.batch_shape, *(np.shape(argument) for argument in arguments))


def log_discounted_length(rate: Floats, length: Floats) -> Floats:
    """The log of the integral of exp(−rate z) from 0 to `length`, for a rate of either sign."""
    exponent = np.abs(rate) * length
    value = log1mexp(-exponent) - np.log(np.abs(rate)) + np.where(rate < 0, exponent, 0.0)
    return np.where(rate == 0, np.log(length), value)
