"""Parts that a real book adds to its claims: events beside them, policy limits, and good and bad years."""

from dataclasses import dataclass, field

import numpy as np

from estruin._support.arrays import LISTING, NOT_NEGATIVE, POSITIVE, Floats, Parameter, stack_points
from estruin.levy.parts import ClaimProcess, Perturbation
from estruin.severity.base import TailOrder, heaviest


@dataclass(frozen=True, eq=False, repr=False)
class SumOfClaims(ClaimProcess):
    """The jumps of two independent processes."""

    first: ClaimProcess
    second: ClaimProcess

    def _log_intensity(self, x: Floats) -> Floats:
        return np.logaddexp(self.first._log_intensity(x), self.second._log_intensity(x))

    def _log_excess(self, x: Floats) -> Floats:
        return np.logaddexp(self.first._log_excess(x), self.second._log_excess(x))

    def _mean_up_to(self, limit: Floats) -> Floats:
        return self.first._mean_up_to(limit) + self.second._mean_up_to(limit)

    def _layer(self, start: Floats, end: Floats) -> Floats:
        return self.first._layer(start, end) + self.second._layer(start, end)

    def _tail_order(self) -> TailOrder:
        return heaviest([self.first._tail_order(), self.second._tail_order()])

    def _sizes(self) -> Floats:
        return stack_points(self.first._sizes(), self.second._sizes(), shape=self.batch_shape)

    def _knots(self) -> Floats:
        return stack_points(self.first._knots(), self.second._knots(), shape=self.batch_shape)


@dataclass(frozen=True, eq=False, repr=False)
class LimitedClaims(ClaimProcess):
    """Each claim is capped at one of the ascending `limits`, drawn with the probabilities `shares`. inf is no limit."""

    gross: ClaimProcess
    limits: Floats = field(metadata=LISTING)
    shares: Floats = field(metadata=LISTING)

    def _log_intensity(self, x: Floats) -> Floats:
        beyond = np.append(np.cumsum(self.shares[::-1])[::-1], 0.0)
        return np.asarray(
            self.gross._log_intensity(x) + np.log(beyond[np.searchsorted(self.limits, x, "right")])
        )

    def _layer(self, start: Floats, end: Floats) -> Floats:
        pairs = zip(self.limits, self.shares, strict=True)
        return np.asarray(
            sum(share * self.gross._layer(np.minimum(start, x), np.minimum(end, x)) for x, share in pairs)
        )

    def _log_excess(self, x: Floats) -> Floats:
        return np.log(self._layer(x, np.array(np.inf)))

    def _mean_up_to(self, limit: Floats) -> Floats:
        return self._layer(np.zeros(()), limit)

    def _tail_order(self) -> TailOrder:
        return self.gross._tail_order().where(self.limits[-1] == np.inf)

    def _sizes(self) -> Floats:
        return np.asarray(np.minimum(self.gross._sizes(), self.limits[-1]))

    def _knots(self) -> Floats:
        knots = stack_points(self.gross._knots(), self.limits[self.limits < np.inf], shape=self.batch_shape)
        return np.asarray(np.minimum(knots, self.limits[-1]))


@dataclass(frozen=True, eq=False, repr=False)
class Swings(Perturbation):
    """Exponential jumps of mean `size`, less their mean, with a given variance a year.

    They stand for a factor on the year's claims that is drawn afresh each year: a Lévy part can have its variance
    and its skew. Unlike a Brownian part, they leave the deficit at ruin a jump's.
    """

    variance: Parameter
    size: Parameter

    def __post_init__(self) -> None:
        self._accept(variance=NOT_NEGATIVE, size=POSITIVE)

    @classmethod
    def of(cls, relative_variance: Floats, mean: float, squares: float) -> "Swings":
        """For a lognormal factor on a rate of claims whose amounts, and their squares, sum to so much a year."""
        v = relative_variance
        return cls(v * mean**2, squares / mean + v * (1 + v / 3) * mean)

    def _log_intensity(self, x: Floats) -> Floats:
        return np.asarray(np.log(self.variance / 2 / self.size**2) - x / self.size)

    def _log_excess(self, x: Floats) -> Floats:
        return np.asarray(self._log_intensity(x) + np.log(self.size))

    def _growth(self, theta: Floats) -> Floats:
        return np.where(self.variance > 0, self.variance / 2 * theta / (1 - theta * self.size), 0.0)

    def _tail_order(self) -> TailOrder:
        return TailOrder.of(1 / self.size, 0.0).where(self.variance > 0)

    def _sizes(self) -> Floats:
        return np.asarray(self.size[None])
