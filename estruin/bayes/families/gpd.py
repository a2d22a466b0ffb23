"""The generalised Pareto tail: S(y) = (1 + xi y/scale)^(−1/xi)."""

import numpy as np

from estruin import severity
from estruin.bayes.families.base import (
    LOG_2,
    Context,
    Family,
    Likelihood,
    Tensor,
    spread_prior,
)
from estruin.bayes.families.priors import ANYWHERE, Prior


def _likelihood(c: Context) -> Likelihood:
    pt = c.pt
    xi = c.sampled("xi")
    xi = pt.switch(pt.abs(xi) < 1e-9, 1e-9, xi)
    # The coordinate is −log S(largest claim). Every value of it keeps all claims inside the support, so
    # the sampler meets no wall when xi < 0. It is measured against its value at the observed median.
    expected = 1 + c.data["largest"] / c.data["median"] * pt.expm1(xi * LOG_2)
    positive = (expected + pt.sqrt(expected**2 + 0.04)) / (1 + np.sqrt(1.04))
    power = pt.log(positive) * pt.exp(c.pm.Flat("depth"))
    growth = pt.expm1(power)
    spread = xi * c.data["largest"] / growth
    spread = c.derived("spread", spread, pt.log(spread * power / growth) + power)
    c.record(scale=spread * c.unit)

    def log_survival(y: Tensor) -> Tensor:
        return -pt.log1p(growth * y / c.data["largest"]) / xi

    return lambda y: (1 + xi) * log_survival(y) - pt.log(spread), log_survival


FAMILY = Family(
    "generalised Pareto",
    ("xi", "scale"),
    lambda u, xi, scale: severity.GeneralizedPareto(xi, scale, loc=u),
    {
        "xi": Prior("TruncatedNormal(0.25, 0.5, lower=-1)", "the tail index, 1/alpha", ANYWHERE),
        "spread": spread_prior("the scale"),
    },
    _likelihood,
)
