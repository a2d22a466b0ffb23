"""The tempered Pareto tail: S(x) = (1 + x/scale)^(−alpha) exp(−decay x)."""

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
    tempering, offset, spread = c.sampled("tempering"), c.sampled("offset"), c.sampled("spread")
    # The cumulative hazard up to the median excess is log 2. `tempering` is the exponential factor's share.
    scale = offset * (c.u + 1)
    decay = tempering * LOG_2 / spread
    alpha = (1 - tempering) * LOG_2 / pt.log1p(spread / (scale + c.u))
    c.record(alpha=alpha, decay=decay / c.unit, scale=scale * c.unit)

    def log_survival(y: Tensor) -> Tensor:
        return -alpha * pt.log1p(y / (scale + c.u)) - decay * y

    return lambda y: pt.log(alpha / (scale + c.u + y) + decay) + log_survival(y), log_survival


FAMILY = Family(
    "tempered Pareto",
    ("alpha", "decay", "scale"),
    lambda u, alpha, decay, scale: severity.TemperedPareto(alpha, decay, scale),
    {
        "tempering": Prior(
            "Beta(0.75, 2)",
            "the exponential factor's share of the hazard up to the median excess",
            (0, 1),
        ),
        "offset": Prior("LogNormal(-1, 1.25)", "the scale, over the observed median exceedance"),
        "spread": spread_prior("the median excess"),
    },
    _likelihood,
)
