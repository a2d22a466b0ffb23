"""A walk as the solvers see it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, POSITIVE, Floats, Indices, Mask, flatten, quietly, take
from estruin._support.checks import checked_horizon
from estruin.errors import InputError
from estruin.ruin.exact.at_ruin import Ruin
from estruin.ruin.exact.curve import RuinCurve
from estruin.ruin.exact.loss import FinalLoss
from estruin.ruin.exact.solver import Shelf, tolerance
from estruin.ruin.losses import CERTAIN, Losses
from estruin.ruin.walks.curve import WalkCurve
from estruin.ruin.walks.heights import WalkRuin
from estruin.ruin.walks.loss import CountedLoss
from estruin.ruin.walks.steps import ClaimSteps, Steps

#: The contour lies this share of the way to the decay rate of ruin. Nearer, the tail's table would have to be deeper.
_TILT = 0.75


@dataclass(frozen=True, eq=False)
class WalkLosses(Losses):
    """`ladder` is its steps, and it has no income jumps."""

    ladder: Steps

    def refuse(self, what: str) -> NoReturn:
        kind = "for a random walk" if self.ladder.counted else "with renewal arrivals"
        raise InputError(f"{what} has no exact method {kind}: use simulate(capital, horizon).")

    def require_levy(self, what: str) -> None:
        self.refuse(what)

    @cached_property
    @quietly
    def tilted(self) -> Steps:
        rates = self.decay_rates.reshape(self.shape)
        return replace(self.ladder, contour=_TILT * np.where(np.isfinite(rates), rates, 0.0))

    def _checked(self, horizon: float) -> float:
        if self.ladder.counted and horizon < math.inf and horizon % 1:
            raise InputError(f"A random walk's horizon counts periods, and must be whole, not {horizon:g}.")
        return checked_horizon(horizon)

    def curve(self, horizon: float, rtol: float | None, shelf: Shelf | None = None) -> RuinCurve:
        return WalkCurve(
            self.tilted if horizon == math.inf else self.ladder, self.shape, self._checked(horizon), rtol
        )

    def discounted_curve(self, discount: float, rtol: float | None) -> RuinCurve:
        return WalkCurve(self.tilted, self.shape, math.inf, rtol, discount)

    def ruin(self, capital: ArrayLike, rtol: float | None) -> Ruin:
        capitals = NOT_NEGATIVE.check("capital", capital)
        if np.any(self.regimes == CERTAIN):
            self.refuse("A law at ruin with no net profit")
        if np.any(self.ladder.safe):
            raise InputError(
                "No claim exceeds the premium that comes before it, so there is no ruin to describe."
            )
        return WalkRuin(self.tilted, self.shape, capitals, tolerance(rtol, 1e-5))

    def final_loss(self, horizon: float, rtol: float | None, shelf: Shelf | None = None) -> FinalLoss:
        horizon = self._checked(float(POSITIVE.check("horizon", horizon)))
        if isinstance(self.ladder, ClaimSteps):
            return CountedLoss(self.ladder, self.shape, horizon, rtol)
        return FinalLoss(self.ladder, self.shape, horizon, rtol, shelf)

    def survives(self) -> Mask:
        return np.asarray(super().survives() | (flatten(self.ladder.safe, self.shape) > 0))

    def _gap(self, models: Indices, theta: Floats) -> Floats:
        steps = take(self.ladder, models, self.shape)
        losses, gains = steps.cumulants(theta)
        return np.where(steps.safe, -1.0, np.log(losses / gains))
