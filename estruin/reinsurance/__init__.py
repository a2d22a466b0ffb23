"""Reinsurance treaties, their prices, and what they leave of a process."""

from estruin.reinsurance.treaties import ExcessOfLoss, QuotaShare, StopLoss, Tower
from estruin.ruin.treaty import Treaty

__all__ = ["ExcessOfLoss", "QuotaShare", "StopLoss", "Tower", "Treaty"]
