"""Simulated ruin: an independent check of the exact results, and paths to look at."""

from estruin.ruin.simulation.result import Simulation

__all__ = ["Simulation"]
