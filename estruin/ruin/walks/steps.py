"""The step of a walk, claims less premium, with the transform φ(z, δ) = E exp(−z × step − δ × its duration).

Each kind of step is also the ladder of the Lévy process with the same yearly claims and premium, which has the walk's
profit, the order of its tail and, for heavy tails, its limit theorems.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from estruin._support.arrays import Complexes, Floats, Indices, Mask, Shape, flatten, stack_points, take
from estruin.levy.integrals import log_tail_integral
from estruin.levy.ladder import Ladder
from estruin.levy.parts import ClaimProcess, CompoundPoisson
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.loss import least_losses
from estruin.severity.base import Formulas, Severity, TailOrder

#: Loss laws are taken to start where so little lies below.
_NOTHING = 1e-18


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Steps(Ladder, ABC):
    """`contour` is the rate θ ≥ 0 on whose line, Re z = −θ, ruin ever is factorised."""

    contour: Floats = field(default_factory=lambda: np.zeros(()))

    #: Whether time is counted in steps.
    counted = True

    @property
    def duration(self) -> Floats:
        """The mean time of a step."""
        return np.ones(())

    @property
    def wait_power(self) -> Floats:
        """The index of the tail of that time."""
        return np.array(np.inf)

    @property
    def sharp(self) -> bool:
        """Whether some one gain between claims has a probability, so that φ oscillates for ever."""
        return True

    @property
    def safe(self) -> Mask:
        """Where no step is a loss."""
        return np.asarray(self.log_outline(np.zeros(()))[0] == -np.inf)

    @property
    def shift(self) -> Floats:
        """What a claim must exceed before it makes a step a loss."""
        return np.zeros(())

    @property
    def outline_knots(self) -> Floats:
        return np.maximum(self.knots - self.shift, 0.0)

    def log_outline(self, x: Floats) -> tuple[Floats, Floats]:
        """The log of a function that falls about as the ladder heights' tail does, and its rate of falling."""
        tail = self.log_excess(x + self.shift)
        return tail, np.exp(self.log_intensity(x + self.shift) - tail)

    def tilted_moments(self, rate: Floats) -> tuple[Floats, Floats]:
        decay, power = self.order
        finite = ((decay > rate) | (power > np.where(rate > 0, 3, 2))) & ((rate > 0) | (self.wait_power > 2))
        pace, variance, _ = self.tilted(np.where(finite, rate, 0.0))
        return np.where(rate > 0, pace, -self.profit), np.where(finite, variance, np.inf)

    def jumps_of_ruin(self, shape: Shape, horizon: float) -> tuple[Floats, Floats]:
        """Capitals that some claims of the heaviest atom use up exactly at a period's end, and their log chances."""
        knots = stack_points(self.knots, shape=shape)
        masses = np.exp(self.log_intensity(knots * (1 - 1e-12))) - np.exp(
            self.log_intensity(knots * (1 + 1e-12))
        )
        heaviest = np.argmax(np.nan_to_num(masses * knots**2), axis=0)[None]
        size, mass = (np.take_along_axis(each, heaviest, axis=0) for each in (knots, masses))
        claims, periods = (each.reshape(-1, 1) for each in np.mgrid[1:9, 1 : min(horizon, 8) + 1])
        return claims * size - periods * self.total_rate, self._log_chance(claims, periods, mass)

    def _log_chance(self, claims: Floats, periods: Floats, mass: Floats) -> Floats:
        return np.where(claims == periods, claims * np.log(mass), -np.inf)

    def log_quiet(self, z: Complexes) -> Complexes:
        """The log of the part of φ that is from periods with no claim. `one_less` is divided by 1 less it.

        That belongs to the descending factor, and would oscillate at every frequency.
        """
        return np.array(-np.inf + 0j)

    @abstractmethod
    def length(self, exponent: Exponent, rows: Indices) -> Floats:
        """About the largest gain of a step, if that is `sharp`, and else the mean gain between claims."""

    @abstractmethod
    def one_less(
        self, exponent: Exponent, rows: Indices, z: Complexes, jumps: Complexes, rates: Complexes
    ) -> Complexes:
        """1 − φ, shaped (rows, rates, 2, points): at z, which is shaped (rows, points), and at its conjugate.

        `jumps` are the exponent's at z.
        """

    @abstractmethod
    def cumulants(self, theta: Floats) -> tuple[Floats, Floats]:
        """Two positive numbers whose difference is log φ(−theta, 0)."""

    @abstractmethod
    def log_tail_factor(self, theta: Floats) -> Floats:
        """The log of the limit of P(step > x)/N(x), for a convolution-equivalent tail with the decay theta."""

    @abstractmethod
    def tilted(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        """Under the tilt theta: the mean and the variance of the loss for each unit of time, and the mean duration."""


def _tilted_moments(law: Severity, theta: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of a law after its tilt by exp(theta x)."""
    jumps = Ladder.of(CompoundPoisson(1.0, law))
    shape = np.broadcast_shapes(theta.shape, law.batch_shape)

    def integral(order: int) -> Floats:
        return np.exp(
            log_tail_integral(jumps, lambda x: order * np.log(x) + theta * x + jumps.log_intensity(x), shape)
        )

    plain, first, second = map(integral, range(3))
    mass, square = 1 + theta * plain, 2 * first + np.where(theta == 0, 0.0, theta * second)
    mean = (plain + np.where(theta == 0, 0.0, theta * first)) / mass
    return mean, square / mass - mean**2


def wait_transforms(waits: Severity, s: Complexes, rtol: float) -> tuple[Complexes, Complexes]:
    """E exp(−s × a wait), and 1 less that. The first axis of s runs over the models."""
    rows = np.arange(len(s))
    log_transform = Formulas(take(waits, rows.reshape((-1,) + (1,) * (s.ndim - 1)))).log_transform(s)
    if log_transform is not None:
        rest = -np.expm1(log_transform)
        return 1 - rest, rest
    flat = s.reshape(len(s), -1)
    jumps = Ladder.of(CompoundPoisson(1.0, waits))
    table = Exponent(Ladder(2 * jumps.mean, jumps.parts), rows.size, rtol / 10)
    table.cover(
        rows, 1 / np.abs(flat).max(axis=1), np.maximum(1e9 / np.abs(flat).min(axis=1), 1e7 * table.size)
    )
    rest = (flat * (table.whole(rows)[:, None] - table.scattered(rows, flat))).reshape(s.shape)
    return 1 - rest, rest


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ClaimSteps(Steps):
    """One claim a period."""

    severity: Severity

    @classmethod
    def of_law(cls, premium: Floats, loss: Severity) -> ClaimSteps:
        return cls(premium, (CompoundPoisson(1.0, loss),), severity=loss)

    @property
    def shift(self) -> Floats:
        return self.premium

    def length(self, exponent: Exponent, rows: Indices) -> Floats:
        some = take(self, rows)
        least, usual = (Formulas(some.severity).inverse(np.log1p(-np.array(q))) for q in (_NOTHING, 0.5))
        spread = np.where(some.premium > least, some.premium - least, np.maximum(usual - least, some.premium))
        return flatten(spread, rows.shape)

    def gains(
        self, rows: Indices, z: Complexes, rates: Complexes, rtol: float
    ) -> tuple[Complexes, Complexes]:
        """E exp(z × the premium of a step − δ × its duration), and 1 less that."""
        power = flatten(take(self, rows).premium, rows.shape)[:, None, None, None] * z - rates
        return np.exp(power), -np.expm1(power)

    def one_less(
        self, exponent: Exponent, rows: Indices, z: Complexes, jumps: Complexes, rates: Complexes
    ) -> Complexes:
        loss = (
            z
            * (exponent.whole(rows)[:, None] - jumps)
            * flatten(take(self, rows).duration, rows.shape)[:, None]
        )
        kept, lost = self.gains(rows, _both(z), rates[..., None, None], exponent.rtol)
        return np.asarray(lost + kept * _both(loss))

    def _log_gain(self, theta: Floats) -> Floats:
        """−log E exp(−theta × the premium of a step)."""
        return np.asarray(theta * self.premium)

    def cumulants(self, theta: Floats) -> tuple[Floats, Floats]:
        return np.log1p(theta * (self.mean + self.growth(theta)) * self.duration), self._log_gain(theta)

    def log_tail_factor(self, theta: Floats) -> Floats:
        return np.asarray(np.log(self.duration) - self._log_gain(theta))

    def tilted(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        mean, variance = _tilted_moments(self.severity, theta)
        return mean - self.premium, variance, np.ones(())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RenewalSteps(ClaimSteps):
    """From one claim to the next."""

    waits: Severity

    counted = False
    _handed_on = ("profit", "duration")

    @classmethod
    def of_laws(cls, premium: Floats, waits: Severity, severity: Severity) -> RenewalSteps:
        return cls(premium, (CompoundPoisson(1 / waits.mean(), severity),), severity=severity, waits=waits)

    @cached_property
    def duration(self) -> Floats:
        return np.exp(Formulas(self.waits).log_stop_loss(np.zeros(())))

    @property
    def wait_power(self) -> Floats:
        decay, power = Formulas(self.waits).tail_order()
        return np.where(decay > 0, np.inf, power)

    @cached_property
    def sharp(self) -> bool:
        return bool(np.any(self.wait_atom > 0))

    @property
    def wait_atom(self) -> Floats:
        """The largest probability of any one wait above 0."""
        knots, logsf = Ladder.of(CompoundPoisson(1.0, self.waits)).knots, Formulas(self.waits).logsf
        falls = np.exp(logsf(knots * (1 - 1e-12))) - np.exp(logsf(knots))
        return np.asarray(np.where(falls > 1e-6, falls, 0.0).max(axis=0, initial=0.0))

    @property
    def shift(self) -> Floats:
        if not self.sharp:
            return np.zeros(())
        return np.asarray(self.premium * Formulas(self.waits).inverse(np.array(-_NOTHING)))

    def length(self, exponent: Exponent, rows: Indices) -> Floats:
        some = take(self, rows)
        return flatten(some.premium * some.duration, rows.shape)

    def gains(
        self, rows: Indices, z: Complexes, rates: Complexes, rtol: float
    ) -> tuple[Complexes, Complexes]:
        some = take(self, rows)
        s = rates - flatten(some.premium, rows.shape)[:, None, None, None] * z
        return wait_transforms(some.waits, s, rtol)

    def _log_gain(self, theta: Floats) -> Floats:
        s = np.asarray(theta * self.premium)
        if (known := Formulas(self.waits).log_transform(s + 0j)) is not None:
            return np.asarray(-known.real)
        return -np.log1p(-np.minimum(s * Ladder.of(CompoundPoisson(1.0, self.waits)).discounted_mean(s), 1.0))

    def tilted(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        mean, variance = _tilted_moments(self.severity, theta)
        wait, spread = _tilted_moments(self.waits, -theta * self.premium)
        return mean / wait - self.premium, (variance + spread * (mean / wait) ** 2) / wait, wait


@dataclass(frozen=True, eq=False, repr=False)
class _Period(ClaimProcess):
    """All parts of a ladder, with `period` years as the unit of time."""

    ladder: Ladder
    period: Floats

    def _log_intensity(self, x: Floats) -> Floats:
        return np.log(self.period) + self.ladder.log_intensity(x)

    def _log_excess(self, x: Floats) -> Floats:
        return np.log(self.period) + self.ladder.log_excess(x)

    def _mean(self) -> Floats:
        return self.period * self.ladder.mean

    def _mean_up_to(self, limit: Floats) -> Floats:
        return self.period * (self.ladder.premium - self.ladder.premium_less_layer(limit))

    def _growth(self, theta: Floats) -> Floats:
        return self.period * (self.ladder.growth(theta) - self.ladder.drift * theta)

    def _half_variance(self) -> Floats:
        return self.period * self.ladder.drift

    def _tail_order(self) -> TailOrder:
        return self.ladder.order

    def _sizes(self) -> Floats:
        return stack_points(self.ladder.sizes, shape=self.batch_shape)

    def _knots(self) -> Floats:
        return stack_points(self.ladder.knots, shape=self.batch_shape)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampledSteps(Steps):
    """A Lévy process from the end of one period to the next."""

    yearly: Ladder
    period: Floats

    @classmethod
    def of_process(cls, ladder: Ladder, period: Floats) -> SampledSteps:
        return cls(period * ladder.premium, (_Period(ladder, period),), yearly=ladder, period=period)

    @cached_property
    def total_rate(self) -> Floats:
        return self.period * self.yearly.total_rate

    @cached_property
    def sharp(self) -> bool:
        """With many claims in a period, φ dies out by itself."""
        return bool(np.any(self.log_intensity(self.sizes.min(axis=0) / 4) < np.log(30)))

    def length(self, exponent: Exponent, rows: Indices) -> Floats:
        least = least_losses(exponent, rows, 1.0)
        return np.asarray(np.maximum(-least[0], 4 * (least[1] - least[0])))

    def one_less(
        self, exponent: Exponent, rows: Indices, z: Complexes, jumps: Complexes, rates: Complexes
    ) -> Complexes:
        kappa = exponent.base[rows, None] + exponent.drift[rows, None] * z + jumps
        whole, some = -np.expm1(_both(z * kappa) - rates[..., None, None]), take(self, rows)
        return np.asarray(whole / (1 - np.exp(_both(some.log_quiet(z.T).T) - rates[..., None, None])))

    def log_quiet(self, z: Complexes) -> Complexes:
        rate = np.exp(self.log_intensity(np.zeros(())))
        return np.where(
            np.isfinite(rate) & (self.drift == 0), np.nan_to_num(self.total_rate) * z - rate, -np.inf
        )

    def _log_chance(self, claims: Floats, periods: Floats, mass: Floats) -> Floats:
        quiet = self.log_quiet(np.zeros((), dtype=complex)).real
        return np.asarray(periods * quiet + claims * np.log(mass * periods) - gammaln(claims + 1))

    def cumulants(self, theta: Floats) -> tuple[Floats, Floats]:
        return theta * self.growth(theta), theta * self.profit

    def log_tail_factor(self, theta: Floats) -> Floats:
        return np.subtract(*self.cumulants(theta))

    def tilted(self, theta: Floats) -> tuple[Floats, Floats, Floats]:
        return *Ladder.tilted_moments(self, theta), np.ones(())

    def log_outline(self, x: Floats) -> tuple[Floats, Floats]:
        """Many bounded claims can sum to any amount."""
        tail, fall = super().log_outline(x)
        bounded = np.isinf(self.order.decay)
        return np.where(bounded, 0.0, tail), np.where(bounded, 0.0, fall)

    @property
    def outline_knots(self) -> Floats:
        return np.empty(0)


def _both(values: Complexes) -> Complexes:
    """Values shaped (rows, points) and their conjugates, shaped (rows, 1, 2, points)."""
    return np.stack([values, values.conj()], axis=1)[:, None]
