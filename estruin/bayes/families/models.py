"""The tail families' PyMC models.

Amounts are in units of the observed median excess; u is the threshold and y the excess over it. Each model
is sampled in terms of a `spread`, which the data pin down, and shape parameters, which they may not. In the
laws' own parameters the posteriors are long curved ridges on which NUTS diverges. The laws' parameters, in
the user's money, are recorded as deterministic variables.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from estruin._support.arrays import Floats
from estruin.bayes.families.priors import parse_prior

Tensor = Any
LogCurve = Callable[[Tensor], Tensor]
# The log density and the log survival function of the excess, up to one shared constant.
Likelihood = tuple[LogCurve, LogCurve]
LOG_2 = float(np.log(2))


@dataclass(frozen=True)
class _Context:
    """The data and the priors of the model being built."""

    data: Mapping[str, Tensor]
    priors: Mapping[str, str]

    @property
    def u(self) -> Tensor:
        return self.data["threshold"]

    @property
    def unit(self) -> Tensor:
        return self.data["unit"]

    def sampled(self, name: str) -> Tensor:
        distribution, arguments, keywords = parse_prior(self.priors[name])
        return distribution(name, *arguments, **keywords)

    def derived(self, name: str, value: Tensor, log_jacobian: Tensor = 0.0) -> None:
        """Put the prior on a parameter that is a function of the sampler's own coordinate."""
        distribution, arguments, keywords = parse_prior(self.priors[name])
        pm.Potential(
            f"{name}_prior", pm.logp(distribution.dist(*arguments, **keywords), value) + log_jacobian
        )
        pm.Deterministic(name, value)


def _record(**parameters: Tensor) -> None:
    for name, value in parameters.items():
        pm.Deterministic(name, value)


# The trapezoid rule after the change of variable y = exp(s − exp(−s)), which also tames a pole at y = 0.
_STEP = 0.125
_S = np.arange(-5.0, 16.0, _STEP)
_NODES = np.exp(_S - np.exp(-_S))
_LOG_WEIGHTS = np.log(_STEP * _NODES * (1 + np.exp(-_S)))


def _by_quadrature(log_density: LogCurve) -> Likelihood:
    """For laws whose survival function has no gradient in PyTensor, or underflows there."""

    def log_survival(y: Tensor) -> Tensor:
        terms = log_density(y[:, None] + _NODES) + _LOG_WEIGHTS
        return pt.logsumexp(terms, axis=1)

    return log_density, log_survival


def _gpd(c: _Context) -> Likelihood:
    xi = c.sampled("xi")
    xi = pt.switch(pt.abs(xi) < 1e-9, 1e-9, xi)
    # The coordinate is −log S(largest claim). Every value of it keeps all claims inside the support, so
    # the sampler meets no wall when xi < 0. It is measured against its value at the observed median.
    expected = 1 + c.data["largest"] / c.data["median"] * pt.expm1(xi * LOG_2)
    positive = (expected + pt.sqrt(expected**2 + 0.04)) / (1 + np.sqrt(1.04))
    power = pt.log(positive) * pt.exp(pm.Flat("depth"))
    growth = pt.expm1(power)
    spread = xi * c.data["largest"] / growth
    c.derived("spread", spread, pt.log(spread * power / growth) + power)
    _record(scale=spread * c.unit)

    def log_survival(y: Tensor) -> Tensor:
        return -pt.log1p(growth * y / c.data["largest"]) / xi

    return lambda y: (1 + xi) * log_survival(y) - pt.log(spread), log_survival


def _burr(c: _Context) -> Likelihood:
    gamma, maturity, spread = c.sampled("gamma"), c.sampled("maturity"), c.sampled("spread")
    # The local power of the tail is alpha·gamma·t/(1 + t), with the odds t = (x/scale)^gamma. The data pin
    # the odds down best a little above the threshold.
    anchor, at_anchor = c.u + 0.25, pt.log(maturity) - pt.log1p(-maturity)

    def log_odds(y: Tensor) -> Tensor:
        return at_anchor + gamma * pt.log((c.u + y) / anchor)

    def rise(y: Tensor) -> Tensor:
        return pt.softplus(log_odds(y)) - pt.softplus(log_odds(0.0))

    # The cumulative hazard up to the median excess is log 2.
    alpha = LOG_2 / rise(spread)
    _record(alpha=alpha, scale=anchor * pt.exp(-at_anchor / gamma) * c.unit)

    def log_density(y: Tensor) -> Tensor:
        return pt.log(alpha * gamma / (c.u + y)) - pt.softplus(-log_odds(y)) - alpha * rise(y)

    return log_density, lambda y: -alpha * rise(y)


def _lognormal(c: _Context) -> Likelihood:
    sigma, spread = c.sampled("sigma"), c.sampled("spread")
    # The median excess lies `gap` standard deviations above u, and about `height` above mu.
    gap = pt.log1p(spread / c.u) / sigma
    height = LOG_2 / (gap * (1 + gap))
    start = height - gap
    _record(mu=pt.log((c.u + spread) * c.unit) - sigma * height)

    # Both curves leave out −shift²/2. Far along the ridge it would cancel, and its rounding trap a chain.
    shift = pt.maximum(start, 0.0)

    def z_and_exponent(y: Tensor) -> tuple[Tensor, Tensor]:
        step = pt.minimum(start, 0.0) + pt.log1p(y / c.u) / sigma
        return shift + step, -step * (shift + step / 2) - np.log(2 * np.pi) / 2

    def log_survival(y: Tensor) -> Tensor:
        z, exponent = z_and_exponent(y)
        near, far = pt.minimum(z, 30.0), pt.maximum(z, 30.0)
        series = exponent - pt.log(far) + pt.log1p(-1 / far**2 + 3 / far**4)
        return pt.switch(z < 30, pt.log(pt.erfc(near / np.sqrt(2)) / 2) + shift**2 / 2, series)

    return lambda y: z_and_exponent(y)[1] - pt.log((c.u + y) * sigma), log_survival


def _weibull(c: _Context) -> Likelihood:
    shape, spread = c.sampled("shape"), c.sampled("spread")
    median = c.u + spread
    # The cumulative hazard is height·(x/median)^shape, and gains log 2 from u to the median.
    height = -LOG_2 / pt.expm1(-shape * pt.log1p(spread / c.u))
    _record(scale=c.unit * median * pt.exp(-pt.log(height) / shape))

    def log_survival(y: Tensor) -> Tensor:
        return -height * pt.expm1(shape * pt.log((c.u + y) / median))

    def log_density(y: Tensor) -> Tensor:
        return pt.log(height * shape / median) + (shape - 1) * pt.log((c.u + y) / median) + log_survival(y)

    return log_density, log_survival


def _gamma(c: _Context) -> Likelihood:
    shape, spread = c.sampled("shape"), c.sampled("spread")
    # This makes `spread` the mean excess at u = 0, as u → ∞ and at shape 1.
    rate = (shape + c.u / spread) / (c.u + spread)
    _record(rate=rate / c.unit)
    return _by_quadrature(lambda y: (shape - 1) * pt.log(c.u + y) - rate * y)


def _tempered_pareto(c: _Context) -> Likelihood:
    tempering, offset, spread = c.sampled("tempering"), c.sampled("offset"), c.sampled("spread")
    # The cumulative hazard up to the median excess is log 2. `tempering` is the exponential factor's share.
    scale = offset * (c.u + 1)
    decay = tempering * LOG_2 / spread
    alpha = (1 - tempering) * LOG_2 / pt.log1p(spread / (scale + c.u))
    _record(alpha=alpha, decay=decay / c.unit, scale=scale * c.unit)

    def log_survival(y: Tensor) -> Tensor:
        return -alpha * pt.log1p(y / (scale + c.u)) - decay * y

    return lambda y: pt.log(alpha / (scale + c.u + y) + decay) + log_survival(y), log_survival


def _gig(c: _Context) -> Likelihood:
    decay, barrier = c.sampled("relative_decay"), c.sampled("barrier") * (c.u + 1)
    # The coordinate is the net power of x over the range of the data, which the data pin down.
    d = pm.Flat("tilt") + decay * c.data["slopes"][0] + barrier * c.data["slopes"][1]
    c.derived("d", d)
    _record(a=2 * barrier * c.unit, b=2 * decay / c.unit)
    return _by_quadrature(lambda y: (d - 1) * pt.log(c.u + y) - barrier / (c.u + y) - decay * y)


def _gamma_process(c: _Context) -> Likelihood:
    decay = c.sampled("relative_decay")
    _record(rate=decay / c.unit)
    return _by_quadrature(lambda y: -pt.log(c.u + y) - decay * y)


def _tempered_stable(c: _Context) -> Likelihood:
    index, decay = c.sampled("index"), c.sampled("relative_decay")
    _record(decay=decay / c.unit)
    return _by_quadrature(lambda y: -(1 + index) * pt.log(c.u + y) - decay * y)


def _gtsc(c: _Context) -> Likelihood:
    rho, decay = c.sampled("rho"), c.sampled("relative_decay")
    _record(alpha=decay / c.unit)

    def log_survival(y: Tensor) -> Tensor:
        return -(1 + rho) * pt.log1p(y / c.u) - decay * y

    return lambda y: pt.log((1 + rho) / (c.u + y) + decay) + log_survival(y), log_survival


_BUILDERS: dict[str, Callable[[_Context], Likelihood]] = {
    "gpd": _gpd,
    "burr": _burr,
    "lognormal": _lognormal,
    "weibull": _weibull,
    "gamma": _gamma,
    "tempered-pareto": _tempered_pareto,
    "gig": _gig,
    "gamma-process": _gamma_process,
    "tempered-stable": _tempered_stable,
    "gtsc": _gtsc,
}


def build_model(family: str, data: Mapping[str, Floats], priors: Mapping[str, str]) -> pm.Model:
    """The model of one family. Its data are `pm.Data`, so that one compilation serves any claims."""
    with pm.Model() as model:
        held = {name: pm.Data(name, value) for name, value in data.items()}
        log_density, log_survival = _BUILDERS[family](_Context(held, priors))
        pm.Potential(
            "likelihood",
            pt.sum(held["counts"] * log_density(held["excesses"]))
            + pt.sum(held["level_counts"] * log_survival(held["levels"])),
        )
    return model
