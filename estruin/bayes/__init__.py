"""Claims -> Fit -> Risk -> Estimate. PyMC is loaded only when a model is built."""

from estruin.bayes.estimate import Estimate
from estruin.bayes.fitted import Fit
from estruin.bayes.fitting import fit, load_fit
from estruin.bayes.risk import Risk

__all__ = ["Estimate", "Fit", "Risk", "fit", "load_fit"]
