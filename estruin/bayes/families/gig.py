"""The generalised inverse Gaussian tail, with a density proportional to x^(d − 1) exp(−(a/x + b x)/2)."""

from estruin import severity
from estruin.bayes.families.base import (
    Context,
    Family,
    Likelihood,
)
from estruin.bayes.families.priors import ANYWHERE, Prior


def _likelihood(c: Context) -> Likelihood:
    decay, barrier = c.sampled("relative_decay"), c.sampled("barrier") * (c.u + 1)
    # The coordinate is the net power of x over the range of the data, which the data pin down.
    d = c.pm.Flat("tilt") + decay * c.data["slopes"][0] + barrier * c.data["slopes"][1]
    d = c.derived("d", d)
    c.record(a=2 * barrier * c.unit, b=2 * decay / c.unit)
    return c.by_quadrature(lambda y: (d - 1) * c.pt.log(c.u + y) - barrier / (c.u + y) - decay * y)


FAMILY = Family(
    "generalised inverse Gaussian",
    ("d", "a", "b"),
    lambda u, d, a, b: severity.GeneralizedInverseGaussian(d, a, b),
    {
        "d": Prior("Normal(-0.5, 1.5)", "the power; −1/2 is the inverse Gaussian", ANYWHERE),
        "relative_decay": Prior("LogNormal(-2, 1.5)", "b/2, times the observed median excess"),
        "barrier": Prior("LogNormal(-1, 1.25)", "a/2, over the observed median exceedance"),
    },
    _likelihood,
)
