"""Claims -> Fit -> Risk -> Estimate. PyMC is loaded only when something is sampled."""

from estruin.bayes.estimate import Estimate
from estruin.bayes.fitting import Fit, fit, load_fit
from estruin.bayes.risk import Risk

__all__ = ["Estimate", "Fit", "Risk", "fit", "load_fit"]
