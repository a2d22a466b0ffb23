"""`Inference`: a claim history with its posterior, and the steps that lead from the one to the other."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from estruin._support.progress import Progress
from estruin.bayes.drawing import doubts, infer
from estruin.bayes.families.catalogue import check_priors
from estruin.bayes.frequency.arrivals import check_arrivals
from estruin.bayes.history.restating import History, restate
from estruin.bayes.posterior import Posterior
from estruin.bayes.settings import Settings
from estruin.bayes.validation.refits import Refits
from estruin.data import Claims


@dataclass(frozen=True, eq=False)
class Inference:
    """All that a fit knows. `arrivals` holds the tests of the claims' dates."""

    claims: Claims
    settings: Settings
    warnings: tuple[str, ...]
    posterior: Posterior
    arrivals: pd.DataFrame
    refits: Refits

    @classmethod
    def of(cls, claims: Claims, settings: Settings, progress: Progress) -> Inference:
        """Restate the claims, draw from their posterior, and gather what is doubtful."""
        if settings.priors is not None:
            check_priors(settings.priors, settings.tails)
        history = restate(claims, settings)
        posterior = infer(history, settings, progress)
        arrivals = check_arrivals(history, trend=settings.trend, perturbed=settings.perturbation)
        warnings = (
            *history.warnings,
            *arrivals["finding"][arrivals["failed"]],
            *doubts(history, settings, posterior),
        )
        return cls(claims, settings, warnings, posterior, arrivals, Refits(history, settings))

    @property
    def history(self) -> History:
        return self.refits.history
