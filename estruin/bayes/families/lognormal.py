"""The lognormal tail: log x is Normal(mu, sigma)."""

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
from estruin.bayes.families.priors import Prior


def _likelihood(c: Context) -> Likelihood:
    pt = c.pt
    sigma, spread = c.sampled("sigma"), c.sampled("spread")
    # The median excess lies `gap` standard deviations above u, and about `height` above mu.
    gap = pt.log1p(spread / c.u) / sigma
    height = LOG_2 / (gap * (1 + gap))
    start = height - gap
    c.record(mu=pt.log((c.u + spread) * c.unit) - sigma * height)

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


FAMILY = Family(
    "lognormal",
    ("mu", "sigma"),
    lambda u, mu, sigma: severity.Lognormal(mu, sigma),
    {
        "sigma": Prior("LogNormal(0.2, 0.75)", "the standard deviation of the log claim"),
        "spread": spread_prior("about the median excess"),
    },
    _likelihood,
)
