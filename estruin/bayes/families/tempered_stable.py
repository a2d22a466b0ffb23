"""The tempered stable process, with the Lévy density c x^(−1 − index) exp(−decay x)."""

from estruin import levy, severity
from estruin.bayes.families.base import (
    DECAY,
    ROUNDED,
    Context,
    Family,
    Likelihood,
)
from estruin.bayes.families.levy_measure import LevyMeasure
from estruin.bayes.families.priors import Prior


def _likelihood(c: Context) -> Likelihood:
    index, decay = c.sampled("index"), c.sampled("relative_decay")
    c.record(decay=decay / c.unit)
    return c.by_quadrature(lambda y: -(1 + index) * c.pt.log(c.u + y) - decay * y)


FAMILY = Family(
    "tempered stable process",
    ("decay", "index"),
    lambda u, decay, index: severity.GeneralizedInverseGaussian(-index, ROUNDED * u, 2 * decay),
    {
        "index": Prior("Uniform(0, 1)", "the stable index; 0 is the gamma process", (0, 1)),
        "relative_decay": DECAY,
    },
    _likelihood,
    LevyMeasure("c", levy.TemperedStable),
)
