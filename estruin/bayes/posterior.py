"""The draws of a fit, and the risk processes that they stand for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from estruin._support.arrays import Floats, Indices, take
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
class Movement:
    """Draws of the coming year's level.

    The history is worth `exposure` coming years. The restated single claims are multiplied by `scale`, and the `storms`
    by `storm_scale`. `shock` is the variance of the factor on a year's single claims that is drawn afresh each year.
    """

    exposure: Floats
    scale: Floats
    shock: Floats
    storm_scale: Floats
    parameters: Mapping[str, Floats]
    storms: Posterior | None = None


@dataclass(frozen=True, eq=False)
class Posterior:
    """Every array has one entry, or row, for each draw, chain after chain.

    Draw i of the pool is draw i of the family numbered `pool[i]`. `yearly_claims` is the observed amount a
    year, on which a loading is charged. `slope` and `sigma` are the trend and the perturbation, if fitted.
    `scored` is the number of exceedances that each of the families' LOO scores stands for.

    Where thresholds are averaged, `others` are the posteriors over the other ones, and draw i is taken from the
    one numbered `over[i]`, with 0 for this one. The tails' weights are then over all of them.
    """

    threshold: float
    body: Body
    tails: Mapping[str, TailFit]
    pool: Indices
    yearly_claims: float
    slope: Floats | None = None
    sigma: Floats | None = None
    scored: Floats = field(default_factory=lambda: np.empty(0))
    movement: Movement | None = None
    others: tuple[Posterior, ...] = ()
    over: Indices | None = None
    #: With renewal arrivals, the shape of the gamma waits.
    wait_shape: Floats | None = None

    @property
    def thresholds(self) -> dict[float, float]:
        """Each threshold's share of the draws, ascending."""
        shares = np.bincount(self.threshold_of_each, minlength=1 + len(self.others)) / len(self.pool)
        return dict(
            sorted((each.threshold, float(x)) for each, x in zip((self, *self.others), shares, strict=True))
        )

    @property
    def threshold_of_each(self) -> Indices:
        return np.zeros(len(self.pool), np.intp) if self.over is None else self.over

    @property
    def rate(self) -> Floats:
        """The single claims a year, in each draw of the pool."""
        rates = np.array([[x.rate for x in each.tails.values()] for each in (self, *self.others)])
        return np.asarray(rates[self.threshold_of_each, self.pool, np.arange(len(self.pool))])

    def changed(self, change: Callable[[Posterior], Posterior]) -> Posterior:
        """After the same change over each threshold."""
        return replace(change(self), others=tuple(map(change, self.others)))

    def at_rate(self, factor: float) -> Posterior:
        """With so many times the claims."""
        return replace(self, tails={name: replace(x, rate=x.rate * factor) for name, x in self.tails.items()})

    def select(self, tail: str | None = None) -> Selection:
        """The draws of the pool, or of one family."""
        families = np.array(list(self.tails))[self.pool] if tail is None else np.full(len(self.pool), tail)
        return Selection(np.arange(len(self.pool)), families)

    def tail_law(self, family: str, index: Indices | slice = slice(None)) -> Severity:
        """The family's law, not yet conditioned on exceeding the threshold."""
        draws = {name: values[index] for name, values in self.tails[family].sample.flat().items()}
        return FAMILIES[family].law_of(draws, self.threshold)

    def log_prior(self, family: str, index: Indices) -> Floats:
        """The priors' log density in some of a family's draws, less its median over their own threshold."""
        values, over = np.empty(len(index)), self.threshold_of_each[index]
        for place in np.unique(over):
            own = (self, *self.others)[place].tails[family].sample.statistics["log_prior"].to_numpy().ravel()
            values[over == place] = own[index[over == place]] - np.median(own[index[over == place]])
        return values

    def far_claim(self, family: str) -> float:
        """Under a family's median draw, the claim that comes once in ten histories like this one."""
        law = self.tail_law(family, slice(None, None, len(self.pool) // 200 + 1))
        with np.errstate(all="ignore"):
            log_sf = Formulas(law).logsf(np.asarray(self.threshold)) - np.log(10 * max(self.scored.sum(), 1))
            return float(np.median(Formulas(law).inverse(log_sf)))

    def middle_of(self, families: Iterable[str]) -> str:
        """The median of some families by weight, when they are ordered from light to heavy.

        The family with most weight is often the heaviest or the lightest, and leads only by chance.
        """
        ordered = sorted(families, key=self.far_claim)
        reached = np.cumsum([self.tails[name].weight for name in ordered])
        return ordered[int(np.searchsorted(reached, reached[-1] / 2))]

    def process(self, draws: Mapping[str, Indices], premium: float, *, plug_in: bool = False) -> RiskProcess:
        """The process of some draws of each family in turn, or with `plug_in` the one at a family's medians.

        It is of the single claims, before the movement's scale. A family of infinite activity must come alone.
        """
        if plug_in or self.over is None:
            return self._process(draws, premium, plug_in)
        over, parts = self.over[np.concatenate(list(draws.values()))], []
        present, kind = np.unique(over, return_inverse=True)
        for place in present:
            own = {name: some for name, at in draws.items() if (some := at[self.over[at] == place]).size}
            parts.append((self, *self.others)[place]._process(own, premium, False).claims)
        order = np.argsort(np.argsort(kind, kind="stable"))
        laws = [part.severity for part in parts if isinstance(part, CompoundPoisson)]
        rate = np.concatenate([part.rate for part in parts if isinstance(part, CompoundPoisson)])
        return RiskProcess(premium, take(CompoundPoisson(rate, OneOf.joining(laws)), order))

    def _process(self, draws: Mapping[str, Indices], premium: float, plug_in: bool) -> RiskProcess:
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
