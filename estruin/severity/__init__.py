"""Claim-size laws."""

from estruin.severity.base import Severity
from estruin.severity.classical import Exponential, Gamma, Lognormal, Weibull
from estruin.severity.combined import Mixture, Spliced
from estruin.severity.empirical import Empirical
from estruin.severity.inverse_gaussian import GeneralizedInverseGaussian, InverseGaussian
from estruin.severity.pareto import Burr, GeneralizedPareto, Lomax, TemperedPareto

__all__ = [
    "Burr",
    "Empirical",
    "Exponential",
    "Gamma",
    "GeneralizedInverseGaussian",
    "GeneralizedPareto",
    "InverseGaussian",
    "Lognormal",
    "Lomax",
    "Mixture",
    "Severity",
    "Spliced",
    "TemperedPareto",
    "Weibull",
]
