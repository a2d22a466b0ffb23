"""Priors are written as text, such as "Normal(0.25, 0.5)", so that a saved fit and a report can hold them."""

import ast
import math
from typing import Any, NamedTuple

from estruin.bayes import generations
from estruin.errors import InputError

ANYWHERE = (-math.inf, math.inf)
_FORM = 'a continuous PyMC distribution with numbers for its parameters, as text like "Normal(0.25, 0.5)"'


class Prior(NamedTuple):
    """A default prior, what its parameter means, and the range that a replacement must keep to."""

    text: str
    meaning: str
    support: tuple[float, float] = (0.0, math.inf)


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


def log_density(text: str, value: Any) -> Any:
    """A prior's log density at a tensor."""
    import pymc as pm

    distribution, arguments, keywords = parse_prior(text)
    return pm.logp(distribution.dist(*arguments, **keywords), value)


def log_prior(text: str, default: Prior, value: Any) -> Any:
    """The same in the log of a positive parameter and the logit of a bounded one.

    On those scales a power of the density is the same prior, wider or narrower.
    """
    import pymc as pm

    ends = filter(math.isfinite, default.support)
    return log_density(text, value) + sum(pm.math.log(abs(value - end)) for end in ends)


def check_range(text: str, subject: str, low: float, high: float) -> None:
    """Refuse a prior that is improper, or leaves its parameter's range."""
    try:
        with generations.uncompiled() as pm:
            distribution, arguments, keywords = parse_prior(text)
            sample = pm.draw(distribution.dist(*arguments, **keywords, size=10_000), random_seed=0)
            log_density(text, sample).eval()
    except Exception as error:  # PyMC and PyTensor raise many kinds for a bad argument.
        raise InputError(f"{subject} must be a proper prior: {_FORM}, not {text!r}.") from error
    if sample.min() < low or sample.max() > high:
        raise InputError(f"{subject} must lie between {low:g} and {high:g}, which {text} does not.")
