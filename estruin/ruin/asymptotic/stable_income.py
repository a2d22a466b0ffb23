"""The limit theorems under an income whose ladder is not known: a stable one, or jumps that are not exponential.

With subexponential claims only the far end of the descending ladder matters. There the surplus spends
k z^(g − 1)/Γ(g) years for each unit of money that it gains, where g is the index of its growth, and Vigon's
identity turns this into the tail of the ascending ladder (Doney, Klüppelberg and Maller 2013, section 5).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from estruin._support.arrays import NOT_NEGATIVE, Floats, Indices, Shape, flatten, quietly, take, unwrap
from estruin._support.quadrature import in_parts
from estruin.errors import InputError
from estruin.levy.integrals import log_tail_integral
from estruin.levy.ladder import Ladder
from estruin.ruin.asymptotic.limit_laws import RTOL, Limit
from estruin.ruin.asymptotic.scaled_limit import Norming, require_subexponential
from estruin.ruin.asymptotic.theorems import Asymptotic
from estruin.ruin.exact.inversion import Solution
from estruin.ruin.exact.law import RuinLaw
from estruin.ruin.exact.survival import all_pairs
from estruin.ruin.losses import CERTAIN
from estruin.severity.base import TailOrder


def _log_ladder_tail(ladder: Ladder, index: Floats, x: Floats) -> Floats:
    """The log of the integral of N(x + z) z^(index − 1)/Γ(index) over z > 0."""

    def some(ladder: Ladder, index: Floats, x: Floats) -> Floats:
        def log_integrand(z: Floats) -> Floats:
            return np.asarray(ladder.log_intensity(x + z) + (index - 1) * np.log(z))

        return log_tail_integral(ladder, log_integrand, x.shape, start=x)

    value = in_parts(lambda part: some(take(ladder, part, x.shape), index[part], x[part]), x.size)
    return np.asarray(value - special.gammaln(index))


class _Overshoot(RuinLaw):
    """Π(u + x, ∞)/Π(u, ∞) (Klüppelberg, Kyprianou and Maller 2004, Theorem 4.4)."""

    def __init__(self, ladder: Ladder, norming: Norming, capital: Floats, shape: Shape) -> None:
        self._ladder, self._index, self._capital = ladder, norming.growth, capital
        self._log_whole = _log_ladder_tail(ladder, norming.growth, capital)
        sizes = ladder.sizes
        super().__init__(
            "deficit at ruin, in the limit",
            shape,
            RTOL,
            sizes=(sizes.min(axis=0), sizes.max(axis=0) + capital),
            order=TailOrder.of(0.0, norming.beta - norming.growth),
            end=np.where(np.isinf(self._log_whole), 0.0, np.inf),
        )

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        ladder = take(self._ladder, cases, self._capital.shape)
        tail = _log_ladder_tail(ladder, self._index[cases], self._capital[cases] + x)
        return Solution.exact(tail - self._log_whole[cases])


class _Escaped(RuinLaw):
    """All mass is at infinity."""

    def __init__(self, name: str, shape: Shape) -> None:
        super().__init__(
            f"{name}, in the limit", shape, RTOL, sizes=(1, 1), order=TailOrder.of(0, 0), escape=1
        )

    def _log_sf(self, cases: Indices, x: Floats) -> Solution:
        return Solution.exact(np.zeros(x.size))


@dataclass(frozen=True, eq=False, repr=False)
class IncomeAsymptotic(Asymptotic):
    """Results for large capital under a stable income, or under income jumps that are not exponential.

    `decay_rate` and `lundberg_bound` hold in every regime. The others need subexponential claims. Then ruin has
    the probability ∫ N(u + z) U(dz), where N is the yearly rate of claims above a size, and U(dz) is dz over the
    yearly profit, or z^(index − 1) dz/(Γ(index) scale^index) under a stable income.
    """

    @quietly
    def overshoot(self, capital: ArrayLike) -> RuinLaw:
        """The limit law of the deficit: the probability of ruin from u + x, over that from u."""
        models, capitals, shape = self._cases(capital)
        losses = self._losses
        ladder = take(losses.ladder, models, losses.shape)
        return _Overshoot(ladder, Norming.of(losses, models, capitals), capitals, shape)

    @quietly
    def ruin_time(self, capital: ArrayLike) -> RuinLaw:
        """The law of the time of ruin, given ruin, from `scaled_limit`."""
        models, capitals, shape = self._cases(capital)
        return Norming.of(self._losses, models, capitals).time_law(shape)

    def undershoot(self, capital: ArrayLike) -> RuinLaw:  # type: ignore[override]
        """All mass is at infinity; `scaled_limit` has the law on the scale of the capital."""
        return _Escaped("surplus just before ruin", self._cases(capital)[2])

    def undershoot_from_maximum(self, capital: ArrayLike) -> RuinLaw:  # type: ignore[override]
        """All mass is at infinity: the lowest surplus before ruin is about the capital."""
        return _Escaped("lowest surplus before ruin", self._cases(capital)[2])

    def creeping_probability(self, capital: ArrayLike) -> Floats:
        """0: one large claim brings ruin."""
        return unwrap(np.zeros(self._cases(capital)[2]))

    def accurate_from(self, error: ArrayLike = 0.1) -> Floats:
        """It needs exact values, which this income does not have."""
        raise InputError(
            "accurate_from needs exact values, which this income does not have: "
            "compare asymptotic.ruin_probability with simulate."
        )

    def _cases(self, capital: ArrayLike) -> tuple[Indices, Floats, Shape]:
        capitals, regimes = NOT_NEGATIVE.check("capital", capital), self._losses.regimes
        self._require_heavy(np.arange(regimes.size))
        return *all_pairs(regimes.size, capitals), self._losses.shape + capitals.shape

    def _require_heavy(self, models: Indices) -> None:
        require_subexponential(
            self._losses.regimes[np.unique(models)],
            "With this income, the limit theorem",
            "use simulate, or asymptotic.decay_rate and asymptotic.lundberg_bound",
        )

    def _log_probability(self, models: Indices, capital: Floats) -> Floats:
        value, jobs = np.zeros(models.size), self._losses.regimes[models] != CERTAIN
        if jobs.any():
            losses, models, capital = self._losses, models[jobs], capital[jobs]
            self._require_heavy(models)
            ladder = take(losses.ladder, models, losses.shape)
            # The years for each unit of money are read where the claims' tail has begun.
            start = flatten(ladder.sizes.max(axis=0), models.shape)
            a, r, _, index, _ = Norming.of(losses, models, np.maximum(capital, start))
            value[jobs] = np.log(r) - index * np.log(a) + _log_ladder_tail(ladder, index, capital)
        return np.minimum(value, 0.0)

    def _limit(self, capital: ArrayLike) -> Limit:
        self._refuse()

    @cached_property
    def _constants(self) -> Floats:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise InputError(
            "This limit needs the whole ladder, which is known for exponential income jumps only: "
            "use asymptotic.ruin_probability, asymptotic.scaled_limit or simulate."
        )
