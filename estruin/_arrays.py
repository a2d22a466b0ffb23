"""What a user's own claim law declares its parameters with. Programs import it from here."""

from estruin._support.arrays import FINITE, NOT_NEGATIVE, POSITIVE, PROBABILITY, Floats, Parameter, Range

__all__ = ["FINITE", "NOT_NEGATIVE", "POSITIVE", "PROBABILITY", "Floats", "Parameter", "Range"]
