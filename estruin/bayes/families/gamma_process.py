"""The gamma process, with the Lévy density shape exp(−rate x)/x."""

from estruin import levy, severity
from estruin.bayes.families.base import (
    DECAY,
    ROUNDED,
    Context,
    Family,
    Likelihood,
)
from estruin.bayes.families.levy_measure import LevyMeasure


def _likelihood(c: Context) -> Likelihood:
    decay = c.sampled("relative_decay")
    c.record(rate=decay / c.unit)
    return c.by_quadrature(lambda y: -c.pt.log(c.u + y) - decay * y)


FAMILY = Family(
    "gamma process",
    ("rate",),
    lambda u, rate: severity.GeneralizedInverseGaussian(0, ROUNDED * u, 2 * rate),
    {"relative_decay": DECAY},
    _likelihood,
    LevyMeasure("shape", levy.GammaProcess),
)
