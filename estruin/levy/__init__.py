"""Claim processes, perturbations, income, and the ladder that they make."""

from estruin.levy.ladder import Ladder
from estruin.levy.parts import Brownian, CompoundPoisson
from estruin.levy.stable import GammaProcess, Stable, StableSubordinator, TemperedStable

__all__ = [
    "Brownian",
    "CompoundPoisson",
    "GammaProcess",
    "Ladder",
    "Stable",
    "StableSubordinator",
    "TemperedStable",
]
