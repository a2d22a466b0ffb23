"""The further fits that the checks need: to the early years, and over other thresholds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from estruin.bayes.drawing import infer, threshold_of
from estruin.bayes.history.restating import History
from estruin.bayes.posterior import Posterior
from estruin.bayes.settings import Settings
from estruin.errors import InputError

# Refits only have to show whether a result moves, so they use fewer draws.
_DRAWS = 250
_EXCEEDANCE_FACTORS = {"lower threshold": 2.0, "higher threshold": 0.5}


@dataclass(frozen=True, eq=False)
class Refits:
    """Each is sampled when first asked for, and kept in `made`, which is saved with the fit."""

    history: History
    settings: Settings
    made: dict[str, Posterior] = field(default_factory=dict)

    def _refit(self, name: str, history: History, settings: Settings) -> Posterior:
        if name not in self.made:
            self.made[name] = infer(history, replace(settings, draws=min(settings.draws, _DRAWS)))
        return self.made[name]

    def of_early_years(self, past: History) -> Posterior:
        return self._refit("early years", past, self.settings)

    def over_other_thresholds(self, threshold: float) -> dict[str, Posterior]:
        """With twice and half the exceedances of `threshold`, as far as the claims allow."""
        amounts, refits = self.history.amounts, {}
        for name, factor in _EXCEEDANCE_FACTORS.items():
            place = max(len(amounts) - 1 - round(factor * np.count_nonzero(amounts > threshold)), 0)
            moved = np.partition(amounts, place)[place]
            settings = replace(self.settings, threshold=moved)
            try:
                threshold_of(self.history, settings)
            except InputError:
                continue  # Too few claims are left there, and the row's absence shows it.
            if (moved - threshold) * (1 - factor) > 0:
                refits[name] = self._refit(name, self.history, settings)
        return refits
