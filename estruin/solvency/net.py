"""`NetPosterior`: the Lévy process of each draw in the coming year, after stresses, limits and treaties."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin._support.display import number
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.posterior import Posterior
from estruin.errors import InputError
from estruin.levy.combined import LimitedClaims, SumOfClaims, Swings
from estruin.levy.parts import ClaimProcess
from estruin.levy.retained import ScaledClaims
from estruin.levy.stable import GtscJumps
from estruin.ruin import RiskProcess
from estruin.solvency.experience import Experience
from estruin.solvency.terms import Terms


@dataclass(frozen=True, eq=False)
class NetPosterior:
    """A posterior with moving levels needs its `experience`."""

    gross: Posterior
    terms: Terms
    experience: Experience | None

    @cached_property
    def _posterior(self) -> Posterior:
        return self.gross.changed(self._restated)

    def _restated(self, posterior: Posterior) -> Posterior:
        """With the stressed claim rate and perturbation, and with a body whose retained mean is right."""
        terms = self.terms
        posterior = posterior.at_rate(terms.frequency)
        if posterior.sigma is not None:
            # The perturbation stands for swings in the claims, so it grows and is shared as they do.
            factor = terms.frequency * (terms.share_up_to(0.0) or 1.0)
            posterior = replace(posterior, sigma=factor * posterior.sigma)
        if self.experience and len(posterior.body.values) and terms.share_up_to(posterior.threshold) is None:
            body = replace(posterior.body, values=self.experience.bin_values(posterior, terms))
            posterior = replace(posterior, body=body)
        return posterior

    def process(self, draws: Mapping[str, Indices], *, plug_in: bool = False) -> RiskProcess:
        """Some draws of each family in turn, or with `plug_in` the one at a family's medians."""
        movement, index = self.gross.movement, np.concatenate(list(draws.values()))
        if movement is None:
            return self._singles(draws, 1.0, plug_in)

        def pick(values: Floats) -> Floats:
            return np.asarray(np.median(values[index], keepdims=True) if plug_in else values[index])

        process = self._singles(draws, pick(movement.scale), plug_in)
        if np.any(shock := pick(movement.shock)):
            mean, squares = self._moments
            process = replace(process, perturbation=Swings.of(shock, mean, squares))
        if movement.storms is None:
            return process
        storms = movement.storms.at_rate(self.terms.frequency).process({"gpd": index}, 1.0, plug_in=plug_in)
        net = self._storms(storms, pick(movement.storm_scale))
        assert isinstance(process.claims, ClaimProcess)
        assert isinstance(net, ClaimProcess)
        return replace(process, claims=SumOfClaims(process.claims, net))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The retained single claims a year, and their squares. The yearly shock acts on those."""
        assert self.experience is not None
        kept, singles = self.terms.kept, self.experience.singles
        return self.terms.frequency * singles(kept), self.terms.frequency * singles(lambda x: kept(x) ** 2)

    @cached_property
    def _kept_of_storms(self) -> float:
        assert self.experience is not None
        return self.experience.storms(self.terms.kept) / self.experience.storms()

    def _storms(self, storms: RiskProcess, scale: Floats) -> ClaimProcess | GtscJumps:
        """A treaty for each claim takes the same share off every storm as off the observed ones."""
        assert self.experience is not None
        assert self.experience.history.storms is not None
        if self.experience.history.storms.merged:
            return self._on_terms(storms, scale).claims
        assert isinstance(storms.claims, ClaimProcess)
        return ScaledClaims(storms.claims, scale * self._kept_of_storms)

    def _singles(self, draws: Mapping[str, Indices], scale: Floats | float, plug_in: bool) -> RiskProcess:
        posterior, terms, family = self._posterior, self.terms, FAMILIES[next(iter(draws))]
        process = posterior.process(draws, terms.income, plug_in=plug_in)
        if family.measure is not None:
            if (share := terms.share_up_to(posterior.threshold)) is None:
                raise InputError(
                    f"A {family.title} does not describe the claims under "
                    f"{number(posterior.threshold, 4)}: choose a higher retention, or another tail."
                )
            # The small jumps' expected cost is met on top of the premium, and changes as they do.
            process = replace(
                process, premium=terms.income + share * scale * (process.premium - terms.income)
            )
        return self._on_terms(process, scale)

    def _on_terms(self, process: RiskProcess, scale: Floats | float) -> RiskProcess:
        claims, terms, factor = process.claims, self.terms, scale * self.terms.severity
        if isinstance(claims, GtscJumps):
            claims = replace(claims, c=claims.c * factor ** (1 + claims.rho), alpha=claims.alpha / factor)
        elif np.any(factor != 1):
            claims = ScaledClaims(claims, factor)
        if terms.limits.amounts[0] < math.inf:
            if isinstance(claims, GtscJumps):
                raise InputError("A GTSC process cannot have a largest loss: choose another tail.")
            claims = LimitedClaims(claims, *map(np.array, terms.limits))
        process = replace(process, claims=claims)
        return process.reinsure(terms.treaties, 0.0) if terms.treaties else process
