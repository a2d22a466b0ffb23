"""Exact, asymptotic and simulated results on ruin. `RiskProcess` is their one face."""

from estruin.ruin.process import RiskProcess

__all__ = ["RiskProcess"]
