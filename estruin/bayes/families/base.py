"""What a tail family supplies, and what its PyMC model is written with.

In a model, amounts are in units of the observed median excess; u is the threshold and y the excess over it. Most
are sampled in a `spread`, which the data pin down, and shapes, which they may not: in the laws' own parameters
the posteriors are long curved ridges.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from estruin._support.arrays import Floats
from estruin.bayes.families.levy_measure import LevyMeasure
from estruin.bayes.families.priors import Prior, log_density, parse_prior
from estruin.severity import Severity

Tensor = Any
LogCurve = Callable[[Tensor], Tensor]
#: The log density and the log survival function of the excess, up to one shared constant.
Likelihood = tuple[LogCurve, LogCurve]
LOG_2 = math.log(2)
DECAY = Prior("LogNormal(-2.5, 2)", "the exponential decay rate, times the observed median excess")
#: A Lévy measure has no finite mass, so its law is rounded off at this tiny share of the threshold.
ROUNDED = 1e-10

# The trapezoid rule after the change of variable y = exp(s − exp(−s)), which also tames a pole at y = 0.
_STEP = 0.125
_S = np.arange(-5.0, 16.0, _STEP)
_NODES = np.exp(_S - np.exp(-_S))
_LOG_WEIGHTS = np.log(_STEP * _NODES * (1 + np.exp(-_S)))


def spread_prior(meaning: str) -> Prior:
    return Prior("LogNormal(0, 1.5)", f"{meaning}, over the observed median excess")


class Context:
    """The model being built. It holds PyMC as `pm` and PyTensor's functions as `pt`, which are slow to import."""

    def __init__(self, data: Mapping[str, Floats], priors: Mapping[str, str]) -> None:
        import pymc
        import pytensor.tensor

        self.pm, self.pt, self.priors = pymc, pytensor.tensor, priors
        self.data = {name: pymc.Data(name, value) for name, value in data.items()}
        self.u, self.unit = self.data["threshold"], self.data["unit"]

    def sampled(self, name: str) -> Tensor:
        distribution, arguments, keywords = parse_prior(self.priors[name])
        return distribution(name, *arguments, **keywords)

    def derived(self, name: str, value: Tensor, log_jacobian: Tensor = 0.0) -> Tensor:
        """Put the prior on a parameter that is a function of the sampler's own coordinate."""
        self.pm.Potential(f"{name}_prior", log_density(self.priors[name], value) + log_jacobian)
        return self.pm.Deterministic(name, value)

    def record(self, **parameters: Tensor) -> None:
        """Keep parameters of the law, in the user's money."""
        for name, value in parameters.items():
            self.pm.Deterministic(name, value)

    def by_quadrature(self, log_density: LogCurve) -> Likelihood:
        """For laws whose survival function has no gradient in PyTensor, or underflows there."""

        def log_survival(y: Tensor) -> Tensor:
            terms = log_density(y[:, None] + _NODES) + _LOG_WEIGHTS
            peak = terms.max(axis=1)
            return peak + self.pt.log(self.pt.exp(terms - peak[:, None]).sum(axis=1))

        return log_density, log_survival


@dataclass(frozen=True)
class Family:
    """One candidate for the tail. `law` takes the threshold, then `parameters` in the user's money.

    A family with a `measure` is a claim process of its own, and `law` is that of its jumps in the tail.
    """

    title: str
    parameters: tuple[str, ...]
    law: Callable[..., Severity]
    priors: Mapping[str, Prior]
    likelihood: Callable[[Context], Likelihood]
    measure: LevyMeasure | None = None

    def law_of(self, draws: Mapping[str, Floats], threshold: float) -> Severity:
        return self.law(threshold, *(draws[name] for name in self.parameters))
