"""The ascending ladder height process, from which every result of the theory follows."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from estruin._arrays import Batch, Floats, Mask, stack_points
from estruin.levy.integrals import log_tail_integral
from estruin.levy.parts import Part
from estruin.severity.base import TailOrder, heaviest


@dataclass(frozen=True, eq=False, repr=False)
class Ladder(Batch):
    """The subordinator that runs through the new maxima of losses less premium.

    Its Laplace exponent is κ(s) = q + d s + ∫ (1 − exp(−s x)) Π(dx), with the killing rate q, the drift d and
    the jump measure Π. With no income jumps, q is the expected yearly profit, d is half the Brownian variance,
    the density of Π at x is the rate of jumps above x, and s κ(s) is the Laplace exponent of the surplus
    (Klüppelberg, Kyprianou and Maller 2004, section 6).

    Methods take arguments whose last axes are the models'.
    """

    premium: Floats
    parts: tuple[Part, ...]

    @cached_property
    def killing(self) -> Floats:
        """q. Ruin is certain unless it is positive."""
        return np.asarray(self.premium - sum(part._mean() for part in self.parts))

    @cached_property
    def drift(self) -> Floats:
        """d."""
        return np.asarray(sum(part._half_variance() for part in self.parts))

    @cached_property
    def profitable(self) -> Mask:
        """Where ruin is not certain. A profit within rounding of zero is none."""
        return np.asarray(self.killing > 1e-14 * self.premium)

    @cached_property
    def total_rate(self) -> Floats:
        """κ(∞), which is infinite where ruin from no capital is immediate."""
        with_jumps = self.premium + sum(self._compensation(part) for part in self.parts)
        return np.where(self.drift > 0, np.inf, with_jumps)

    @staticmethod
    def _compensation(part: Part) -> Floats:
        """The drift that centres a part's jumps; claims have none, whatever their mean."""
        return np.where(part._mean() > 0, 0.0, np.exp(part._log_excess(np.zeros(()))))

    def log_density(self, x: Floats) -> Floats:
        """The log density of Π. It never rises."""
        return reduce(np.logaddexp, (part._log_intensity(x) for part in self.parts if part._sizes().size))

    def log_tail(self, x: Floats) -> Floats:
        """log Π(x, ∞)."""
        return reduce(np.logaddexp, (part._log_excess(x) for part in self.parts))

    def killing_beyond(self, limit: Floats) -> Floats:
        """q + Π(limit, ∞), which stays finite with an infinite mean."""
        return np.asarray(self.premium - sum(part._mean_up_to(limit) for part in self.parts))

    def has_moment(self, order: Floats | float) -> Mask:
        """Whether the large jumps have a finite moment of this order."""
        decay, power = self._tail_order()
        return np.asarray((decay > 0) | (order < power - 1))

    def has_exponential_moment(self, theta: Floats, order: float = 0.0) -> Mask:
        """Whether x^order exp(theta x) is integrable over the large jumps."""
        decay, power = self._tail_order()
        return np.asarray((theta < decay) | ((theta == decay) & (order < power - 1)))

    def growth(self, theta: Floats) -> Floats:
        """q − κ(−theta), which is inf where the exponential moment is."""
        finite = self.has_exponential_moment(theta)
        theta = np.where(finite, theta, 0.0)
        return np.where(finite, self.drift * theta + sum(part._growth(theta) for part in self.parts), np.inf)

    def slope(self, theta: Floats) -> Floats:
        """κ′(−theta) = d + ∫ x exp(theta x) Π(dx), the mean of the ladder tilted by theta."""
        finite = self.has_exponential_moment(theta, 1.0)
        theta = np.where(finite, theta, 0.0)
        shape = np.broadcast_shapes(theta.shape, self.batch_shape)
        jumps = log_tail_integral(self, lambda x: np.log(x) + theta * x + self.log_density(x), shape)
        return np.where(finite, self.drift + np.exp(jumps), np.inf)

    def _tail_order(self) -> TailOrder:
        return heaviest(part._tail_order() for part in self.parts)

    def _sizes(self) -> Floats:
        return stack_points(*(part._sizes() for part in self.parts), shape=self.batch_shape)

    def _knots(self) -> Floats:
        return stack_points(*(part._knots() for part in self.parts), shape=self.batch_shape)
