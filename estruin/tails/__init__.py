"""Which kind of tail do these claims have? Classical estimators and tests, without PyMC."""

from estruin.tails.excesses import gpd
from estruin.tails.index import (
    bias_reduced_hill,
    generalized_hill,
    hill,
    moment,
    pickands,
    weibull_coefficient,
)
from estruin.tails.quantiles import qq, weissman
from estruin.tails.threshold import choose_threshold, compare_thresholds

__all__ = [
    "bias_reduced_hill",
    "choose_threshold",
    "compare_thresholds",
    "generalized_hill",
    "gpd",
    "hill",
    "moment",
    "pickands",
    "qq",
    "weibull_coefficient",
    "weissman",
]
