"""The Burr tail: S(x) = (1 + (x/scale)^gamma)^(−alpha)."""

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
    gamma, maturity, spread = c.sampled("gamma"), c.sampled("maturity"), c.sampled("spread")
    # The local power of the tail is alpha·gamma·t/(1 + t), with the odds t = (x/scale)^gamma. The data pin
    # the odds down best a little above the threshold.
    anchor, at_anchor = c.u + 0.25, pt.log(maturity) - pt.log1p(-maturity)

    def softplus(x: Tensor) -> Tensor:
        # Uncompiled, PyTensor's own goes through Python for each element.
        return pt.maximum(x, 0.0) + pt.log1p(pt.exp(-pt.abs(x)))

    def log_odds(y: Tensor) -> Tensor:
        return at_anchor + gamma * pt.log((c.u + y) / anchor)

    def rise(y: Tensor) -> Tensor:
        return softplus(log_odds(y)) - softplus(log_odds(0.0))

    # The cumulative hazard up to the median excess is log 2.
    alpha = LOG_2 / rise(spread)
    c.record(alpha=alpha, scale=anchor * pt.exp(-at_anchor / gamma) * c.unit)

    def log_density(y: Tensor) -> Tensor:
        return pt.log(alpha * gamma / (c.u + y)) - softplus(-log_odds(y)) - alpha * rise(y)

    return log_density, lambda y: -alpha * rise(y)


FAMILY = Family(
    "Burr",
    ("alpha", "gamma", "scale"),
    lambda u, alpha, gamma, scale: severity.Burr(alpha, gamma, scale),
    {
        "gamma": Prior("LogNormal(0.5, 0.5)", "how quickly the tail becomes a power; 1 is the Lomax law"),
        "maturity": Prior(
            "Beta(2, 0.75)",
            "the share of its final power that the tail has just above the threshold",
            (0, 1),
        ),
        "spread": spread_prior("the median excess"),
    },
    _likelihood,
)
