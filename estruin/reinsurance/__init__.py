"""Reinsurance treaties."""

from estruin.reinsurance.treaties import ExcessOfLoss, QuotaShare
from estruin.ruin.treaty import Treaty

__all__ = ["ExcessOfLoss", "QuotaShare", "Treaty"]
