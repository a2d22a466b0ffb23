"""The parts of a risk process, each described by what it adds to the ladder."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from estruin._support.arrays import NOT_NEGATIVE, POSITIVE, Batch, Floats, Parameter
from estruin._support.docstrings import documented
from estruin._support.special import log1mexp
from estruin.levy.integrals import Outline, log_tail_integral
from estruin.severity.base import Formulas, Severity, TailOrder, require_severity


@dataclass(frozen=True, eq=False, repr=False)
class Part(Batch, ABC):
    """A Lévy process of losses with no jumps in the insurer's favour.

    Its jumps above x arrive at the rate N(x). That function is the density of the ladder's jumps, and its
    integral beyond x is the ladder's tail.
    """

    _has_jumps = True

    @abstractmethod
    def _log_intensity(self, x: Floats) -> Floats:
        """log N(x)."""

    @abstractmethod
    def _log_excess(self, x: Floats) -> Floats:
        """The log of the integral of N beyond x: the expected yearly losses in excess of x each."""

    @abstractmethod
    def _tail_order(self) -> TailOrder:
        """How N falls."""

    @abstractmethod
    def _sizes(self) -> Floats:
        """Typical jump sizes, shaped (points, ...)."""

    def _knots(self) -> Floats:
        return np.empty(0)

    def _outline(self) -> Outline:
        return Outline(self._sizes(), self._knots(), self._tail_order())

    def _growth(self, theta: Floats) -> Floats:
        """The integral of (exp(theta x) − 1) N(x), for a theta at which it is finite."""

        def log_integrand(x: Floats) -> Floats:
            return np.maximum(theta, 0.0) * x + log1mexp(-np.abs(theta) * x) + self._log_intensity(x)

        shape = np.broadcast_shapes(theta.shape, self.batch_shape)
        return np.asarray(np.sign(theta) * np.exp(log_tail_integral(self._outline(), log_integrand, shape)))

    def _discounted_mean(self, s: Floats) -> Floats:
        """−log E exp(−s × a year's jumps)/s, for s > 0. It is the mean at 0, and finite also if that is not."""
        return self._mean() + self._growth(-s)

    def _mean(self) -> Floats:
        """Expected losses a year."""
        return np.exp(self._log_excess(np.zeros(())))

    def _mean_up_to(self, limit: Floats) -> Floats:
        """Expected losses a year if every jump were capped at `limit`; finite also with an infinite mean."""
        return self._mean() - np.exp(self._log_excess(limit))

    def _half_variance(self) -> Floats:
        """Half the yearly variance of the Brownian part, which is the ladder's drift."""
        return np.zeros(())


@dataclass(frozen=True, eq=False, repr=False)
class ClaimProcess(Part, ABC):
    """A part that may stand as the claims of a risk process: it only ever jumps up."""

    def _discounted_mean(self, s: Floats) -> Floats:
        shape = np.broadcast_shapes(s.shape, self.batch_shape)
        return np.exp(
            log_tail_integral(self._outline(), lambda x: self._log_intensity(x) - s * x, shape, width=50 / s)
        )

    def _layer(self, start: Floats, end: Floats) -> Floats:
        """The integral of N from `start` to `end`: the expected yearly losses in that layer of each claim."""
        whole = np.exp(self._log_excess(start))
        from_above = whole - np.exp(self._log_excess(end))
        from_below = self._mean_up_to(end) - np.where(start > 0, self._mean_up_to(start), 0.0)
        return np.maximum(np.where(whole < self._mean_up_to(end), from_above, from_below), 0.0)


@dataclass(frozen=True, eq=False, repr=False)
class Perturbation(Part, ABC):
    """A part of mean zero that may perturb a risk process."""

    def _mean(self) -> Floats:
        return np.zeros(())


@documented(rate="Positive.", severity="A claim law, such as `Lognormal(0, 1)`.")
@dataclass(frozen=True, eq=False, repr=False)
class CompoundPoisson(ClaimProcess):
    """Jumps that arrive `rate` times a year, with independent sizes from the law `severity`."""

    rate: Parameter
    severity: Severity

    def __post_init__(self) -> None:
        require_severity("CompoundPoisson's severity", self.severity)
        self._accept(rate=POSITIVE)

    def _log_intensity(self, x: Floats) -> Floats:
        return np.asarray(np.log(self.rate) + Formulas(self.severity).logsf(x))

    def _log_excess(self, x: Floats) -> Floats:
        return np.asarray(np.log(self.rate) + Formulas(self.severity).log_stop_loss(x))

    def _mean_up_to(self, limit: Floats) -> Floats:
        return self._layer(np.zeros(()), limit)

    def _layer(self, start: Floats, end: Floats) -> Floats:
        return np.asarray(self.rate * Formulas(self.severity).layer(start, end))

    def _tail_order(self) -> TailOrder:
        return Formulas(self.severity).tail_order()

    def _sizes(self) -> Floats:
        return Formulas(self.severity).sizes()

    def _knots(self) -> Floats:
        return Formulas(self.severity).knots()


@documented(sigma="0 or more.")
@dataclass(frozen=True, eq=False, repr=False)
class Brownian(Perturbation):
    """A Brownian perturbation with variance sigma² a year. With it, ruin can come by creeping."""

    sigma: Parameter

    _has_jumps = False

    def __post_init__(self) -> None:
        self._accept(sigma=NOT_NEGATIVE)

    def _log_intensity(self, x: Floats) -> Floats:
        return np.array(-np.inf)

    def _log_excess(self, x: Floats) -> Floats:
        return np.array(-np.inf)

    def _growth(self, theta: Floats) -> Floats:
        return np.zeros(())

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(np.inf)

    def _sizes(self) -> Floats:
        return np.empty(0)

    def _half_variance(self) -> Floats:
        return np.asarray(self.sigma**2 / 2)
