"""Reinsurance treaties, and the claims that they leave with the insurer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import (
    NOT_NEGATIVE,
    POSITIVE,
    Batch,
    Floats,
    Parameter,
    Range,
    outer,
    stack_points,
)
from estruin.levy.parts import ClaimProcess
from estruin.severity.base import TailOrder


@dataclass(frozen=True, eq=False, repr=False)
class Treaty(Batch, ABC):
    """A rule that shares each claim between the insurer and a reinsurer."""

    @abstractmethod
    def _kept(self, amounts: Floats) -> Floats: ...

    @abstractmethod
    def _apply(self, claims: ClaimProcess) -> ClaimProcess: ...

    def net(self, amounts: ArrayLike) -> Floats:
        """What the insurer keeps of each claim."""
        return outer(self._kept, NOT_NEGATIVE.check("The amounts", amounts), self.batch_shape)


@dataclass(frozen=True, eq=False, repr=False)
class QuotaShare(Treaty):
    """The insurer keeps the share `retained` of every claim."""

    retained: Parameter

    def __post_init__(self) -> None:
        self._accept(retained=Range("above 0 and at most 1", lambda x: (x > 0) & (x <= 1)))

    def _kept(self, amounts: Floats) -> Floats:
        return np.asarray(self.retained * amounts)

    def _apply(self, claims: ClaimProcess) -> ClaimProcess:
        return ScaledClaims(claims, self.retained)


@dataclass(frozen=True, eq=False, repr=False)
class ExcessOfLoss(Treaty):
    """The reinsurer pays the part of each claim above `retention`, and at most `limit` of it.

    `limit` is the width of the layer, as in "20 xs 5". Reinstatements are unlimited and free.

    >>> ExcessOfLoss(retention=5, limit=20).net([3, 10, 40]).tolist()
    [3.0, 5.0, 20.0]
    """

    retention: Parameter
    limit: Parameter = np.inf

    def __post_init__(self) -> None:
        self._accept(retention=POSITIVE, limit=Range("positive, or inf for no limit", lambda x: x > 0))

    def _kept(self, amounts: Floats) -> Floats:
        return np.asarray(
            np.minimum(amounts, self.retention) + np.fmax(amounts - self.retention - self.limit, 0.0)
        )

    def _apply(self, claims: ClaimProcess) -> ClaimProcess:
        return ClaimsOutsideLayer(claims, self)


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
    treaty: ExcessOfLoss

    def __post_init__(self) -> None:
        self._accept()

    @property
    def _limited(self) -> Floats:
        return np.asarray(np.isfinite(self.treaty.limit))

    def _above(self, x: Floats) -> Floats:
        """The gross claim that leaves x, or the retention if that is more. With no limit, a mere stand-in."""
        return np.asarray(
            np.maximum(x, self.treaty.retention) + np.where(self._limited, self.treaty.limit, 0.0)
        )

    def _log_intensity(self, x: Floats) -> Floats:
        below = x < self.treaty.retention
        return np.where(
            below | self._limited, self.gross._log_intensity(np.where(below, x, self._above(x))), -np.inf
        )

    def _log_excess(self, x: Floats) -> Floats:
        below = self.gross._layer(np.minimum(x, self.treaty.retention), self.treaty.retention)
        above = np.where(self._limited, self.gross._log_excess(self._above(x)), -np.inf)
        return np.logaddexp(np.log(below), above)

    def _layer(self, start: Floats, end: Floats) -> Floats:
        retention = self.treaty.retention
        below = self.gross._layer(np.minimum(start, retention), np.minimum(end, retention))
        return below + np.where(self._limited, self.gross._layer(self._above(start), self._above(end)), 0.0)

    def _mean_up_to(self, limit: Floats) -> Floats:
        return self._layer(np.zeros(()), limit)

    def _tail_order(self) -> TailOrder:
        return self.gross._tail_order().where(self._limited)

    def _sizes(self) -> Floats:
        return self.treaty._kept(stack_points(self.gross._sizes(), shape=self.batch_shape))

    def _knots(self) -> Floats:
        gross = stack_points(self.gross._knots(), self.treaty.retention[None], shape=self.batch_shape)
        return self.treaty._kept(gross)
