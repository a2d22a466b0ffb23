"""Claim processes with every claim scaled, or with a layer taken out of it."""

from dataclasses import dataclass

import numpy as np

from estruin._support.arrays import POSITIVE, Floats, Mask, Parameter, stack_points
from estruin.levy.parts import ClaimProcess
from estruin.severity.base import TailOrder


def outside_layer(amounts: Floats, retention: Floats, limit: Floats) -> Floats:
    """What lies under the retention, and what lies over the layer of width `limit` above it."""
    return np.asarray(np.minimum(amounts, retention) + np.fmax(amounts - retention - limit, 0.0))


def mean_in_layer(claims: ClaimProcess, start: Floats, end: Floats) -> Floats:
    """The expected yearly total of what lies between `start` and `end`, which may be inf, in each claim."""
    bounded = claims._layer(start, np.where(np.isinf(end), start, end))
    return (
        np.where(np.isinf(end), np.exp(claims._log_excess(start)), bounded)
        if np.isinf(end).any()
        else bounded
    )


@dataclass(frozen=True, eq=False, repr=False)
class ScaledClaims(ClaimProcess):
    """Every claim times `factor`."""

    gross: ClaimProcess
    factor: Parameter

    def __post_init__(self) -> None:
        self._accept(factor=POSITIVE)

    def _log_intensity(self, x: Floats) -> Floats:
        return self.gross._log_intensity(x / self.factor)

    def _log_excess(self, x: Floats) -> Floats:
        return np.asarray(np.log(self.factor) + self.gross._log_excess(x / self.factor))

    def _mean_up_to(self, limit: Floats) -> Floats:
        return np.asarray(self.factor * self.gross._mean_up_to(limit / self.factor))

    def _layer(self, start: Floats, end: Floats) -> Floats:
        return np.asarray(self.factor * self.gross._layer(start / self.factor, end / self.factor))

    def _tail_order(self) -> TailOrder:
        decay, power = self.gross._tail_order()
        return TailOrder.of(decay / self.factor, power)

    def _sizes(self) -> Floats:
        return np.asarray(stack_points(self.gross._sizes(), shape=self.batch_shape) * self.factor)

    def _knots(self) -> Floats:
        return np.asarray(stack_points(self.gross._knots(), shape=self.batch_shape) * self.factor)


@dataclass(frozen=True, eq=False, repr=False)
class ClaimsOutsideLayer(ClaimProcess):
    """What an excess of loss treaty leaves of every claim."""

    gross: ClaimProcess
    retention: Floats
    limit: Floats

    def __post_init__(self) -> None:
        self._accept()

    @property
    def _limited(self) -> Mask:
        return np.asarray(np.isfinite(self.limit))

    def _kept(self, amounts: Floats) -> Floats:
        return outside_layer(amounts, self.retention, self.limit)

    def _above(self, x: Floats) -> Floats:
        """The gross claim that leaves x, or the retention if that is more. With no limit, a mere stand-in."""
        return np.asarray(np.maximum(x, self.retention) + np.where(self._limited, self.limit, 0.0))

    def _log_intensity(self, x: Floats) -> Floats:
        below = x < self.retention
        return np.where(
            below | self._limited, self.gross._log_intensity(np.where(below, x, self._above(x))), -np.inf
        )

    def _log_excess(self, x: Floats) -> Floats:
        below = self.gross._layer(np.minimum(x, self.retention), self.retention)
        above = np.where(self._limited, self.gross._log_excess(self._above(x)), -np.inf)
        return np.logaddexp(np.log(below), above)

    def _layer(self, start: Floats, end: Floats) -> Floats:
        below = self.gross._layer(np.minimum(start, self.retention), np.minimum(end, self.retention))
        return below + np.where(self._limited, self.gross._layer(self._above(start), self._above(end)), 0.0)

    def _mean_up_to(self, limit: Floats) -> Floats:
        return self._layer(np.zeros(()), limit)

    def _tail_order(self) -> TailOrder:
        return self.gross._tail_order().where(self._limited)

    def _sizes(self) -> Floats:
        return self._kept(stack_points(self.gross._sizes(), shape=self.batch_shape))

    def _knots(self) -> Floats:
        gross = stack_points(self.gross._knots(), self.retention[None], shape=self.batch_shape)
        return self._kept(gross)
