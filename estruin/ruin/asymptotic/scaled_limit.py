"""How ruin comes about with heavy tails and a large capital (Doney, Klüppelberg and Maller 2013)."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from estruin._support.arrays import (
    NUMBER,
    Floats,
    Indices,
    Seed,
    Shape,
    flatten,
    quietly,
    take,
    together,
    unwrap,
)
from estruin._support.checks import checked_count, checked_seed
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.ruin.asymptotic.scaled_limit_laws import GammaRatio, log_stable_density, tempered_stable_rises
from estruin.ruin.exact.survival import all_pairs
from estruin.ruin.horizons import HORIZON
from estruin.ruin.losses import SUBEXPONENTIAL, Losses

#: A path is drawn in at least this many pieces, which keeps the rejections few.
_LEAST_STEPS = 8


class Norming(NamedTuple):
    """The scales of money and of time, a(u) and r(u), and the two indices, for some models at some capitals."""

    a: Floats
    r: Floats
    #: The index of the claims' tail, which is inf in the Gumbel case.
    beta: Floats
    #: The index of the surplus's growth: that of the income's tail, or 1 if the mean is finite.
    growth: Floats
    #: The logarithm of the yearly rate of claims above the capital.
    log_intensity: Floats

    @classmethod
    def of(cls, losses: Losses, models: Indices, capital: Floats) -> "Norming":
        ladder, shape = take(losses.ladder, models, losses.shape), models.shape
        beta, log_intensity = flatten(ladder.order.power, shape), ladder.log_intensity(capital)
        a = np.where(np.isfinite(beta), capital, np.exp(ladder.log_excess(capital) - log_intensity))
        index, pace = np.ones(shape), flatten(ladder.profit, shape)
        if losses.income is not None:
            income = take(Ladder.of(losses.income), models, losses.shape)
            mean = flatten(income.mean, shape)
            index, pace = np.where(np.isinf(mean), income.order.power, 1.0), pace + mean
            jobs = np.isinf(mean) & (a > 0)
            if jobs.any():
                # In r(u) years the income, in units of a(u), is the standard stable variable.
                pace[jobs] = take(income, jobs, shape).discounted_mean(1 / a[jobs])
        return cls(a, np.where(a > 0, a / pace, 0.0), beta, index, flatten(log_intensity, shape))

    def time_law(self, shape: Shape) -> GammaRatio:
        return GammaRatio("time of ruin", shape, self.r, self.beta - self.growth, power=self.growth)


class Draws(NamedTuple):
    """Draws from the joint limit law, in money and years."""

    position: Floats
    overshoot: Floats
    time: Floats


class Paths(NamedTuple):
    """Paths to ruin. The last axis runs from time 0 to just before the claim that leaves `overshoot`."""

    time: Floats
    surplus: Floats
    overshoot: Floats


def require_subexponential(regimes: NDArray[np.str_], what: str, instead: str) -> None:
    other = regimes != SUBEXPONENTIAL
    if other.any():
        which = "this process" if regimes.size == 1 else f"{other.sum():,} of the {regimes.size:,} models"
        names = " or ".join(np.unique(regimes[other]))
        raise InputError(
            f"{what} needs the subexponential regime, and that of {which} is {names}: {instead}."
        )


@documented(position="A value of `position`.", overshoot="The deficit.", time="In years.")
class ScaledLimit:
    """The joint law of position, overshoot and time, given ruin from a large capital u.

    The surplus grows as it usually does, by the *position* a(u) V, until at the time r(u) W one claim takes all
    of it and leaves the deficit a(u) U. Let β be the index of the claims' tail, and g that of the income's tail,
    or 1 if its mean is finite. Then (V, U, W) has the density

        Γ(β + 1)/Γ(β − g) (1 + z + y)^(−β − 1) h_t(z)    in the Pareto case,
        exp(−z − y) h_t(z)                                in the Gumbel case,

    where h_t is the density of the stable subordinator with log E exp(−s D_t) = −t s^g (Doney, Klüppelberg and
    Maller 2013, Theorem 2.2). If g is 1, then W = V and the path is a straight line (Theorem 2.1).

    Laws and draws are in money and years; divide by `a` and `r` for V, U and W. A result has the parameters'
    broadcast shape, then the capital's, then the argument's.

    Examples
    --------
    With β = 3, U has the survival function (1 + y)^−2, and the surplus grows by 0.5 a year.

    >>> import estruin as er
    >>> limit = er.RiskProcess(1, er.CompoundPoisson(1, er.Lomax(3, 1))).asymptotic.scaled_limit(100)
    >>> print(limit.case, limit.a, limit.r.round(6), limit.overshoot.sf(100).round(6))
    pareto 100.0 200.0 0.25
    """

    def __init__(self, losses: Losses, capital: Floats) -> None:
        models, self._capital = all_pairs(losses.regimes.size, capital)
        self._shape, self._norming = losses.shape + capital.shape, Norming.of(losses, models, self._capital)
        #: The shape of the gamma variable that mixes the Gumbel case into the Pareto case.
        self._tail = self._norming.beta - self._norming.growth

    def __repr__(self) -> str:
        if self._shape:
            return f"<Scaled limit, shape {self._shape}>"
        return f"<Scaled limit, {self.case.title()} case: a = {self.a:.4g}, r = {self.r:.4g} years>"

    @property
    def a(self) -> Floats:
        """The scale of money: the capital in the Pareto case, and the mean excess over it in the Gumbel case."""
        return self._shaped(self._norming.a)

    @property
    def r(self) -> Floats:
        """The scale of time: the years in which the surplus typically grows by `a`."""
        return self._shaped(self._norming.r)

    @property
    def case(self) -> Any:
        """The name of the case, "pareto" or "gumbel", or an array of them."""
        names = np.where(np.isinf(self._tail), "gumbel", "pareto")
        return names.reshape(self._shape) if self._shape else str(names[0])

    @cached_property
    @quietly
    def position(self) -> GammaRatio:
        """The law of the surplus just before ruin, less the capital."""
        norming = self._norming
        return GammaRatio("gain before ruin", self._shape, norming.a, self._tail, form=norming.growth)

    @cached_property
    @quietly
    def overshoot(self) -> GammaRatio:
        """The law of the deficit at ruin: Lomax with the index β − g, or exponential."""
        return GammaRatio("deficit at ruin", self._shape, self._norming.a, self._tail)

    @cached_property
    @quietly
    def ruin_time(self) -> GammaRatio:
        """The law of the time of ruin. In the Gumbel case it is exponential, whatever the income."""
        return self._norming.time_law(self._shape)

    @quietly
    def ruin_probability(self, horizon: ArrayLike | None = None) -> Floats:
        """The limit's probability of ruin within `horizon` years, or ever.

        Ever, it is r(u) N(u) Γ(β − g)/Γ(β), where N(u) is the yearly rate of claims above u. The Gumbel case has
        no gamma functions. It is at most 1, and within a horizon it is multiplied by the cdf of `ruin_time`.
        """
        norming, horizons = self._norming, HORIZON.check("horizon", np.inf if horizon is None else horizon)
        ever = np.minimum(norming.r * np.exp(norming.log_intensity - self._log_mixing()), 1.0)
        return unwrap(ever.reshape(self._shape + (1,) * horizons.ndim) * self.ruin_time.cdf(horizons))

    @quietly
    def pdf(self, position: ArrayLike, overshoot: ArrayLike, time: ArrayLike | None = None) -> Floats:
        """The joint density of position and overshoot, or of all three. The arguments broadcast together."""
        given = {"position": position, "overshoot": overshoot, "time": 1.0 if time is None else time}
        arrays = together(**{name: NUMBER.check(name, value) for name, value in given.items()})
        a, r, beta, index, _ = (value[:, None] for value in self._norming)
        z, y, t = (value.ravel() / unit for value, unit in zip(arrays, (a, a, r), strict=True))
        inside = (z >= 0) & (y >= 0) & np.isfinite(z + y)
        jump = np.log(beta) + self._log_mixing()[:, None] - (beta + 1) * np.log1p(z + y)
        value = np.where(np.isinf(beta), -z - y, jump) - 2 * np.log(a)
        if time is None:
            value += special.xlogy(index - 1, z) - special.gammaln(index)
        else:
            if np.any(index == 1):
                raise InputError(
                    "With a steady growth the time is position × r/a, so the three have no joint density: "
                    "leave time out."
                )
            log_spread = np.log(t) / index
            standard = z / np.exp(log_spread)
            inside &= (standard > 0) & np.isfinite(standard)
            value[inside] += log_stable_density(np.broadcast_to(index, z.shape)[inside], standard[inside])
            value -= log_spread + np.log(r)
        return unwrap(np.where(inside, np.exp(value), 0.0).reshape(self._shape + arrays[0].shape))

    @documented("The three, in money and years.")
    def rvs(self, size: int = 1, seed: Seed = None) -> Draws:
        """`size` independent draws of position, overshoot and time."""
        gain, overshoot, time = self._draw(checked_count(size, "size"), 1, seed)
        return Draws(gain[..., -1], overshoot, time)

    @documented("Times, the surplus at each, and the overshoot.", steps="The number of steps in time.")
    def sample_paths(self, size: int = 1, steps: int = 200, seed: Seed = None) -> Paths:
        """`size` independent paths to ruin, each exact at `steps` + 1 evenly spaced times.

        Given its end, a path is a straight line if g is 1, and else the stable subordinator's bridge.
        """
        steps = checked_count(steps, "number of steps")
        gain, overshoot, time = self._draw(checked_count(size, "size"), steps, seed)
        surplus = self._capital.reshape((*self._shape, 1, 1)) + gain
        return Paths(time[..., None] * np.linspace(0, 1, steps + 1), surplus, overshoot)

    @quietly
    def _draw(self, size: int, steps: int, seed: Seed) -> tuple[Floats, Floats, Floats]:
        """Given the mixing variable, the path is a tempered stable process up to an exponential time."""
        generator, shape = checked_seed(seed), (self._tail.size, size)
        a, r, _, index, _ = (value[:, None] for value in self._norming)
        gumbel = np.isinf(self._tail[:, None])
        mixing = np.where(
            gumbel, 1.0, generator.gamma(np.where(gumbel, 1.0, self._tail[:, None]), size=shape)
        )
        overshoot, time = generator.standard_exponential((2, *shape))
        pieces = -(-_LEAST_STEPS // steps)
        lengths = np.repeat(time[..., None] / (steps * pieces), steps * pieces, axis=-1)
        rises = tempered_stable_rises(index[..., None], lengths, generator)
        gain = np.zeros((*shape, steps + 1))
        gain[..., 1:] = (a / mixing)[..., None] * np.cumsum(rises, axis=-1)[..., pieces - 1 :: pieces]
        return (
            gain.reshape((*self._shape, size, steps + 1)),
            (a * overshoot / mixing).reshape((*self._shape, size)),
            (r * time / mixing**index).reshape((*self._shape, size)),
        )

    def _log_mixing(self) -> Floats:
        """log Γ(β)/Γ(β − g), and 0 in the Gumbel case."""
        return np.where(np.isinf(self._tail), 0.0, np.log(special.poch(self._tail, self._norming.growth)))

    def _shaped(self, values: Floats) -> Floats:
        return unwrap(values.reshape(self._shape).copy())
