"""The GTSC process, whose jumps above x come at the rate c x^(−1 − rho) exp(−alpha x)."""

from estruin import severity
from estruin.bayes.families.base import (
    DECAY,
    ROUNDED,
    Context,
    Family,
    Likelihood,
    Tensor,
)
from estruin.bayes.families.levy_measure import LevyMeasure
from estruin.bayes.families.priors import Prior
from estruin.levy.stable import GtscJumps


def _likelihood(c: Context) -> Likelihood:
    rho, decay = c.sampled("rho"), c.sampled("relative_decay")
    c.record(alpha=decay / c.unit)

    def log_survival(y: Tensor) -> Tensor:
        return -(1 + rho) * c.pt.log1p(y / c.u) - decay * y

    return lambda y: c.pt.log((1 + rho) / (c.u + y) + decay) + log_survival(y), log_survival


FAMILY = Family(
    "GTSC process",
    ("alpha", "rho"),
    lambda u, alpha, rho: severity.TemperedPareto(1 + rho, alpha, ROUNDED * u),
    {"rho": Prior("Uniform(-1, 1)", "the ladder's stable index", (-1, 1)), "relative_decay": DECAY},
    _likelihood,
    LevyMeasure("c", GtscJumps),
)
