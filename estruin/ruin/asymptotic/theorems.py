"""The limit theorems, under the names of the exact results."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from estruin._support.arrays import (
    NOT_NEGATIVE,
    OPEN_PROBABILITY,
    POSITIVE,
    Floats,
    Indices,
    flatten,
    quietly,
    unwrap,
)
from estruin._support.docstrings import documented
from estruin.errors import InputError, warn
from estruin.levy.integrals import log_tail_integral
from estruin.ruin.asymptotic.agreement import accurate_from
from estruin.ruin.asymptotic.limit_laws import (
    Limit,
    LimitLastMaximum,
    LimitLocalTime,
    LimitOvershoot,
    LimitUndershoot,
)
from estruin.ruin.asymptotic.limit_time import LimitTime
from estruin.ruin.asymptotic.scaled_limit import ScaledLimit, require_subexponential
from estruin.ruin.exact.law import RuinLaw
from estruin.ruin.exact.solver import Solver
from estruin.ruin.exact.survival import Formula, all_pairs
from estruin.ruin.horizons import checked_horizons
from estruin.ruin.losses import BOUNDARY, CERTAIN, CRAMER, EQUIVALENT, SUBEXPONENTIAL, Losses


@documented(error="The relative distance allowed.")
@dataclass(frozen=True, eq=False)
class Asymptotic:
    """Results for large capital, each model under the theorem of its own regime.

    They can be far from the exact values at any capital that is held in practice: see `accurate_from`.
    """

    _losses: Losses
    _process: str

    def __repr__(self) -> str:
        return f"{self._process}.asymptotic"

    @property
    def decay_rate(self) -> Floats:
        """The exponential rate at which ruin falls with capital: Cramér's root ν₀, the tail's α, or 0."""
        return self._shaped(self._losses.decay_rates)

    @property
    def constant(self) -> Floats:
        """C in the limit of the ruin probability.

        That is C exp(−ν₀ u) in the Cramér case, with C = q/(ν₀ κ′(−ν₀)), and C Π(u, ∞) in the
        convolution-equivalent and subexponential cases, with C = q/κ(−α)². On the boundary it is the first,
        which may be 0. It is 1 where ruin is certain.
        """
        return self._shaped(self._constants)

    @quietly
    def ruin_probability(self, capital: ArrayLike, horizon: ArrayLike | None = None) -> Floats:
        """The limit theorem's probability of ruin, or 1 where its formula gives more.

        See `constant` (Klüppelberg, Kyprianou and Maller 2004, Theorems 4.1 and 6.2). On a boundary where C is 0,
        Erickson's renewal theorem takes the place of Cramér's. With a horizon, the probability is multiplied by
        the cdf of `ruin_time`. For heavy tails with no net profit it is at least that of one claim above the
        capital, which is the limit at a fixed horizon.
        """
        capitals, horizons = checked_horizons(capital, horizon)
        count = self._losses.decay_rates.size
        models, at = all_pairs(count, capitals)
        values, times = np.exp(self._log_probability(models, at)), np.tile(horizons.ravel(), count)
        cases = np.flatnonzero(np.isfinite(times))
        if cases.size:
            law = self.ruin_time(capitals)
            values[cases] *= 1 - law._checked(law._survival(cases, times[cases]))
            ladder = self._solver.pick(models[cases])
            heavy = (self._losses.regimes[models[cases]] == CERTAIN) & (ladder.order.decay == 0)
            one_claim = -np.expm1(-times[cases] * np.exp(ladder.log_intensity(at[cases])))
            values[cases] = np.maximum(values[cases], np.where(heavy, one_claim, 0.0))
            if np.any((law._escape[cases] == 1) & ~heavy):
                warn(
                    "With a profit of exactly 0, or on the boundary, the limit puts ruin beyond every horizon and "
                    "gives 0. Use the exact ruin_probability."
                )
        return unwrap(values.reshape(self._losses.shape + capitals.shape))

    @quietly
    def lundberg_bound(self, capital: ArrayLike) -> Floats:
        """exp(−decay_rate × capital), which the exact probability of ruin never exceeds."""
        return unwrap(np.exp(-np.multiply.outer(self.decay_rate, NOT_NEGATIVE.check("capital", capital))))

    @quietly
    def required_capital(self, probability: ArrayLike) -> Floats:
        """The capital at which the limit theorem's probability of ruin ever is `probability`."""
        targets = OPEN_PROBABILITY.check("probability", probability)
        capital = limit_curve(self).quantiles(np.log(targets.ravel()))
        return unwrap(capital.reshape(self._losses.shape + targets.shape))

    @quietly
    def accurate_from(self, error: ArrayLike = 0.1) -> Floats:
        """The capital from which on the limit's probability of ruin is within this relative error of the exact one.

        It is inf, with a warning, if that is not so at any capital where the exact value can be computed.
        """
        return agreement(self, OPEN_PROBABILITY.check("error", error), None)

    @quietly
    def overshoot(self, capital: ArrayLike) -> RuinLaw:
        """The limit law of the deficit. Only the subexponential one depends on capital: Π(u + x, ∞)/Π(u, ∞)."""
        return LimitOvershoot(self._limit(capital))

    @quietly
    def undershoot(self, capital: ArrayLike) -> LimitUndershoot:
        """The limit law of the surplus just before ruin, with the mass β₂ at infinity."""
        return LimitUndershoot(self._limit(capital), from_maximum=False)

    @quietly
    def undershoot_from_maximum(self, capital: ArrayLike) -> LimitUndershoot:
        """The limit law of the lowest surplus before ruin, with the mass β₂ at infinity."""
        return LimitUndershoot(self._limit(capital), from_maximum=True)

    @quietly
    def creeping_probability(self, capital: ArrayLike) -> Floats:
        """d × decay_rate/q."""
        limit = self._limit(capital)
        return unwrap((limit.factor * limit.ruin.drift).reshape(limit.ruin.shape))

    @quietly
    def ruin_time(self, capital: ArrayLike) -> RuinLaw:
        """The law of the time of ruin, given ruin, for a large capital."""
        if self._losses.income is not None and np.any(self._losses.regimes != SUBEXPONENTIAL):
            raise InputError(
                "With income jumps, the time of ruin has a limit theorem here only for subexponential claims: "
                "use simulate(capital, horizon)."
            )
        return LimitTime(self._limit(capital))

    @quietly
    def local_time(self, capital: ArrayLike) -> RuinLaw:
        """The limit law of the ladder's clock at ruin. With no income jumps, the yearly profit kills it."""
        return LimitLocalTime(self._limit(capital))

    @quietly
    def maximum_before_ruin(self, capital: ArrayLike) -> RuinLaw:
        """The limit law of the largest loss before the jump that ruins, with the mass 1 − β₂ at infinity."""
        return LimitLastMaximum(self._limit(capital))

    @documented("Their laws and scales, with pdf, rvs and sample_paths.")
    @quietly
    def scaled_limit(self, capital: ArrayLike) -> ScaledLimit:
        """For subexponential claims, the joint law of position, overshoot and time, and the path to ruin."""
        capitals = POSITIVE.check("capital", capital)
        require_subexponential(self._losses.regimes, "scaled_limit", "use the other limits, or simulate")
        return ScaledLimit(self._losses, capitals)

    def _shaped(self, values: Floats) -> Floats:
        return unwrap(values.reshape(self._losses.shape).copy())

    def _limit(self, capital: ArrayLike) -> Limit:
        ruin = self._losses.ruin(capital, None)
        return Limit(ruin, self._losses.regimes[ruin.rows], self._losses.decay_rates[ruin.rows])

    @cached_property
    def _solver(self) -> Solver:
        return self._losses.curve(np.inf, None).solver

    @cached_property
    @quietly
    def _constants(self) -> Floats:
        regimes, rates = self._losses.regimes, self._losses.decay_rates
        constants = np.where(
            regimes == CERTAIN, 1.0, 1 / flatten(self._solver.ladder.killing, self._solver.shape)
        )
        models = np.flatnonzero(regimes == EQUIVALENT)
        if models.size:
            ladder = self._solver.pick(models)
            constants[models] = ladder.killing / (ladder.killing - ladder.growth(rates[models])) ** 2
        models = np.flatnonzero((regimes == CRAMER) | (regimes == BOUNDARY))
        if models.size:
            ladder = self._solver.pick(models)
            constants[models] = ladder.killing / (rates[models] * ladder.slope(rates[models]))
        return constants

    def _log_probability(self, models: Indices, capital: Floats) -> Floats:
        regimes, constants = self._losses.regimes[models], self._constants[models]
        value = np.log(constants) - np.where(
            regimes == CERTAIN, 0.0, self._losses.decay_rates[models] * capital
        )
        jobs = (regimes == EQUIVALENT) | (regimes == SUBEXPONENTIAL)
        if jobs.any():
            value[jobs] = np.log(constants[jobs]) + self._solver.pick(models[jobs]).log_tail(capital[jobs])
        jobs = (regimes == BOUNDARY) & (constants == 0)
        if jobs.any():
            value[jobs] = self._log_erickson(models[jobs], capital[jobs])
        return np.asarray(np.minimum(value, 0.0))

    def _log_erickson(self, models: Indices, capital: Floats) -> Floats:
        """q exp(−α u)/(α m(u) Γ(ρ) Γ(2 − ρ)), where m is the tilted ladder's mean with its jumps capped at u."""
        ladder, rate = self._solver.pick(models), self._losses.decay_rates[models]
        index, cap = ladder.tail_order().power - 1, np.maximum(capital, 1e-100 / rate)
        # Far out, Π has α times its tail as its density.
        mean = rate * np.exp(
            log_tail_integral(
                ladder, lambda x: np.log(x) + rate * x + ladder.log_tail(x), models.shape, width=cap
            )
        )
        mean += rate * cap * np.exp(rate * cap + ladder.log_weighted_tail(rate, cap))
        mean += ladder.drift + np.exp(
            log_tail_integral(ladder, lambda x: rate * x + ladder.log_tail(x), models.shape, width=cap)
        )
        return np.asarray(
            np.log(ladder.killing / (rate * mean * special.gamma(index) * special.gamma(2 - index)))
            - rate * capital
        )


@quietly
def limit_curve(limit: Asymptotic) -> Formula:
    """The limit theorem's probability of ruin ever, as a function of capital."""
    losses = limit._losses
    typical = 10 * flatten(losses.ladder.sizes.max(axis=0), losses.shape)
    return Formula("required capital", limit._log_probability, typical, losses.regimes == CERTAIN)


@quietly
def agreement(limit: Asymptotic, errors: Floats, rtol: float | None) -> Floats:
    """`Asymptotic.accurate_from`, with the exact values at this tolerance."""
    found = accurate_from(limit._losses.curve(np.inf, rtol), limit._log_probability, errors.ravel())
    return unwrap(found.reshape(limit._losses.shape + errors.shape))
