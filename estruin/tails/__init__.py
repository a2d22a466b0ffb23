"""Which kind of tail do these claims have? Classical estimators and tests, without PyMC."""

from estruin.tails.auxiliary import auxiliary_function, mean_excess
from estruin.tails.classical import classical_risk
from estruin.tails.convolution import fit_convolution_equivalent
from estruin.tails.diagnosis import diagnose
from estruin.tails.excesses import gpd
from estruin.tails.fits import compare_laws, fit_law
from estruin.tails.hypotheses import domain_test, finite_mean_test
from estruin.tails.index import (
    bias_reduced_hill,
    generalized_hill,
    hill,
    moment,
    pickands,
    weibull_coefficient,
)
from estruin.tails.open_claims import interval_censored, turnbull
from estruin.tails.plotting import plot
from estruin.tails.quantiles import qq, weissman
from estruin.tails.tempering import tempering_test
from estruin.tails.threshold import choose_threshold, compare_thresholds
from estruin.tails.truncation import upper_truncation

__all__ = [
    "auxiliary_function",
    "bias_reduced_hill",
    "choose_threshold",
    "classical_risk",
    "compare_laws",
    "compare_thresholds",
    "diagnose",
    "domain_test",
    "finite_mean_test",
    "fit_convolution_equivalent",
    "fit_law",
    "generalized_hill",
    "gpd",
    "hill",
    "interval_censored",
    "mean_excess",
    "moment",
    "pickands",
    "plot",
    "qq",
    "tempering_test",
    "turnbull",
    "upper_truncation",
    "weibull_coefficient",
    "weissman",
]
