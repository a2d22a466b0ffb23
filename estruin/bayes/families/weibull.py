"""The Weibull tail: S(x) = exp(−(x/scale)^shape)."""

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
    shape, spread = c.sampled("shape"), c.sampled("spread")
    median = c.u + spread
    # The cumulative hazard is height·(x/median)^shape, and gains log 2 from u to the median.
    height = -LOG_2 / pt.expm1(-shape * pt.log1p(spread / c.u))
    c.record(scale=c.unit * median * pt.exp(-pt.log(height) / shape))

    def log_survival(y: Tensor) -> Tensor:
        return -height * pt.expm1(shape * pt.log((c.u + y) / median))

    def log_density(y: Tensor) -> Tensor:
        return pt.log(height * shape / median) + (shape - 1) * pt.log((c.u + y) / median) + log_survival(y)

    return log_density, log_survival


FAMILY = Family(
    "Weibull",
    ("shape", "scale"),
    lambda u, shape, scale: severity.Weibull(shape, scale),
    {
        "shape": Prior("InverseGamma(2, 1)", "the shape; under 1 the tail is subexponential"),
        "spread": spread_prior("the median excess"),
    },
    _likelihood,
)
