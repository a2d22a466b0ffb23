"""Priors are written as text, such as "Normal(0.25, 0.5)", so that a saved fit and a report can hold them."""

import ast
import math
from collections.abc import Mapping
from typing import Any

from estruin._support.checks import hint
from estruin.bayes.families.catalogue import FAMILIES
from estruin.errors import InputError

_FORM = 'a continuous PyMC distribution with numbers for its parameters, as text like "Normal(0.25, 0.5)"'


def parse_prior(text: str) -> tuple[Any, list[float], dict[str, float]]:
    """The PyMC distribution that `text` names, and its arguments. The text is never run as code."""
    import pymc as pm

    match ast.parse(text.strip(), mode="eval").body:
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=keywords):
            distribution = getattr(pm, name)
            if isinstance(distribution, type) and issubclass(distribution, pm.Continuous):
                return (
                    distribution,
                    [float(ast.literal_eval(argument)) for argument in arguments],
                    {str(keyword.arg): float(ast.literal_eval(keyword.value)) for keyword in keywords},
                )
    raise ValueError(text)


def log_prior(family: str, priors: Mapping[str, str], values: Mapping[str, Any]) -> Any:
    """The priors' log density as a tensor, in the log of a positive parameter and the logit of a bounded one.

    On those scales a power of the density is the same prior, wider or narrower.
    """
    import pymc as pm

    total = 0.0
    for name, text in priors.items():
        distribution, arguments, keywords = parse_prior(text)
        total += pm.logp(distribution.dist(*arguments, **keywords), values[name])
        for end in filter(math.isfinite, FAMILIES[family].priors[name].support):
            total += pm.math.log(abs(values[name] - end))
    return total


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
            _check_range(text, f"The prior on {name} of the {family} tail", *known[name].support)


def _check_range(text: str, subject: str, low: float, high: float) -> None:
    import pymc as pm

    try:
        distribution, arguments, keywords = parse_prior(text)
        prior = distribution.dist(*arguments, **keywords, size=10_000)
        sample = pm.draw(prior, random_seed=0, mode="FAST_COMPILE")
        pm.logp(prior, sample).eval(mode="FAST_COMPILE")
    except Exception as error:  # PyMC and PyTensor raise many kinds for a bad argument.
        raise InputError(f"{subject} must be a proper prior: {_FORM}, not {text!r}.") from error
    if sample.min() < low or sample.max() > high:
        raise InputError(f"{subject} must lie between {low:g} and {high:g}, which {text} does not.")
