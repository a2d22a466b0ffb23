"""The limit of the probability of ruin with interest, for heavy tails."""

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import Floats, Indices, flatten, quietly, take, unwrap
from estruin._support.quadrature import in_parts
from estruin.errors import InputError
from estruin.levy.integrals import log_tail_integral
from estruin.ruin.asymptotic.limit_laws import Limit
from estruin.ruin.asymptotic.scaled_limit import ScaledLimit, require_subexponential
from estruin.ruin.asymptotic.theorems import Asymptotic
from estruin.ruin.exact.survival import all_pairs
from estruin.ruin.horizons import checked_horizons
from estruin.ruin.interest.losses import InterestLosses


@dataclass(frozen=True, eq=False, repr=False)
class InterestAsymptotic(Asymptotic):
    """Results for large capital with the force of interest r.

    The capital grows as u exp(r t) until one claim takes it, so ruin has the probability ∫ N(u exp(r t)) dt, where N is
    the yearly rate of claims above a size. For a tail of index α that is N(u)/(α r).
    """

    _losses: InterestLosses

    @quietly
    def ruin_probability(self, capital: ArrayLike, horizon: ArrayLike | None = None) -> Floats:
        """The limit for subexponential claims, or 1 where its formula gives more."""
        capitals, horizons = checked_horizons(capital, horizon)
        losses = self._losses
        models, at = all_pairs(losses.regimes.size, capitals)
        values = np.exp(self._log_within(models, at, np.tile(horizons.ravel(), losses.regimes.size)))
        if not losses.earning.all():
            values = np.where(
                losses.earning[models], values, self._without.ruin_probability(capital, horizon).ravel()
            )
        return unwrap(values.reshape(losses.shape + capitals.shape))

    def lundberg_bound(self, capital: ArrayLike) -> Floats:
        """The bound without interest, which only helps."""
        return self._without.lundberg_bound(capital)

    def scaled_limit(self, capital: ArrayLike) -> ScaledLimit:
        """Not offered with interest."""
        self._refuse()

    @cached_property
    def _without(self) -> Asymptotic:
        return Asymptotic(self._losses.without, self._process)

    def _log_probability(self, models: Indices, capital: Floats) -> Floats:
        values, plain = (
            self._log_within(models, capital, np.full(models.size, np.inf)),
            ~self._losses.earning[models],
        )
        if plain.any():
            values[plain] = self._without._log_probability(models[plain], capital[plain])
        return values

    def _log_within(self, models: Indices, capital: Floats, horizon: Floats) -> Floats:
        losses = self._losses
        require_subexponential(
            losses.regimes[losses.earning],
            "With interest, the limit theorem",
            "use the exact ruin_probability",
        )
        ladder, interest = (
            take(losses.ladder, models, losses.shape),
            flatten(losses.interest, losses.shape)[models],
        )
        power = flatten(ladder.order.power, models.shape)
        values = ladder.log_intensity(capital) + np.log(-np.expm1(-power * interest * horizon) / power)
        jobs = np.flatnonzero(np.isinf(power) & (capital > 0) & (interest > 0))

        def integrals(part: Indices) -> Floats:
            at = jobs[part]
            some, start = take(ladder, at, models.shape), capital[at]
            width = start * np.expm1(interest[at] * horizon[at])
            return log_tail_integral(
                some,
                lambda y: some.log_intensity(start + y) - np.log(start + y),
                at.shape,
                start=start,
                width=width,
            )

        values[jobs] = in_parts(integrals, jobs.size)
        return np.where(np.isinf(power) & (capital == 0), 0.0, np.minimum(values - np.log(interest), 0.0))

    def _limit(self, capital: ArrayLike) -> Limit:
        self._refuse()

    @cached_property
    def _constants(self) -> Floats:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise InputError(
            "With interest the limit theorems give only the probability of ruin, and the capital for it: "
            "use simulate, or leave the interest out."
        )
