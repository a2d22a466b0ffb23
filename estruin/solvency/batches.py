"""A posterior on some terms: its draws as rows of models, and their results in draw order."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estruin._support.arrays import Floats, Indices, Mask, T
from estruin._support.display import count, within
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.history.restating import History
from estruin.bayes.posterior import Posterior, Selection
from estruin.errors import InputError, warn
from estruin.levy.parts import ClaimProcess
from estruin.levy.renewal import with_gamma_waits
from estruin.reinsurance import ExcessOfLoss, Treaty
from estruin.reinsurance.layers import Programme, in_order
from estruin.reinsurance.years.book import Book
from estruin.reinsurance.years.model import YEARLY, BookModel, keys_of, paths_for
from estruin.reinsurance.years.sampling import Simulator
from estruin.ruin.levy_model import LevyModel
from estruin.ruin.losses import LIGHT
from estruin.ruin.model import Model
from estruin.ruin.surplus import Surplus
from estruin.solvency.arguments import checked_change, checked_expenses
from estruin.solvency.estimate import Estimate, labelled
from estruin.solvency.experience import Experience
from estruin.solvency.net import NetPosterior
from estruin.solvency.terms import NO_LIMITS, Limits, Terms

# The solvers' relative tolerance. A mean over 4,000 draws has a Monte Carlo error of 1% or more.
RTOL = 1e-3
# The same for weighted draws. It is a cautious bound, and several times cheaper where claims pile up at a retention.
ROUGH = 1e-2
# Under yearly terms: the simulated years of a few draws together, and the largest claims of each that are drawn singly.
_PATHS, _DRAWN = 2**16, 10
# A result that takes a tenth of a second for each draw uses so many.
FEW = 200
REGIMES = ("cramer", "convolution-equivalent", "subexponential", "boundary", "certain-ruin")


def simulated(book: Book, draws: Mapping[str, Indices], *, plug_in: bool = False) -> BookModel:
    """A draw has its own simulated years, and meets the same ones on any terms. Their errors even out in a mean."""
    index = np.zeros(1, np.intp) if plug_in else np.concatenate(list(draws.values()))
    drawn = max(_DRAWN / len(book.lines), _DRAWN / 2)
    return BookModel(Simulator(book, keys_of(0, index), paths_for(_PATHS, index.size), drawn))


@dataclass(frozen=True, eq=False)
class Batches:
    """The selected draws of a posterior, on some terms. `experience` is the history that it was fitted to."""

    posterior: Posterior
    selection: Selection
    terms: Terms
    experience: Experience | None = None

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        selection: Selection,
        premium: float,
        expenses: float = 0.0,
        history: History | None = None,
        limits: Limits = NO_LIMITS,
    ) -> Batches:
        """Gross of reinsurance, and with no stress."""
        experience = None if history is None else Experience(history)
        return cls(
            posterior, selection, Terms(premium, checked_expenses(expenses), limits=limits), experience
        )

    def on(self, posterior: Posterior, tail: str | None = None) -> Batches:
        """The same terms on another posterior of the same claims, or on one of its families."""
        return replace(self, posterior=posterior, selection=posterior.select(tail))

    def thinned(self, at_most: int) -> Batches:
        """The same with an even part of the draws, for a result that can be rougher."""
        return replace(self, selection=self.selection.thinned(at_most))

    def stressed(self, **changes: float) -> Batches:
        """After relative changes in frequency, severity or premium."""
        moved: dict[str, Any] = {
            name: getattr(self.terms, name) * checked_change(change, name) for name, change in changes.items()
        }
        return replace(self, terms=replace(self.terms, **moved))

    @cached_property
    def net(self) -> NetPosterior:
        return NetPosterior(self.posterior, self.terms, self.experience)

    def model(self, draws: Mapping[str, Indices], *, plug_in: bool = False) -> Model:
        """Some draws of each family in turn, on the terms. This alone decides what kind of model a draw is."""
        if not self.terms.is_yearly:
            return LevyModel(self._watched(draws, plug_in))
        self.require_plain("Yearly treaty terms")
        return simulated(Book((self.net.line(draws, plug_in=plug_in),)), draws, plug_in=plug_in)

    def _watched(self, draws: Mapping[str, Indices], plug_in: bool) -> Surplus:
        """The Lévy process, with any fitted waits in place of its Poisson arrivals, its interest and its period."""
        process, shapes = self.net.process(draws, plug_in=plug_in), self.posterior.wait_shape
        if shapes is not None:
            assert isinstance(process.claims, ClaimProcess)
            shapes = shapes[np.concatenate(list(draws.values()))]
            claims = with_gamma_waits(process.claims, np.median(shapes, keepdims=True) if plug_in else shapes)
            process = replace(process, claims=claims)
        if self.terms.interest:
            process = replace(process, interest=self.terms.interest)
        return process if self.terms.period is None else process.sampled(self.terms.period)

    def require_plain(self, what: str, *, interest: bool = False) -> None:
        """Refuse what is simulated year by year from Poisson arrivals, and perhaps can have `interest`."""
        for name, present in {
            "renewal arrivals": self.posterior.wait_shape is not None,
            "interest": self.terms.interest and not interest,
            "sampling at the end of each period": self.terms.period,
        }.items():
            if present:
                raise InputError(f"{what} cannot be combined with {name}: leave one of them out.")

    def within(self, horizon: float) -> str:
        """A horizon in words."""
        if (period := self.terms.period) is None:
            return within(horizon)
        return f"{within(horizon).replace('year', 'period')}, seen every {count(period, 'year')}"

    @cached_property
    def groups(self) -> list[tuple[Indices, dict[str, Indices]]]:
        """Positions in the selection, and their draws: one group for all claim laws, and one for each Lévy measure."""
        groups, index = self.selection.groups(), self.selection.index
        laws = [name for name in groups if FAMILIES[name].measure is None]
        return [
            (np.concatenate([groups[name] for name in names]), {name: index[groups[name]] for name in names})
            for names in (laws, *([name] for name in groups if name not in laws))
            if names
        ]

    @cached_property
    def parts(self) -> list[tuple[Indices, Model]]:
        """Each group's positions, and its model."""
        return [(positions, self.model(draws)) for positions, draws in self.groups]

    @cached_property
    def middle_family(self) -> str:
        return self.posterior.middle_of(self.selection.groups())

    @cached_property
    def plug_in(self) -> Model:
        """The model at the medians of all the draws of the middle family."""
        return self.model({self.middle_family: np.arange(len(self.posterior.pool))}, plug_in=True)

    def claims(self) -> Experience:
        assert self.experience is not None
        return self.experience

    def _observed(self, treaties: Programme) -> float:
        """What the observed claims would have cost a year, within the limits and net of these treaties."""
        if not treaties and self.terms.limits == NO_LIMITS:
            return self.posterior.yearly_claims
        terms = Terms(1.0, treaties=treaties, limits=self.terms.limits)
        return self.posterior.yearly_claims * self.claims().share_kept(terms.kept)

    @cached_property
    def yearly_claims(self) -> float:
        """The observed claims a year within the limits, on which a loading is charged."""
        return self._observed(())

    def ceded(self, treaties: Sequence[Treaty]) -> float:
        """What further treaties would have paid a year on the observed claims, with no yearly terms."""
        before, after = (self._observed(self.terms.treaties + more) for more in ((), in_order(treaties)))
        # Where no claim reaches them, what is left of the difference is rounding.
        return before - after if before - after > 1e-12 * before else 0.0

    def reinsured(self, treaties: Programme, cost: float) -> Batches:
        terms = replace(self.terms, treaties=self.terms.treaties + treaties, cost=self.terms.cost + cost)
        return replace(self, terms=terms)

    @property
    def has_process(self) -> bool:
        """Whether the draws can be simulated path by path."""
        return not self.terms.is_yearly

    @property
    def has_ladder(self) -> bool:
        """Whether the limit theorems and the exact laws at ruin can be had."""
        return self.has_process and not self.terms.interest

    def doubt_the_perturbation(self, treaties: Programme) -> None:
        if self.posterior.sigma is not None and any(isinstance(each, ExcessOfLoss) for each in treaties):
            warn(
                "A layer takes nothing off the fitted perturbation, although some of that variance comes from "
                "large claims, so ruin net of a layer is overstated. Compare with a fit without --perturbation."
            )

    @cached_property
    def positions(self) -> Indices:
        """The draws in the order of the parts."""
        return np.concatenate([positions for positions, _ in self.groups])

    def in_order(self, values: NDArray[Any]) -> NDArray[Any]:
        """From that order to the selection's."""
        return values[np.argsort(self.positions)]

    def each(self, result: Callable[[Model], T]) -> list[T]:
        return [result(model) for _, model in self.parts]

    def collect(self, result: Callable[[Model], Any]) -> NDArray[Any]:
        """A result of each draw, with the draws along the first axis."""
        return self.in_order(np.concatenate(self.each(result)))

    @cached_property
    def regimes(self) -> NDArray[np.str_]:
        return self.collect(lambda model: model.regimes)

    @property
    def regime_shares(self) -> dict[str, float]:
        names = REGIMES + (YEARLY,) * self.terms.is_yearly + (LIGHT,) * bool(self.terms.interest)
        return {name: float(np.mean(self.regimes == name)) for name in names}

    @cached_property
    def profits(self) -> Floats:
        """Each draw's expected profit a year."""
        return self.collect(lambda model: model.profit)

    @property
    def unprofitable(self) -> Mask:
        """The draws with no net profit."""
        return np.asarray(self.profits <= 0)

    @property
    def certain(self) -> Mask:
        """The draws that are sure to be ruined some day."""
        return self.unprofitable & (not self.terms.interest)

    def estimate(
        self,
        name: str,
        label: str,
        values: Floats,
        arguments: Mapping[str, Floats],
        *,
        plug_in: Callable[[], Floats],
        predict: Callable[[], Floats | float] | None = None,
        probability: bool = False,
    ) -> Estimate:
        """Label values that have the draws along their first axis, then each argument that is a list."""
        array = labelled(name, label, values, arguments, self.selection.families, probability=probability)
        return Estimate(array, predict or (lambda: values.mean(axis=0)), plug_in)

    def of_each_draw(
        self,
        name: str,
        label: str,
        result: Callable[[Model], Floats],
        arguments: Mapping[str, Floats],
        **options: Any,
    ) -> Estimate:
        """The estimate of a result that every draw has."""
        values = self.collect(result)
        return self.estimate(name, label, values, arguments, plug_in=lambda: result(self.plug_in), **options)
