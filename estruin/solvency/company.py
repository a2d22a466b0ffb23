"""`Company`: lines joined into one row of models, with its predictive figures and their allocation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from estruin._support.arrays import Floats, flatten, quietly, take
from estruin._support.display import number
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.reinsurance import Treaty
from estruin.reinsurance.layers import (
    Programme,
    cost_of,
    doubt_the_list,
    earns_commission,
    in_order,
    priced,
    terms_of,
)
from estruin.reinsurance.net import model_of
from estruin.reinsurance.years.book import Book, Dependence, Line
from estruin.reinsurance.years.model import LAYER_FIGURES, BookModel
from estruin.reinsurance.years.sampling import root_of
from estruin.ruin.predictive import Predictive, PredictiveLoss
from estruin.solvency import layers, mixtures
from estruin.solvency.batches import RTOL, Batches, simulated
from estruin.solvency.dependence import Evidence
from estruin.solvency.weighted import INTERVAL_DRAWS, WeightedDraws

#: The row of an allocation for the treaties that cover all lines.
SHARED = "(treaties on all lines)"
MEASURES = ("expected_shortfall", "capital")
# The capital is shared out over the years whose chance of being passed is within this factor of its own.
_NEAR = 1.6
_RARE_SHOCK = 2.5


def _line_of(batches: Batches, *, plug_in: bool) -> Line:
    batches.require_plain("A portfolio of several lines")
    if plug_in:
        return batches.net.line({batches.middle_family: np.arange(len(batches.posterior.pool))}, plug_in=True)
    if len(batches.groups) > 1:
        raise InputError(
            "A line of a portfolio cannot pool a process of infinite activity with other tails: choose one with tail=."
        )
    return batches.net.line(batches.groups[0][1])


def _bad_year(line: Line, cap: float) -> Floats:
    """What each draw expects of a year with a rare shock. Errors in the level and in the shocks' size both move it."""
    mean = -Ladder.of(*(part for part, _ in line.parts)).premium_less_layer(np.asarray(cap))
    return np.asarray(mean * np.exp(_RARE_SHOCK * np.sqrt(np.log1p(line.shock))))


@dataclass(frozen=True, eq=False)
class Company:
    """Each line is a posterior on its terms, or a process. `treaties` cover all, and `cost` so much a year.

    With no `correlation`, the posteriors' histories give the dependence.
    """

    lines: Mapping[str, Batches | Line]
    correlation: Floats | None = None
    treaties: Programme = ()
    cost: Floats | float = 0.0

    @property
    def fitted(self) -> list[Batches]:
        return [each for each in self.lines.values() if isinstance(each, Batches)]

    @property
    def premium(self) -> Floats:
        """Of a process, only what is left after its own reinsurance is known."""
        each = (x.terms.premium if isinstance(x, Batches) else x.process.premium for x in self.lines.values())
        return np.asarray(sum(each))

    @property
    def income(self) -> Floats:
        each = (x.terms.income if isinstance(x, Batches) else x.process.premium for x in self.lines.values())
        return np.asarray(sum(each) - self.cost)

    @cached_property
    def evidence(self) -> Evidence | None:
        fits = [
            x.experience.fit if isinstance(x, Batches) and x.experience else None for x in self.lines.values()
        ]
        return Evidence(fits) if self.correlation is None and len(fits) - fits.count(None) > 1 else None

    def _book(self, lines: Sequence[Line]) -> Book:
        shares = [
            np.sum(
                [x.net.storms_in((*x.terms.treaties, *self.treaties[:place]), treaty) for x in self.fitted],
                axis=0,
            )
            for place, treaty in enumerate(self.treaties if self.fitted else ())
        ]
        of_storms = tuple(inside / whole if whole else 0.0 for inside, whole in shares)
        if self.evidence is not None:
            missed = self.evidence.missed_shocks
            lines = [replace(line, shock=line.shock + more) for line, more in zip(lines, missed, strict=True)]
        book = Book(tuple(lines), self.treaties, np.asarray(self.cost), of_storms=of_storms)
        if self.evidence is not None:
            return replace(book, dependence=self.evidence.dependence(book))
        independent = self.correlation is None or np.array_equal(self.correlation, np.eye(len(lines)))
        return book if independent else replace(book, dependence=Dependence(totals=self.correlation))

    @cached_property
    @quietly
    def book(self) -> Book:
        """The lines' draws are paired so that the errors of their levels are correlated as their years are."""
        if not self.fitted:
            return self._book([each for each in self.lines.values() if isinstance(each, Line)])
        size, lines = min(len(each.selection.index) for each in self.fitted), []
        correlation = self.correlation if self.evidence is None else self.evidence.of_shocks
        generator = np.random.default_rng(0)
        normal = generator.standard_normal((size, len(self.lines))) @ root_of(correlation, len(self.lines))
        for each, ranks in zip(self.lines.values(), normal.argsort(axis=0).argsort(axis=0).T, strict=True):
            if isinstance(each, Batches):
                line, count = _line_of(each, plug_in=False), len(each.selection.index)
                some = generator.permutation(count)[:size]
                each = take(
                    line,
                    some[np.argsort(flatten(_bad_year(line, each.yearly_claims), (count,))[some])][ranks],
                    (count,),
                )
            lines.append(each)
        return self._book(lines)

    def _simulated(self, book: Book, rows: int) -> BookModel:
        return simulated(book, {"": np.arange(rows)})

    @cached_property
    def model(self) -> BookModel:
        return (
            self._simulated(self.book, self.book.batch_shape[0])
            if self.fitted
            else model_of(self.book, None, 0)
        )

    @cached_property
    def plug_in(self) -> BookModel:
        lines = [_line_of(x, plug_in=True) if isinstance(x, Batches) else x for x in self.lines.values()]
        return self._simulated(self._book(lines), 1)

    def predictive(self, name: str, arguments: Floats, horizon: float) -> Floats:
        """A required capital, a value at risk or an expected shortfall of the draws' mixture."""
        if name == "required_capital":
            return Predictive([self.model.ruin_curve(horizon, RTOL)]).quantiles(np.log(arguments)).ravel()
        return np.asarray(getattr(PredictiveLoss([self.model.final_loss(horizon, RTOL)]), name)(arguments)[0])

    @property
    def correlations(self) -> pd.DataFrame:
        """Those that were given, or else those of the yearly shocks."""
        matrix = self.correlation if self.evidence is None else self.evidence.of_shocks
        return pd.DataFrame(
            np.eye(len(self.lines)) if matrix is None else matrix, list(self.lines), list(self.lines)
        )

    @cached_property
    def _allocations(self) -> dict[tuple[float, str, bool], Floats]:
        return {}

    def allocation(self, level: float, measure: str, *, plug_in: bool = False) -> Floats:
        """Shaped (models, lines), with a last line for any shared treaties. A posterior is one model."""
        if (key := (level, measure, plug_in)) not in self._allocations:
            self._allocations[key] = self._allocated(*key)
        return self._allocations[key].copy()

    @quietly
    def _allocated(self, level: float, measure: str, plug_in: bool) -> Floats:
        model, mixed = self.plug_in if plug_in else self.model, bool(self.fitted) and not plug_in
        if measure == "capital":
            ruin = model.ruin_curve(1.0, RTOL if self.fitted else 1e-4)
            tails = np.minimum((1 - level) * np.array([_NEAR, 1, 1 / _NEAR]), 1 - 1e-9)
            low, whole, high = (Predictive([ruin]) if mixed else ruin).quantiles(np.log(tails)).T
        else:
            loss = model.final_loss(1.0, RTOL if self.fitted else 1e-5)
            loss = PredictiveLoss([loss]) if mixed else loss
            least = loss.value_at_risk(np.array([level]))
            low, whole, high = (
                least[:, 0],
                loss.expected_shortfall(np.array([level]), least)[:, 0],
                np.array(np.inf),
            )
        # The slack takes in an atom that rounding has split.
        sums = model.by_line(low - 1e-9 * np.abs(low), high * (1 + 1e-9), at_largest=measure == "capital")
        sums = sums.sum(axis=0, keepdims=True) if mixed else sums
        parts = np.nan_to_num(sums[:, :-1] / sums[:, -1:])[:, : len(self.names)]
        # What the simulation leaves over is shared in proportion.
        gap = np.where(np.isfinite(whole), whole - parts.sum(axis=1), 0.0)[:, None]
        parts += gap * np.nan_to_num(np.abs(parts) / np.abs(parts).sum(axis=1, keepdims=True))
        if measure != "capital":
            endless = model.infinite_means.any(axis=0, keepdims=True) if mixed else model.infinite_means
            parts[:, : len(self.lines)][endless] = np.inf
        return np.asarray(parts)

    @property
    def names(self) -> list[str]:
        """Of the rows of an allocation."""
        return [*self.lines, *[SHARED] * bool(self.treaties)]

    def stand_alone(self, level: float, *, plug_in: bool = False) -> dict[str, Floats]:
        """Each of `MEASURES` for each line by itself, net of its own treaties."""
        found = np.array([_alone(each, level, plug_in) for each in self.lines.values()])
        return dict(zip(MEASURES, found.T, strict=True))

    def shared_figures(self, size: int) -> Floats:
        """As `layers.figures`, for the treaties on all lines."""
        model = self.model
        if (rows := model.simulator.keys.size) > size:
            model = model.pick(np.arange(size, dtype=np.intp) * rows // size)
        found = model.layer_figures().transpose(1, 0, 2)[..., -len(self.treaties) :]
        terms = list(map(terms_of, self.treaties))
        found[
            :, LAYER_FIGURES.index("exhaustion"), [np.isinf(x.cover) and np.isfinite(x.limit) for x in terms]
        ] = np.nan
        bare = BookModel(replace(model.simulator, book=replace(model.book, treaties=(), of_storms=())))
        endless = np.outer(bare.infinite_means.any(axis=1), [x.far_slope < 1 for x in terms])
        for name in ("recoveries", "technical_premium"):
            found[:, LAYER_FIGURES.index(name)][endless] = np.inf
        return found

    def layer_table(self, prob: float) -> pd.DataFrame:
        """The treaties of the posteriors and then the shared ones, by line."""
        tables = {
            name: layers.table(
                each.terms.treaties, layers.of_each_draw(each.thinned(layers.TABLE_DRAWS)), prob
            )
            for name, each in self.lines.items()
            if isinstance(each, Batches) and each.terms.treaties
        }
        if self.treaties:
            tables[SHARED] = layers.table(self.treaties, self.shared_figures(layers.TABLE_DRAWS), prob)
        if not tables:
            raise InputError("No treaty is in force: call reinsure first.")
        return pd.concat(tables, names=["line"])

    def buying(self, treaties: tuple[Treaty, ...], cost: object, loading: float | None) -> Company:
        """Net of treaties on all lines. A loading is charged on the technical premium."""
        doubt_the_list(treaties)
        if loading is not None:
            programme = in_order(treaties)
            free = replace(self, treaties=self.treaties + programme)
            worth = layers.typical_premiums(free.shared_figures(layers.PRICE_DRAWS))[len(self.treaties) :]
            for place, each in enumerate(programme):
                if cost_of(each) is None and not earns_commission(each):
                    programme = layers.with_price(programme, place, (1 + loading) * worth[place])
            treaties = programme
        programme, outlay = priced(treaties, cost, self.premium, each=bool(self.fitted))  # type: ignore[arg-type]
        if np.any(outlay >= self.income):
            raise InputError(
                f"The reinsurance costs {number(float(np.max(outlay)), 4)} a year, which takes all that the premium "
                "leaves for claims: cede less."
            )
        return replace(self, treaties=self.treaties + programme, cost=self.cost + outlay)


def _alone(line: Batches | Line, level: float, plug_in: bool) -> tuple[float, float]:
    if isinstance(line, Line) or plug_in:
        model = model_of(Book((line,)), None, 0) if isinstance(line, Line) else line.plug_in
        return model.expected_shortfall(level, 1.0, RTOL / 10).item(), model.required_capital(
            1 - level, 1.0, RTOL / 10
        ).item()
    guess = line.plug_in.required_capital(1 - level, 1.0, RTOL).item()
    draws = WeightedDraws.near(line, 1.5 * guess, 1.0, INTERVAL_DRAWS)
    return mixtures.expected_shortfall(draws, level, guess).value, draws.capital(
        1 - level, 1.0, 1.5 * guess
    ).value
