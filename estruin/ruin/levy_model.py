"""A `RiskProcess` as a `Model`."""

import math
from dataclasses import dataclass, field
from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from estruin._support.arrays import Floats, Indices, flatten, quietly, take
from estruin.ruin.exact.solver import Shelf
from estruin.ruin.exact.survival import Loss, Survival
from estruin.ruin.model import Model
from estruin.ruin.process import RiskProcess
from estruin.ruin.surplus import Surplus
from estruin.ruin.walks.steps import RenewalSteps


@dataclass(frozen=True, eq=False)
class LevyModel(Model):
    """A `RiskProcess`, or one that is sampled, whose parameters have one axis."""

    _process: Surplus
    _shelf: Shelf = field(default_factory=dict)

    @property
    @quietly
    def profit(self) -> Floats:
        return self._process._losses.profit / getattr(self._process, "period", 1.0)

    @property
    @quietly
    def variance(self) -> Floats:
        losses = self._process._losses
        if isinstance(losses.ladder, RenewalSteps):
            return flatten(losses.ladder.tilted_moments(np.zeros(()))[1], losses.shape)
        return flatten(2 * losses.ladder.slope(np.zeros(())), losses.shape)

    @property
    def regimes(self) -> NDArray[np.str_]:
        return self._process._losses.regimes

    @quietly
    def ruin_curve(self, horizon: float, rtol: float) -> Survival:
        return self._process._losses.curve(horizon, rtol, self._shelf)

    @quietly
    def final_loss(self, horizon: float, rtol: float) -> Loss:
        return self._process._losses.final_loss(horizon, rtol, self._shelf)

    def pick(self, rows: Indices, more_premium: Floats | float = 0.0) -> Model:
        return LevyModel(take(self._process, rows)._earning(more_premium))

    def process(self, wanted: str) -> RiskProcess:
        return cast(RiskProcess, self._process)

    @quietly
    def danger(self, capital: float, horizon: float) -> Floats:
        """Ruin by one large claim, plus ruin by a diffusion of the others.

        Over 0 it goes on to rank the models with no net profit by their loss.
        """
        ladder = self._process._losses.whole
        sizes = capital * np.geomspace(1e-6, 1, 15)[:, None]
        spread = 2 * np.trapezoid(sizes**2 * np.exp(ladder.log_intensity(sizes)), np.log(sizes), axis=0)
        variance, profit = 2 * ladder.drift + spread, ladder.profit
        one_claim = ladder.log_excess(sizes[-1]) - np.log(np.maximum(profit, 0.0))
        if horizon == math.inf and (interest := self._process._losses.interest.max()):
            # Interest soon makes good what the first years have not ruined.
            horizon = 0.5 / interest
        if horizon == math.inf:
            both = np.minimum(np.logaddexp(one_claim, -2 * profit * capital / variance), 0.0)
            return np.where(profit > 0, np.maximum(both, -1e300), 1 - np.arctan(profit / capital))
        gain, scale = horizon * ladder.premium_less_layer(sizes[-1]), np.sqrt(variance * horizon)
        many = np.logaddexp(
            log_ndtr(-(capital + gain) / scale),
            log_ndtr((gain - capital) / scale) - 2 * gain * capital / scale**2,
        )
        soon = math.log(horizon) + ladder.log_intensity(capital + np.maximum(gain, 0.0) / 2)
        return np.asarray(np.nan_to_num(np.logaddexp(np.fmin(one_claim, soon), many), nan=-1e300))
