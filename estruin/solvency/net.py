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
from estruin.reinsurance import StopLoss
from estruin.reinsurance.layers import Programme, Single, split, terms_of
from estruin.reinsurance.years.book import Line
from estruin.ruin.process import RiskProcess, net_of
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
        """Some draws of each family in turn, or with `plug_in` the one at a family's medians.

        Any yearly terms of the treaties are left aside.
        """
        line = self._line(draws, self.terms, plug_in)
        process = line.process
        if np.any(line.shock):
            process = replace(process, perturbation=Swings.of(line.shock, *self._moments))
        if line.storms is None:
            return process
        assert isinstance(process.claims, ClaimProcess)
        return replace(process, claims=SumOfClaims(process.claims, line.storms))

    def line(
        self, draws: Mapping[str, Indices], *, plug_in: bool = False, applied: int | None = None
    ) -> Line:
        """The same, to be simulated. So many treaties are `applied` first: by default, up to any yearly terms."""
        treaties = self.terms.treaties
        applied = len(split(treaties)[0]) if applied is None else applied
        family = FAMILIES[next(iter(draws))]
        if family.measure is not None and any(isinstance(each, StopLoss) for each in treaties):
            raise InputError(
                f"A {family.title} does not describe the year's total, which a stop loss needs: choose another tail."
            )
        line = self._line(draws, replace(self.terms, treaties=treaties[:applied]), plug_in)
        if self.experience is None or (storms := self.experience.history.storms) is None:
            return replace(line, treaties=treaties[applied:])
        if storms.merged:
            assert isinstance(line.process.claims, ClaimProcess)
            assert line.storms is not None
            process = replace(line.process, claims=SumOfClaims(line.process.claims, line.storms))
            return Line(process, treaties[applied:], line.shock * self._share_of_singles**2)
        shares = (
            self.storms_in(treaties[:place], treaties[place]) for place in range(applied, len(treaties))
        )
        return replace(
            line, treaties=treaties[applied:], of_storms=tuple(inside / whole for inside, whole in shares)
        )

    @property
    def _share_of_singles(self) -> float:
        assert self.experience is not None
        return self._moments[0] / (
            self._moments[0] + self.terms.frequency * self.experience.storms(self.terms.kept)
        )

    def storms_in(self, before: Programme, treaty: Single) -> tuple[float, float]:
        """What the observed storms put into a treaty's layer a year, and all that the treaties `before` left."""
        if self.experience is None:
            return 0.0, 0.0
        kept, layer = replace(self.terms, treaties=before).kept, terms_of(treaty)
        inside = self.experience.storms(lambda x: np.clip(kept(x) - layer.retention, 0, layer.limit))
        return inside, self.experience.storms(kept)

    def _line(self, draws: Mapping[str, Indices], terms: Terms, plug_in: bool) -> Line:
        movement, index = self.gross.movement, np.concatenate(list(draws.values()))
        if movement is None:
            return Line(self._singles(draws, terms, 1.0, plug_in))

        def pick(values: Floats) -> Floats:
            return np.asarray(np.median(values[index], keepdims=True) if plug_in else values[index])

        line = Line(self._singles(draws, terms, pick(movement.scale), plug_in), shock=pick(movement.shock))
        if movement.storms is None:
            return line
        storms = movement.storms.at_rate(self.terms.frequency).process({"gpd": index}, 1.0, plug_in=plug_in)
        net = self._storms(storms, terms, pick(movement.storm_scale))
        assert isinstance(net, ClaimProcess)
        return replace(line, storms=net)

    @cached_property
    def _moments(self) -> tuple[float, float]:
        """The retained single claims a year, and their squares. The yearly shock acts on those."""
        assert self.experience is not None
        kept, singles = self.terms.kept, self.experience.singles
        return self.terms.frequency * singles(kept), self.terms.frequency * singles(lambda x: kept(x) ** 2)

    def _storms(self, storms: RiskProcess, terms: Terms, scale: Floats) -> ClaimProcess | GtscJumps:
        """A treaty for each claim takes the same share off every storm as off the observed ones."""
        assert self.experience is not None
        assert self.experience.history.storms is not None
        if self.experience.history.storms.merged:
            return _on_terms(storms, terms, scale).claims
        assert isinstance(storms.claims, ClaimProcess)
        return ScaledClaims(
            storms.claims, scale * self.experience.storms(terms.kept) / self.experience.storms()
        )

    def _singles(
        self, draws: Mapping[str, Indices], terms: Terms, scale: Floats | float, plug_in: bool
    ) -> RiskProcess:
        posterior, family = self._posterior, FAMILIES[next(iter(draws))]
        process = posterior.process(draws, terms.income, plug_in=plug_in)
        if family.measure is not None:
            if (share := self.terms.share_up_to(posterior.threshold)) is None:
                raise InputError(
                    f"A {family.title} does not describe the claims under "
                    f"{number(posterior.threshold, 4)}: choose a higher retention, or another tail."
                )
            # The small jumps' expected cost is met on top of the premium, and changes as they do.
            process = replace(
                process, premium=terms.income + share * scale * (process.premium - terms.income)
            )
        return _on_terms(process, terms, scale)


def _on_terms(process: RiskProcess, terms: Terms, scale: Floats | float) -> RiskProcess:
    claims, factor = process.claims, scale * terms.severity
    if isinstance(claims, GtscJumps):
        claims = replace(claims, c=claims.c * factor ** (1 + claims.rho), alpha=claims.alpha / factor)
    elif np.any(factor != 1):
        claims = ScaledClaims(claims, factor)
    if terms.limits.amounts[0] < math.inf:
        if isinstance(claims, GtscJumps):
            raise InputError("A GTSC process cannot have a largest loss: choose another tail.")
        claims = LimitedClaims(claims, *map(np.array, terms.limits))
    process = replace(process, claims=claims)
    return net_of(process, terms.treaties, np.zeros(())) if terms.treaties else process
