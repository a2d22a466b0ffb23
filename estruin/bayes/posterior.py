"""The draws of a fit, and the risk processes that they stand for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from estruin._support.arrays import Floats, Indices
from estruin.bayes.body import Body
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.families.levy_measure import Jumps, cost_above
from estruin.bayes.sampling.draws import CHAINS, Sample
from estruin.levy import Brownian, CompoundPoisson
from estruin.levy.ladder import Ladder
from estruin.ruin import RiskProcess
from estruin.severity import Empirical, Severity, Spliced
from estruin.severity.base import Formulas
from estruin.severity.one_of import OneOf


@dataclass(frozen=True, eq=False)
class TailFit:
    """One family's draws, the claim rate that goes with each, and its LOO score for each scored claim."""

    sample: Sample
    rate: Floats
    scores: Floats
    pareto_k: Floats
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Selection:
    """Which draws a result is made of: their places in the chains, and the family that gives each."""

    index: Indices
    families: NDArray[np.str_]

    @property
    def shape(self) -> tuple[int, int]:
        return CHAINS, len(self.index) // CHAINS

    def thinned(self, at_most: int) -> Selection:
        """Evenly spaced draws of each chain."""
        step = -(-len(self.index) // at_most)
        kept = np.arange(len(self.index)).reshape(self.shape)[:, ::step].ravel()
        return Selection(self.index[kept], self.families[kept])

    def groups(self) -> dict[str, Indices]:
        """Each family's positions in the selection."""
        return {str(name): np.flatnonzero(self.families == name) for name in np.unique(self.families)}


@dataclass(frozen=True, eq=False)
class Posterior:
    """Every array has one entry, or row, for each draw, chain after chain.

    Draw i of the pool is draw i of the family numbered `pool[i]`. `yearly_claims` is the observed amount a
    year, on which a loading is charged. `slope` and `sigma` are the trend and the perturbation, if fitted.
    `scored` is the number of exceedances that each of the families' LOO scores stands for.
    """

    threshold: float
    body: Body
    tails: Mapping[str, TailFit]
    pool: Indices
    yearly_claims: float
    slope: Floats | None = None
    sigma: Floats | None = None
    scored: Floats = field(default_factory=lambda: np.empty(0))

    def select(self, tail: str | None = None) -> Selection:
        """The draws of the pool, or of one family."""
        families = np.array(list(self.tails))[self.pool] if tail is None else np.full(len(self.pool), tail)
        return Selection(np.arange(len(self.pool)), families)

    def tail_law(self, family: str, index: Indices | slice = slice(None)) -> Severity:
        """The family's law, not yet conditioned on exceeding the threshold."""
        draws = {name: values[index] for name, values in self.tails[family].sample.flat().items()}
        return FAMILIES[family].law_of(draws, self.threshold)

    def far_claim(self, family: str) -> float:
        """Under a family's median draw, the claim that comes once in ten histories like this one."""
        law = self.tail_law(family, slice(None, None, len(self.pool) // 200 + 1))
        with np.errstate(all="ignore"):
            log_sf = Formulas(law).logsf(np.asarray(self.threshold)) - np.log(10 * max(self.scored.sum(), 1))
            return float(np.median(Formulas(law).inverse(log_sf)))

    def process(self, draws: Mapping[str, Indices], premium: float, *, plug_in: bool = False) -> RiskProcess:
        """The process of some draws of each family in turn, or with `plug_in` the one at a family's medians.

        A family of infinite activity must come alone.
        """
        index = np.concatenate(list(draws.values()))

        def pick(values: Floats, at: Indices = index) -> Floats:
            return np.median(values[at], axis=0, keepdims=True) if plug_in else values[at]

        def parameters_of(family: str) -> list[Floats]:
            drawn = self.tails[family].sample.flat()
            return [pick(drawn[name], draws[family]) for name in FAMILIES[family].parameters]

        rate = np.concatenate([pick(self.tails[family].rate, at) for family, at in draws.items()])
        first, tail_weight = next(iter(draws)), pick(self.body.tail_weight)
        # The medians of the many small weights would not sum to 1.
        weights = self.body.weights[index].mean(0, keepdims=True) if plug_in else self.body.weights[index]
        perturbation = None if self.sigma is None else Brownian(pick(self.sigma))
        if (measure := FAMILIES[first].measure) is not None:
            factor = measure.factor_for(rate * tail_weight, self.threshold, *parameters_of(first))
            claims = measure.process(factor, *parameters_of(first))
            # The process's small jumps stand in for the body, and the expected profit stays what it is.
            seen = cost_above(claims, self.threshold) + rate * (1 - tail_weight) * (
                weights @ self.body.values
            )
            return RiskProcess(premium - seen + Ladder.of(claims).mean, claims, perturbation)
        law = OneOf.joining([FAMILIES[name].law(self.threshold, *parameters_of(name)) for name in draws])
        if len(self.body.values):
            law = Spliced(Empirical(self.body.values, weights), law, self.threshold, tail_weight)
        elif self.threshold > 0:
            law = Spliced(Empirical([self.threshold]), law, self.threshold, tail_weight=1.0)
        return RiskProcess(premium, CompoundPoisson(rate, law), perturbation)

    def levy_process(self, family: str) -> Jumps | None:
        """The claim process of all the draws of a family of infinite activity, and None for any other."""
        spec, draws = FAMILIES[family], self.tails[family].sample.flat()
        if spec.measure is None:
            return None
        return spec.measure.process(*(draws[name] for name in (spec.measure.factor, *spec.parameters)))
