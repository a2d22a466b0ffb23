"""Ruin probabilities, deficits and capital with credible intervals, from a claim history."""

from importlib import import_module
from typing import Any

from estruin._version import __version__

# Names load on first use, so that `import estruin` and `estruin --help` stay quick.
_EXPORTS = {
    "errors": ["AccuracyWarning", "EstruinError", "EstruinWarning", "InputError"],
    "severity": [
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
        "Spliced",
        "TemperedPareto",
        "Weibull",
    ],
    "levy": [
        "Brownian",
        "CompoundPoisson",
        "GammaProcess",
        "Stable",
        "StableSubordinator",
        "TemperedStable",
    ],
    "ruin": ["RiskProcess"],
    "reinsurance": ["ExcessOfLoss", "QuotaShare"],
    "data": ["Claims", "load_dataset", "read_claims"],
    "solvency.estimate": ["Estimate"],
    "solvency.risk": ["Risk"],
    "api.fit": ["Fit", "fit", "load_fit"],
    "analysis": ["Analysis", "analyze", "analyze_by"],
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = ["__version__", "tails", *sorted(_HOMES)]


def __getattr__(name: str) -> Any:
    if name == "tails":
        return import_module("estruin.tails")
    if name not in _HOMES:
        raise AttributeError(f"module 'estruin' has no attribute {name!r}")
    return getattr(import_module(f"estruin.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
