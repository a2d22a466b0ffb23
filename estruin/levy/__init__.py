"""Claim processes, perturbations, income, reinsurance, and the ladder that they make."""

from estruin.levy.ladder import Ladder
from estruin.levy.parts import Brownian, CompoundPoisson
from estruin.levy.reinsurance import ExcessOfLoss, QuotaShare
from estruin.levy.stable import GammaProcess, Stable, StableSubordinator, TemperedStable

__all__ = [
    "Brownian",
    "CompoundPoisson",
    "ExcessOfLoss",
    "GammaProcess",
    "Ladder",
    "QuotaShare",
    "Stable",
    "StableSubordinator",
    "TemperedStable",
]
