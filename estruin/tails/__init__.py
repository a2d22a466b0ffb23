"""Which kind of tail do these claims have? Classical estimators and tests, without PyMC."""

from estruin.tails.index import hill
from estruin.tails.threshold import choose_threshold

__all__ = ["choose_threshold", "hill"]
