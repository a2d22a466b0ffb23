"""The terms on which a portfolio is run: its premium, expenses, treaties and stresses."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estruin._support.arrays import Floats, Indices
from estruin._support.display import number
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.history.restating import History
from estruin.bayes.posterior import Posterior
from estruin.errors import InputError
from estruin.levy.retained import ScaledClaims
from estruin.levy.stable import GtscJumps
from estruin.reinsurance import ExcessOfLoss, QuotaShare, Treaty
from estruin.ruin import RiskProcess
from estruin.ruin.treaty import retained


@dataclass(frozen=True)
class Terms:
    """`expenses` is a share of the premium, `cost` an amount a year, and the last two are factors."""

    premium: float
    expenses: float = 0.0
    treaties: tuple[Treaty, ...] = ()
    cost: float = 0.0
    frequency: float = 1.0
    severity: float = 1.0

    def __post_init__(self) -> None:
        if self.income <= 0:
            raise InputError(
                f"The reinsurance costs {number(self.cost, 4)} a year, which takes all of the "
                f"{number(self.income + self.cost, 4)} that the premium leaves for claims: cede less."
            )

    @property
    def income(self) -> float:
        """What is left a year for the retained claims."""
        return self.premium * (1 - self.expenses) - self.cost

    def premium_for(self, income: Floats | float) -> Floats:
        return np.asarray((income + self.cost) / (1 - self.expenses))

    def kept(self, amounts: Floats) -> Floats:
        """What each claim of the history would cost the insurer."""
        return retained(self.treaties, self.severity * amounts)

    def share_up_to(self, amount: float) -> float | None:
        """The one factor that `kept` applies to all claims up to `amount`, or None if a layer cuts in."""
        factor = self.severity
        for treaty in self.treaties:
            if isinstance(treaty, QuotaShare):
                factor *= float(treaty.retained)
            elif isinstance(treaty, ExcessOfLoss) and treaty.retention < factor * amount:
                return None
        return factor


@dataclass(frozen=True, eq=False)
class Experience:
    """The claims of a history, for pricing a treaty on them."""

    history: History

    @cached_property
    def _hidden(self) -> Floats:
        """The expected number of unreported claims of each amount."""
        estimate = self.history.estimate
        levels, counts = self.history.levels
        above = np.append(np.cumsum((counts / estimate.reaching(levels))[::-1])[::-1], 0.0)
        return np.asarray(
            -np.diff(estimate.survival) * above[np.searchsorted(levels, estimate.values, "right")]
        )

    def share_kept(self, treaties: tuple[Treaty, ...]) -> float:
        """The share of the claims' total, unreported ones included, that the treaties would have left."""

        def total(applied: tuple[Treaty, ...]) -> float:
            seen, hidden = (
                retained(applied, x) for x in (self.history.amounts, self.history.estimate.values)
            )
            return float(seen.sum() + self._hidden @ hidden)

        return total(treaties) / total(()) if treaties else 1.0

    def bin_values(self, posterior: Posterior, terms: Terms) -> Floats:
        """For each bin of the body, the claim that leaves what the bin's own claims leave on average.

        The bin's mean would not do, where a retention or the top of a layer falls inside the bin.
        """
        edges = posterior.body.edges(self.history.estimate)
        values = self.history.estimate.values[: edges[-1]]
        mass = -np.diff(self.history.estimate.survival)[: edges[-1]]
        wanted = np.add.reduceat(mass * terms.kept(values), edges[:-1]) / np.add.reduceat(mass, edges[:-1])
        low, high = values[edges[:-1]], values[edges[1:] - 1]
        for _ in range(52):
            middle = (low + high) / 2
            short = terms.kept(middle) < wanted
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high


def restated(posterior: Posterior, terms: Terms, experience: Experience | None) -> Posterior:
    """The posterior with the stressed claim rate and perturbation, and with a body whose retained mean is right."""
    if terms.frequency != 1:
        tails = {name: replace(fit, rate=fit.rate * terms.frequency) for name, fit in posterior.tails.items()}
        posterior = replace(posterior, tails=tails)
    if posterior.sigma is not None:
        # The perturbation stands for swings in the claims, so it grows and is shared as they do.
        factor = terms.frequency * (terms.share_up_to(0.0) or 1.0)
        posterior = replace(posterior, sigma=factor * posterior.sigma)
    if experience and len(posterior.body.values) and terms.share_up_to(posterior.threshold) is None:
        body = replace(posterior.body, values=experience.bin_values(posterior, terms))
        posterior = replace(posterior, body=body)
    return posterior


def net_process(
    posterior: Posterior, draws: Mapping[str, Indices], terms: Terms, *, plug_in: bool = False
) -> RiskProcess:
    """The process of some draws of a `restated` posterior, after stresses, expenses and treaties."""
    gross, family = posterior.process(draws, terms.income, plug_in=plug_in), next(iter(draws))
    claims, premium, factor = gross.claims, gross.premium, terms.severity
    if FAMILIES[family].measure is not None:
        if (share := terms.share_up_to(posterior.threshold)) is None:
            raise InputError(
                f"A {FAMILIES[family].title} does not describe the claims under "
                f"{number(posterior.threshold, 4)}: choose a higher retention, or another tail."
            )
        # The small jumps' expected cost is met on top of the premium, and changes as they do.
        premium = terms.income + share * (premium - terms.income)
    if isinstance(claims, GtscJumps):
        claims = replace(claims, c=claims.c * factor ** (1 + claims.rho), alpha=claims.alpha / factor)
    elif factor != 1:
        claims = ScaledClaims(claims, factor)
    process = replace(gross, premium=premium, claims=claims)
    return process.reinsure(terms.treaties, 0.0) if terms.treaties else process
