"""A Lévy risk process as the solvers see it: its ladder and its income, its regime, and which solver serves."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estruin._support.arrays import NOT_NEGATIVE, POSITIVE, Floats, Indices, Shape, flatten, quietly, take
from estruin._support.checks import checked_horizon
from estruin._support.roots import crossing
from estruin.errors import InputError
from estruin.levy.descent import discounted, towards_ruin, with_income
from estruin.levy.ladder import Ladder
from estruin.levy.parts import CompoundPoisson
from estruin.levy.stable import StableSubordinator
from estruin.ruin.exact.at_ruin import Ruin
from estruin.ruin.exact.curve import RuinCurve
from estruin.ruin.exact.loss import FinalLoss
from estruin.ruin.exact.solver import Shelf
from estruin.severity import Exponential

CRAMER, EQUIVALENT, SUBEXPONENTIAL = "cramer", "convolution-equivalent", "subexponential"
BOUNDARY, CERTAIN, LIGHT = "boundary", "certain-ruin", "light-tailed"
#: Within this share of the profit, the exponential moment is known no better than to be on the boundary.
_BOUNDARY_WIDTH = 1e-9

Income = CompoundPoisson | StableSubordinator | None


@dataclass(frozen=True, eq=False)
class Losses:
    """A process as its ladder without income, and its income. Results have one entry for each model."""

    ladder: Ladder
    income: Income
    shape: Shape

    @cached_property
    @quietly
    def whole(self) -> Ladder:
        """The ladder of ruin ever, income included."""
        if self.income is None:
            return self.ladder
        if isinstance(self.income, StableSubordinator):
            raise InputError(
                "With a stable income this has no exact method: use asymptotic.ruin_probability, "
                "asymptotic.scaled_limit or simulate."
            )
        assert isinstance(self.income, CompoundPoisson)
        if not isinstance(self.income.severity, Exponential):
            raise InputError("Income jumps are solved exactly only if they are Exponential: use simulate.")
        return with_income(self.ladder, self.income.rate, self.income.severity.rate)

    def refuse_income(self, what: str) -> None:
        if self.income is not None:
            raise InputError(f"{what} has no exact method with income jumps: use simulate(capital, horizon).")

    def require_levy(self, what: str) -> None:
        """Refuse a result that only a Lévy process has."""

    @property
    def interest(self) -> Floats:
        return np.zeros(())

    @property
    def profit(self) -> Floats:
        """Expected, in a unit of time and without interest."""
        return flatten(self.whole.profit, self.shape)

    def killed(self, discount: float, what: str) -> Ladder:
        """The ladder of the discounted results."""
        self.require_levy(what)
        self.refuse_income(what)
        return discounted(self.ladder, discount)

    def discounted_curve(self, discount: float, rtol: float | None) -> RuinCurve:
        """E[exp(−discount × the time of ruin); ruin] as a function of capital."""
        return RuinCurve(self.killed(discount, "Discounting"), self.shape, math.inf, rtol)

    def curve(self, horizon: float, rtol: float | None, shelf: Shelf | None = None) -> RuinCurve:
        if horizon < math.inf:
            self.refuse_income("Ruin within a horizon")
        return RuinCurve(self.whole, self.shape, checked_horizon(horizon), rtol, shelf)

    def ruin(self, capital: ArrayLike, rtol: float | None) -> Ruin:
        capitals, ladder = NOT_NEGATIVE.check("capital", capital), self.whole
        if np.any(ladder.profit < 0):
            self.refuse_income("Ruin with no net profit")
            ladder = towards_ruin(ladder)
        return Ruin(ladder, self.shape, capitals, rtol)

    def final_loss(self, horizon: float, rtol: float | None, shelf: Shelf | None = None) -> FinalLoss:
        self.refuse_income("The loss at a horizon")
        return FinalLoss(self.ladder, self.shape, float(POSITIVE.check("horizon", horizon)), rtol, shelf)

    def survives(self) -> NDArray[np.bool_]:
        """Where the surplus drifts to +∞."""
        ladder, income = self.ladder, self.income
        if isinstance(income, StableSubordinator):
            # Of two infinite means, the heavier tail wins (Klüppelberg, Kyprianou and Maller 2004, (5.5)).
            decay, power = ladder.order
            return flatten((decay > 0) | (power > income.index), self.shape) > 0
        if income is None:
            return flatten(ladder.profit, self.shape) > 0
        gains = Ladder.of(income)
        both = np.isinf(ladder.profit) & np.isinf(gains.mean)
        heavier = ladder.order.power > gains.order.power
        profit = Ladder(ladder.premium, ladder.parts, gains.mean).profit
        return flatten(np.where(both, heavier, np.isinf(gains.mean) | (profit > 0)), self.shape) > 0

    @cached_property
    @quietly
    def regimes(self) -> NDArray[np.str_]:
        decay = flatten(self.ladder.order.decay, self.shape)
        names = np.where(self.survives(), np.where(decay == 0, SUBEXPONENTIAL, CRAMER), CERTAIN).astype("U22")
        edged = flatten(self.ladder.tail_order().has_exponential_moment(self.ladder.order.decay), self.shape)
        models = np.flatnonzero((names == CRAMER) & np.isfinite(decay) & (edged > 0))
        if models.size:
            gap = self._gap(models, decay[models])
            names[models] = np.select(
                [gap > _BOUNDARY_WIDTH, gap < -_BOUNDARY_WIDTH], [CRAMER, EQUIVALENT], BOUNDARY
            )
        return names

    @cached_property
    @quietly
    def decay_rates(self) -> Floats:
        decay, regimes = flatten(self.ladder.order.decay, self.shape), self.regimes
        rates, models = np.where(regimes == CERTAIN, 0.0, decay), np.flatnonzero(regimes == CRAMER)
        guess = 0.1 / flatten(self.ladder.sizes.max(axis=0), self.shape)[models]
        root = crossing(lambda active, theta: self._gap(models[active], theta), guess, 1e-11, decay[models])
        rates[models] = np.minimum(root, decay[models] * (1 - 1e-15))
        return rates

    def _gap(self, models: Indices, theta: Floats) -> Floats:
        """It rises with theta, and is 0 where exp(−theta × surplus) is a martingale."""
        ladder = take(self.ladder, models, self.shape)
        income = (
            0.0
            if self.income is None
            else take(Ladder.of(self.income), models, self.shape).discounted_mean(theta)
        )
        losses = ladder.growth(theta) + np.maximum(-ladder.profit, 0.0)
        gains = np.maximum(ladder.profit, 0.0) + income
        return np.asarray(np.log(losses / gains))
