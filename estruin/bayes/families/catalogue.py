"""The tail families by name, and the PyMC model of each."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from estruin._support.arrays import Floats
from estruin._support.checks import hint
from estruin.bayes.families import (
    burr,
    gamma,
    gamma_process,
    gig,
    gpd,
    gtsc,
    lognormal,
    tempered_pareto,
    tempered_stable,
    weibull,
)
from estruin.bayes.families.base import Context
from estruin.bayes.families.priors import check_range, log_prior
from estruin.errors import InputError

FAMILIES = {
    "gpd": gpd.FAMILY,
    "burr": burr.FAMILY,
    "lognormal": lognormal.FAMILY,
    "weibull": weibull.FAMILY,
    "gamma": gamma.FAMILY,
    "tempered-pareto": tempered_pareto.FAMILY,
    "gig": gig.FAMILY,
    "gamma-process": gamma_process.FAMILY,
    "tempered-stable": tempered_stable.FAMILY,
    "gtsc": gtsc.FAMILY,
}

# Claims seldom tell these apart, so the list acts as a prior. With one power tail against three lighter ones,
# the intervals are too low for Pareto-like claims. The Weibull tail would be a second vote for the lognormal.
DEFAULT_TAILS = ("gpd", "burr", "lognormal", "gamma", "tempered-pareto")


@dataclass(frozen=True)
class TailModel:
    """A family under some priors, as the samplers take it."""

    family: str
    priors: tuple[tuple[str, str], ...]
    length = 1

    @classmethod
    def of(cls, family: str, priors: Mapping[str, str]) -> "TailModel":
        return cls(family, tuple(priors.items()))

    @property
    def subject(self) -> str:
        return f"the {self.family} tail"

    @property
    def watched(self) -> tuple[str, ...]:
        # The parameters with priors are free of the money unit, so the verdict is too.
        return tuple(FAMILIES[self.family].priors)

    @property
    def kept(self) -> tuple[str, ...]:
        return *sorted({*self.watched, *FAMILIES[self.family].parameters}), "log_prior"

    def build(self, data: Mapping[str, Floats]) -> Any:
        import pymc as pm

        family = FAMILIES[self.family]
        with pm.Model() as model:
            context = Context(data, dict(self.priors))
            held, (log_density, log_survival) = context.data, family.likelihood(context)
            pm.Potential(
                "likelihood",
                (held["counts"] * log_density(held["excesses"])).sum()
                + (held["level_counts"] * log_survival(held["levels"])).sum(),
            )
            terms = (log_prior(text, family.priors[name], model[name]) for name, text in self.priors)
            pm.Deterministic("log_prior", sum(terms))
        return model


def check_priors(priors: Mapping[str, Mapping[str, str]], tails: tuple[str, ...]) -> None:
    """Refuse a prior for something that is not fitted, or one that leaves its parameter's range."""
    if not isinstance(priors, Mapping) or not all(isinstance(each, Mapping) for each in priors.values()):
        raise InputError('Give priors by family and parameter, like {"gpd": {"xi": "Normal(0.5, 0.2)"}}.')
    for family, replaced in priors.items():
        if family not in tails:
            raise InputError(f"There is a prior for {family!r}, but the tails fitted are {', '.join(tails)}.")
        known = FAMILIES[family].priors
        for name, text in replaced.items():
            if name not in known:
                raise InputError(
                    f"The {family} tail has no prior on {name!r}: use one of {', '.join(known)}{hint(name, known)}."
                )
            check_range(text, f"The prior on {name} of the {family} tail", *known[name].support)
