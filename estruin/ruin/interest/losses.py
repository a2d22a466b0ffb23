"""A process that earns interest, as the solvers see it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn
from weakref import WeakKeyDictionary, proxy

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estruin._support.arrays import Floats, Indices, Mask, Shape, flatten
from estruin._support.checks import checked_horizon
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.ruin.exact.at_ruin import Ruin
from estruin.ruin.exact.curve import RuinCurve
from estruin.ruin.exact.exponent import Exponent
from estruin.ruin.exact.inversion import ALONE, LOOSE, Solution
from estruin.ruin.exact.solver import Shelf
from estruin.ruin.interest import ever
from estruin.ruin.interest.within import Within
from estruin.ruin.losses import LIGHT, SUBEXPONENTIAL, Losses

#: Within a horizon the digits of rare ruin are dear. At a posterior's tolerance they are owed only above this.
_LOOSE_FLOOR = 1e-3


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Earning(Ladder):
    """The ladder of the process without its `interest`."""

    interest: Floats


class InterestCurve(RuinCurve):
    """Models of the array that earn none are left to the usual solver."""

    def __init__(
        self, ladder: Earning, shape: Shape, horizon: float, rtol: float | None, shelf: Shelf | None
    ) -> None:
        super().__init__(ladder, shape, horizon, rtol, shelf)
        self.interest = flatten(ladder.interest, shape)
        self.certain &= self.interest == 0
        if horizon < math.inf and self.rtol >= LOOSE:
            self.log_floor = math.log(_LOOSE_FLOOR)
        self._galerkin: WeakKeyDictionary[Exponent, Within] = WeakKeyDictionary()

    def guess(self, rows: Indices, log_target: Floats) -> Floats:
        """Interest forgets what comes after some 1/interest years."""
        if self.horizon < math.inf:
            return super().guess(rows, log_target)
        years = 0.5 / max(self.interest.max(), 1e-6)
        return RuinCurve(self.solver.ladder, self.solver.shape, years, None).guess(rows, log_target)

    def _earning(
        self, exponent: Exponent, rows: Indices, top: Floats, shares: Floats, floor: Floats
    ) -> Solution:
        interest = _interest(exponent)
        floor = np.broadcast_to(np.maximum(floor, self.log_floor), (rows.size, shares.size))
        if self.horizon == math.inf:
            return ever.probability(exponent, rows, interest[rows], top, shares, floor)
        if exponent not in self._galerkin:
            self._galerkin[exponent] = Within(proxy(exponent), interest, self.horizon)
        capitals = np.outer(top, shares)
        found = self._galerkin[exponent].probability(
            np.repeat(rows, shares.size), capitals.ravel(), floor.ravel()
        )
        return Solution(*(part.reshape(capitals.shape) for part in found))

    def _along(
        self, exponent: Exponent, rows: Indices, top: Floats, shares: Floats, log_floor: float
    ) -> Solution:
        solution, some = Solution.exact(np.zeros((rows.size, shares.size))), _interest(exponent)[rows] > 0
        if some.any():
            solution.put(some, self._earning(exponent, rows[some], top[some], shares, np.array(log_floor)))
        if not some.all():
            solution.put(~some, super()._along(exponent, rows[~some], top[~some], shares, log_floor))
        return solution

    def _each(self, exponent: Exponent, rows: Indices, capital: Floats, log_floor: Floats) -> Solution:
        solution, some = Solution.exact(np.zeros(rows.size)), _interest(exponent)[rows] > 0
        if some.any():
            found = self._earning(exponent, rows[some], capital[some], ALONE, log_floor[some, None])
            solution.put(some, found.at((..., 0)))
        if not some.all():
            solution.put(~some, super()._each(exponent, rows[~some], capital[~some], log_floor[~some]))
        return solution


def _interest(exponent: Exponent) -> Floats:
    assert isinstance(exponent.ladder, Earning)
    return flatten(exponent.ladder.interest, (exponent.count,))


@dataclass(frozen=True, eq=False)
class InterestLosses(Losses):
    """It has no income jumps, and some of its models earn interest."""

    ladder: Earning

    @property
    def interest(self) -> Floats:
        return self.ladder.interest

    @property
    def earning(self) -> Mask:
        return np.asarray(flatten(self.interest, self.shape) > 0)

    @cached_property
    def without(self) -> Losses:
        return Losses(Ladder(self.ladder.premium, self.ladder.parts), None, self.shape)

    def refuse(self, what: str) -> NoReturn:
        raise InputError(
            f"{what} has no exact method with interest: use simulate, or leave the interest out."
        )

    def require_levy(self, what: str) -> None:
        self.refuse(what)

    def curve(self, horizon: float, rtol: float | None, shelf: Shelf | None = None) -> RuinCurve:
        return InterestCurve(self.ladder, self.shape, checked_horizon(horizon), rtol, shelf)

    def ruin(self, capital: ArrayLike, rtol: float | None) -> Ruin:
        self.refuse("A law at ruin")

    @cached_property
    def regimes(self) -> NDArray[np.str_]:
        names = np.where(flatten(self.ladder.order.decay, self.shape) == 0, SUBEXPONENTIAL, LIGHT)
        return np.where(self.earning, names, self.without.regimes)

    @cached_property
    def decay_rates(self) -> Floats:
        """The interest on a large capital outweighs any run of ordinary claims, so only the tail counts."""
        return np.where(self.earning, flatten(self.ladder.order.decay, self.shape), self.without.decay_rates)
