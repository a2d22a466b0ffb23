"""`Inference`: a claim history with its posterior, and the steps that lead from the one to the other."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from estruin._support.progress import Progress
from estruin.bayes.doubts import doubts
from estruin.bayes.drawing import infer, infer_averaged, looking_ahead
from estruin.bayes.families.catalogue import check_priors
from estruin.bayes.frequency.arrivals import check_arrivals
from estruin.bayes.frequency.waits import Waits
from estruin.bayes.history.restating import History, restate
from estruin.bayes.posterior import Posterior
from estruin.bayes.settings import Settings
from estruin.bayes.validation.refits import Refits
from estruin.data import Claims
from estruin.errors import InputError, warn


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
        declared = restate(claims, settings)
        waits = Waits.of(declared) if settings.arrivals == "renewal" else None
        averaging = settings.dynamics == "moving" and settings.threshold is None and not settings._processes
        outlook, history, movement = looking_ahead(declared, settings, progress)
        if settings.merge and not history.merged and history.storms is None:
            raise InputError(
                "No storm was found to merge: name the event column with --event (event= in read_claims)."
            )
        posterior = (infer_averaged if averaging else infer)(history, settings, progress, movement)
        arrivals = check_arrivals(
            declared,
            trend=settings.trend,
            perturbed=settings.perturbation,
            moving=outlook is not None,
            waits=waits,
        )
        warnings = (
            *history.warnings,
            *arrivals["finding"][arrivals["failed"]],
            *doubts(history, settings, posterior),
        )
        return cls(claims, settings, warnings, posterior, arrivals, Refits(declared, settings, outlook))

    @property
    def history(self) -> History:
        """The single claims as they were fitted: under moving levels, restated to the coming year."""
        return self.refits.history


def only_claims(claims: object) -> Claims:
    if not isinstance(claims, Claims):
        raise InputError(
            f"A fit needs Claims, not {type(claims).__name__}: use read_claims(file) or Claims.from_frame(frame)."
        )
    return claims


def announced(inference: Inference) -> Inference:
    """Give its doubts as warnings."""
    for warning in inference.warnings:
        warn(warning)
    return inference
