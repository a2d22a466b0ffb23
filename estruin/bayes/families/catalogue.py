"""The tail families: their priors, and the law that a draw stands for. Their models are in `models`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from estruin import levy, severity
from estruin._support.arrays import Floats
from estruin.bayes.families.levy_measure import LevyMeasure
from estruin.levy.stable import GtscJumps
from estruin.severity import Severity


class Prior(NamedTuple):
    """A default prior, what its parameter means, and the range that a replacement must keep to."""

    text: str
    meaning: str
    support: tuple[float, float] = (0.0, math.inf)


@dataclass(frozen=True)
class Family:
    """One candidate for the tail. `law` takes the threshold, then `parameters` in the user's money.

    A family with a `measure` is a claim process of its own, and `law` is that of its jumps in the tail.
    """

    title: str
    parameters: tuple[str, ...]
    law: Callable[..., Severity]
    priors: Mapping[str, Prior]
    measure: LevyMeasure | None = None

    def law_of(self, draws: Mapping[str, Floats], threshold: float) -> Severity:
        return self.law(threshold, *(draws[name] for name in self.parameters))


def _spread(meaning: str) -> Prior:
    return Prior("LogNormal(0, 1.5)", f"{meaning}, over the observed median excess")


_ANY = (-math.inf, math.inf)
_DECAY = Prior("LogNormal(-2.5, 2)", "the exponential decay rate, times the observed median excess")
# A Lévy measure has no finite mass, so its law is rounded off at this tiny share of the threshold.
_ROUNDED = 1e-10

FAMILIES = {
    "gpd": Family(
        "generalised Pareto",
        ("xi", "scale"),
        lambda u, xi, scale: severity.GeneralizedPareto(xi, scale, loc=u),
        {
            "xi": Prior("TruncatedNormal(0.25, 0.5, lower=-1)", "the tail index, 1/alpha", _ANY),
            "spread": _spread("the scale"),
        },
    ),
    "burr": Family(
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
            "spread": _spread("the median excess"),
        },
    ),
    "lognormal": Family(
        "lognormal",
        ("mu", "sigma"),
        lambda u, mu, sigma: severity.Lognormal(mu, sigma),
        {
            "sigma": Prior("LogNormal(0.2, 0.75)", "the standard deviation of the log claim"),
            "spread": _spread("about the median excess"),
        },
    ),
    "weibull": Family(
        "Weibull",
        ("shape", "scale"),
        lambda u, shape, scale: severity.Weibull(shape, scale),
        {
            "shape": Prior("InverseGamma(2, 1)", "the shape; under 1 the tail is subexponential"),
            "spread": _spread("the median excess"),
        },
    ),
    "gamma": Family(
        "gamma",
        ("shape", "rate"),
        lambda u, shape, rate: severity.Gamma(shape, rate),
        {"shape": Prior("LogNormal(0, 1)", "the shape"), "spread": _spread("about the mean excess")},
    ),
    "tempered-pareto": Family(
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
            "spread": _spread("the median excess"),
        },
    ),
    "gig": Family(
        "generalised inverse Gaussian",
        ("d", "a", "b"),
        lambda u, d, a, b: severity.GeneralizedInverseGaussian(d, a, b),
        {
            "d": Prior("Normal(-0.5, 1.5)", "the power; −1/2 is the inverse Gaussian", _ANY),
            "relative_decay": Prior("LogNormal(-2, 1.5)", "b/2, times the observed median excess"),
            "barrier": Prior("LogNormal(-1, 1.25)", "a/2, over the observed median exceedance"),
        },
    ),
    "gamma-process": Family(
        "gamma process",
        ("rate",),
        lambda u, rate: severity.GeneralizedInverseGaussian(0, _ROUNDED * u, 2 * rate),
        {"relative_decay": _DECAY},
        LevyMeasure("shape", levy.GammaProcess),
    ),
    "tempered-stable": Family(
        "tempered stable process",
        ("decay", "index"),
        lambda u, decay, index: severity.GeneralizedInverseGaussian(-index, _ROUNDED * u, 2 * decay),
        {
            "index": Prior("Uniform(0, 1)", "the stable index; 0 is the gamma process", (0, 1)),
            "relative_decay": _DECAY,
        },
        LevyMeasure("c", levy.TemperedStable),
    ),
    "gtsc": Family(
        "GTSC process",
        ("alpha", "rho"),
        lambda u, alpha, rho: severity.TemperedPareto(1 + rho, alpha, _ROUNDED * u),
        {"rho": Prior("Uniform(-1, 1)", "the ladder's stable index", (-1, 1)), "relative_decay": _DECAY},
        LevyMeasure("c", GtscJumps),
    ),
}

# Claims seldom tell these apart, so the list acts as a prior. With one power tail against three lighter ones,
# the intervals are too low for Pareto-like claims. The Weibull tail would be a second vote for the lognormal.
DEFAULT_TAILS = ("gpd", "burr", "lognormal", "gamma", "tempered-pareto")
