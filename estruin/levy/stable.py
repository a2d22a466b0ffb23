"""Parts with infinitely many small jumps: the gamma process, and tempered and plain stable processes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from estruin._support.arrays import NOT_NEGATIVE, POSITIVE, Floats, Parameter, Range
from estruin._support.docstrings import documented
from estruin._support.special import gamma_mean_excess, scaled_upper_gamma
from estruin.errors import InputError
from estruin.levy.parts import ClaimProcess, Part, Perturbation
from estruin.severity.base import TailOrder


@dataclass(frozen=True, eq=False, repr=False)
class _TemperedPower(Part, ABC):
    """A part built on the function c x^(−1−index) exp(−decay x)."""

    @abstractmethod
    def _power_law(self) -> tuple[Floats, Floats, Floats]:
        """c, decay and index."""

    def _log_power(self, x: Floats) -> Floats:
        c, decay, index = self._power_law()
        return np.asarray(np.log(c) - special.xlogy(1 + index, x) - decay * x)

    def _log_power_beyond(self, x: Floats) -> Floats:
        """The log of the function's integral beyond x."""
        c, decay, index = self._power_law()
        value = np.log(c * scaled_upper_gamma(-index, decay * x)) - index * np.log(x) - decay * x
        whole = np.where(index < 0, np.log(c * special.gamma(-index)) + index * np.log(decay), np.inf)
        return np.where(x > 0, value, whole)

    def _power_growth(self, theta: Floats) -> Floats:
        """The integral of (exp(theta x) − 1) times the function, in a form that is smooth at index 0."""
        c, decay, index = self._power_law()
        span = -np.log1p(-theta / decay)
        tempered = decay**index * np.where(np.isinf(span), 1 / index, span * special.exprel(-index * span))
        return np.asarray(
            c * special.gamma(1 - index) * np.where(decay > 0, tempered, -((-theta) ** index) / index)
        )

    def _tail_order(self) -> TailOrder:
        _, decay, index = self._power_law()
        return TailOrder.of(decay, np.where(decay > 0, 1 + index, self._untempered_power(index)))

    def _untempered_power(self, index: Floats) -> Floats:
        return 1 + index

    def _sizes(self) -> Floats:
        c, decay, index = self._power_law()
        # With no tempering, the size of the largest jump of a year.
        return np.where(decay > 0, 1 / decay, c ** (1 / self._untempered_power(index)))[None]


@dataclass(frozen=True, eq=False, repr=False)
class _Subordinator(_TemperedPower, ABC):
    """Jumps whose Lévy density is the tempered power."""

    def _untempered_power(self, index: Floats) -> Floats:
        return index

    def _log_intensity(self, x: Floats) -> Floats:
        return self._log_power_beyond(x)

    def _mean(self) -> Floats:
        c, decay, index = self._power_law()
        return np.asarray(c * special.gamma(1 - index) * decay ** (index - 1))

    def _mean_up_to(self, limit: Floats) -> Floats:
        c, decay, index = self._power_law()
        share = special.gammainc(1 - index, decay * limit)
        below = np.where(decay > 0, self._mean() * share, c * limit ** (1 - index) / (1 - index))
        return np.asarray(below + limit * np.exp(self._log_intensity(limit)))

    def _log_excess(self, x: Floats) -> Floats:
        _, decay, index = self._power_law()
        z = decay * x
        near = np.log(self._mean() * special.gammaincc(1 - index, z) - x * np.exp(self._log_intensity(x)))
        far = self._log_intensity(x) + np.log(gamma_mean_excess(-index, np.maximum(z, 2.0)) / decay)
        return np.asarray(np.select([z == 0, z < 2], [np.log(self._mean()), near], far))

    def _growth(self, theta: Floats) -> Floats:
        return np.where(theta == 0, 0.0, self._power_growth(theta) / theta - self._mean())

    def _discounted_mean(self, s: Floats) -> Floats:
        return -self._power_growth(-s) / s


@documented(rate="Positive, per unit of money.")
@dataclass(frozen=True, eq=False, repr=False)
class GammaProcess(_Subordinator, ClaimProcess):
    """Claims with Lévy density shape · exp(−rate x)/x. A year's total is Gamma(shape, rate)."""

    shape: Parameter
    rate: Parameter

    def __post_init__(self) -> None:
        self._accept(shape=POSITIVE, rate=POSITIVE)

    def _power_law(self) -> tuple[Floats, Floats, Floats]:
        return self.shape, self.rate, np.zeros(())


@documented(c="Positive.", decay="0 or more, per unit of money.", index="At least 0 and below 1.")
@dataclass(frozen=True, eq=False, repr=False)
class TemperedStable(_Subordinator, ClaimProcess):
    """Claims with Lévy density c x^(−1−index) exp(−decay x), for 0 ≤ index < 1.

    Index 0 is the gamma process, and index ½ the inverse Gaussian process. With decay 0 the mean is infinite.
    """

    c: Parameter
    decay: Parameter
    index: Parameter

    def __post_init__(self) -> None:
        index = Range("at least 0 and below 1", lambda x: (x >= 0) & (x < 1))
        self._accept(c=POSITIVE, decay=NOT_NEGATIVE, index=index)
        if np.any((self.decay == 0) & (self.index == 0)):
            raise InputError("TemperedStable's decay and index cannot both be 0.")

    def _power_law(self) -> tuple[Floats, Floats, Floats]:
        return self.c, self.decay, self.index


@dataclass(frozen=True, eq=False, repr=False)
class _Centred(_TemperedPower, ABC):
    """Jumps, less their mean, of which those above x arrive at the rate of the tempered power."""

    def _log_intensity(self, x: Floats) -> Floats:
        return self._log_power(x)

    def _log_excess(self, x: Floats) -> Floats:
        return self._log_power_beyond(x)

    def _growth(self, theta: Floats) -> Floats:
        return self._power_growth(theta)

    def _mean(self) -> Floats:
        return np.zeros(())


@documented(index="Above 1 and below 2.")
@dataclass(frozen=True, eq=False, repr=False)
class Stable(_Centred, Perturbation):
    """A perturbation of mean zero whose jumps lower the surplus: log E exp(s Z₁) = (scale·s)^index, 1 < index < 2."""

    index: Parameter
    scale: Parameter

    def __post_init__(self) -> None:
        self._accept(index=Range("above 1 and below 2", lambda x: (x > 1) & (x < 2)), scale=POSITIVE)

    def _power_law(self) -> tuple[Floats, Floats, Floats]:
        c = self.scale**self.index * (self.index - 1) / special.gamma(2 - self.index)
        return c, np.zeros(()), self.index - 1


@dataclass(frozen=True, eq=False, repr=False)
class GtscJumps(_Centred):
    """The jumps of a GTSC process, less their mean; see `RiskProcess.gtsc`."""

    c: Parameter
    alpha: Parameter
    rho: Parameter

    def __post_init__(self) -> None:
        rho = Range("at least −1 and below 1", lambda x: (x >= -1) & (x < 1))
        self._accept(c=POSITIVE, alpha=NOT_NEGATIVE, rho=rho)
        if np.any((self.alpha == 0) & (self.rho <= 0)):
            raise InputError("A GTSC process needs alpha > 0 when rho ≤ 0.")

    def _power_law(self) -> tuple[Floats, Floats, Floats]:
        return self.c, self.alpha, self.rho


@documented(index="Above 0 and below 1.")
@dataclass(frozen=True, eq=False, repr=False)
class StableSubordinator(_Subordinator):
    """Income of infinite mean: log E exp(−s I₁) = −(scale·s)^index, 0 < index < 1.

    It can outgrow claims of infinite mean, so that ruin is not certain.
    """

    index: Parameter
    scale: Parameter

    def __post_init__(self) -> None:
        self._accept(index=Range("above 0 and below 1", lambda x: (x > 0) & (x < 1)), scale=POSITIVE)

    def _power_law(self) -> tuple[Floats, Floats, Floats]:
        return self.index * self.scale**self.index / special.gamma(1 - self.index), np.zeros(()), self.index
