"""A claim process less a share of a layer."""

from dataclasses import dataclass

import numpy as np

from estruin._support.arrays import Floats, stack_points
from estruin.levy.parts import ClaimProcess
from estruin.levy.retained import ClaimsOutsideLayer
from estruin.severity.base import TailOrder


@dataclass(frozen=True, eq=False, repr=False)
class ClaimsLessShareOfLayer(ClaimsOutsideLayer):
    """Of every claim, what lies outside the layer and the part `unplaced` of what lies in it."""

    gross: ClaimProcess
    unplaced: Floats

    def _kept(self, amounts: Floats) -> Floats:
        inside = np.clip(amounts - self.retention, 0.0, self.limit)
        return np.asarray(super()._kept(amounts) + np.where(self.unplaced > 0, self.unplaced * inside, 0.0))

    def _gross(self, x: Floats) -> Floats:
        """The largest claim that leaves x or less."""
        over = x - self.retention
        inside = np.where(self.unplaced > 0, np.minimum(over / self.unplaced, self.limit), self.limit)
        beyond = np.where(self._limited, np.maximum(over - self.unplaced * self.limit, 0.0), 0.0)
        return np.where(over < 0, x, self.retention + inside + beyond)

    def _log_intensity(self, x: Floats) -> Floats:
        gross = self._gross(x)
        return np.where(
            gross < np.inf, self.gross._log_intensity(np.where(gross < np.inf, gross, x)), -np.inf
        )

    def _log_excess(self, x: Floats) -> Floats:
        return np.log(self._layer(x, np.array(np.inf)))

    def _layer(self, start: Floats, end: Floats) -> Floats:
        start, end, top = self._gross(start), self._gross(end), self.retention + self.limit
        total = np.zeros(())
        for low, high, slope in (
            (0.0, self.retention, 1.0),
            (self.retention, top, self.unplaced),
            (top, np.inf, 1.0),
        ):
            first, last = np.clip(start, low, high), np.clip(end, low, high)
            present = (first < last) & (slope > 0)
            first, endless = np.where(present, first, 1.0), last == np.inf
            within = self.gross._layer(first, np.where(present & ~endless, last, first))
            total = total + np.where(
                present, slope * np.where(endless, np.exp(self.gross._log_excess(first)), within), 0.0
            )
        return total

    def _tail_order(self) -> TailOrder:
        decay, power = self.gross._tail_order()
        slope = np.where(self._limited, 1.0, self.unplaced)
        return TailOrder.of(decay / slope, power).where(slope > 0)

    def _knots(self) -> Floats:
        top = self.retention + np.where(self._limited, self.limit, 0.0)
        return self._kept(
            stack_points(self.gross._knots(), self.retention[None], top[None], shape=self.batch_shape)
        )
