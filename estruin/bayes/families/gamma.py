"""The gamma tail, with a density proportional to x^(shape − 1) exp(−rate x)."""

from estruin import severity
from estruin.bayes.families.base import (
    Context,
    Family,
    Likelihood,
    spread_prior,
)
from estruin.bayes.families.priors import Prior


def _likelihood(c: Context) -> Likelihood:
    shape, spread = c.sampled("shape"), c.sampled("spread")
    # This makes `spread` the mean excess at u = 0, as u → ∞ and at shape 1.
    rate = (shape + c.u / spread) / (c.u + spread)
    c.record(rate=rate / c.unit)
    return c.by_quadrature(lambda y: (shape - 1) * c.pt.log(c.u + y) - rate * y)


FAMILY = Family(
    "gamma",
    ("shape", "rate"),
    lambda u, shape, rate: severity.Gamma(shape, rate),
    {"shape": Prior("LogNormal(0, 1)", "the shape"), "spread": spread_prior("about the mean excess")},
    _likelihood,
)
