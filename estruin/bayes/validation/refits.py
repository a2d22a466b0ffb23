"""The further fits that the checks need: to the earlier years, and over other thresholds."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

from estruin.bayes.drawing import infer, looking_ahead
from estruin.bayes.dynamics.outlook import Outlook
from estruin.bayes.history.restating import History
from estruin.bayes.posterior import Posterior
from estruin.bayes.settings import Settings
from estruin.bayes.thresholds import other_thresholds

# Refits only have to show whether a result moves, so they use fewer draws.
_DRAWS = 250


@dataclass(frozen=True, eq=False)
class Refits:
    """Each is sampled when first asked for, and kept in `made`, which is saved with the fit.

    `declared` is the history after what the user declared, and before what the `outlook` found.
    """

    declared: History
    settings: Settings
    outlook: Outlook | None = None
    made: dict[str, Posterior] = field(default_factory=dict)

    @cached_property
    def history(self) -> History:
        if self.outlook is None:
            return self.declared
        return self.outlook.restated(self.declared, merged=self.settings.merge is not None)

    @property
    def _fewer(self) -> Settings:
        return replace(self.settings, draws=min(self.settings.draws, _DRAWS))

    def of_the_past(self, name: str, past: History, tail: str) -> Posterior:
        """The whole model on an early part of the declared history, with one family and one threshold."""
        if name not in self.made:
            priors = {tail: self.settings.priors_of(tail)}
            settings = replace(self._fewer, tails=(tail,), priors=priors, weights={tail: 1.0})
            _, history, movement = looking_ahead(past, settings)
            self.made[name] = infer(history, settings, movement=movement)
        return self.made[name]

    def over_other_thresholds(self, posterior: Posterior) -> dict[str, Posterior]:
        """With twice and half the exceedances, as far as the claims allow."""
        known = {each.threshold: each for each in posterior.others}
        settings, refits = self._fewer if posterior.movement is None else self.settings, {}
        for name, threshold in other_thresholds(self.history, self.settings, posterior.threshold).items():
            if threshold not in known and name not in self.made:
                self.made[name] = infer(
                    self.history, replace(settings, threshold=threshold), movement=posterior.movement
                )
            refits[name] = known.get(threshold) or self.made[name]
        return refits
