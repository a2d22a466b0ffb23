"""A `Book` as a `Model`: exact where it is a Lévy process, and else from simulated years."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estruin._support.arrays import Floats, Indices, Mask, flatten, quietly, take
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.reinsurance.layers import terms_of
from estruin.reinsurance.years.book import Book
from estruin.reinsurance.years.kernels import RAREST, Bits
from estruin.reinsurance.years.laws import LaterRuin, Sample, by_value, summed
from estruin.reinsurance.years.sampling import BLOCK, Simulator, Years, derived, layers_of
from estruin.reinsurance.years.sources import Sources
from estruin.ruin.exact.solver import Shelf
from estruin.ruin.exact.survival import Loss, Survival
from estruin.ruin.levy_model import LevyModel
from estruin.ruin.losses import CERTAIN, Losses
from estruin.ruin.model import Model
from estruin.ruin.process import RiskProcess, net_of

FEWEST_PATHS = 512
#: The regime of a model that has a profit, but no limit theorem.
YEARLY = "yearly-terms"
NO_MEANING = (
    "Yearly treaty terms, and lines that move together from year to year, leave no Lévy process. The limit theorems "
    "then have no meaning, and the laws at ruin are not worked out."
)
LAYER_FIGURES = ("recoveries", "attachment", "exhaustion", "technical_premium")


def keys_of(seed: int, rows: Indices) -> Bits:
    return derived(derived(np.full(rows.size, seed % 2**64, np.uint64), 0), rows)


def paths_for(total: int, rows: int) -> int:
    """A power of 2 for each row, about `total` in all."""
    return max(2 ** round(math.log2(total / rows)), FEWEST_PATHS)


@dataclass(frozen=True, eq=False)
class BookModel(Model):
    """A book whose parameters have one axis, and how it is simulated."""

    simulator: Simulator
    _shelf: Shelf = field(default_factory=dict)

    @property
    def book(self) -> Book:
        return self.simulator.book

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.simulator.keys.shape

    @cached_property
    def _exact(self) -> Losses | None:
        if not self.book.is_levy:
            return None
        parts = tuple(part for line in self.book.lines for part, _ in line.parts)
        return Losses(Ladder(np.broadcast_to(self.book.income, self._shape), parts), None, self._shape)

    @cached_property
    @quietly
    def profit(self) -> Floats:
        """The mean of the far tail is exact. Only what the treaties change below it is simulated."""
        book, channels = self.book, self.book.channels
        slopes = np.column_stack([flatten(book.far_slope(each), self._shape) for each in channels])
        means = np.column_stack([flatten(each.jumps.mean, self._shape) for each in channels])
        far = np.sum(np.where(slopes > 0, slopes * means, 0.0), axis=1)
        if not book.all_treaties:
            return np.asarray(book.income - far)

        def rest(years: Years) -> Floats:
            left = years.final - (years.gross @ slopes[years.rows, :, None])[..., 0]
            return np.asarray(np.sum(years.weights * left, axis=1))

        # A mean needs fewer paths than a tail does, and fewer of their claims drawn singly.
        paths = self.simulator.paths // 16
        simulator = replace(self.simulator, paths=paths, drawn=self.simulator.drawn / 3)
        return np.asarray(-far - np.concatenate(simulator.each(rest)))

    @property
    @quietly
    def variance(self) -> Floats:
        """The rarest losses all have one size, so the variance that a power tail has among them is added."""
        loss, rarest = self._final, Sources(self.book, self._shape[0], 32, 1.0).tables[2]
        variance = (
            np.sum(loss.weights * loss.values**2, axis=1) - np.sum(loss.weights * loss.values, axis=1) ** 2
        )
        for channel, size in zip(self.book.channels, rarest.T, strict=True):
            (decay, power), slope = channel.jumps.order, self.book.far_slope(channel)
            among = RAREST * (slope * size) ** 2 / (power * np.maximum(power - 2, 0.0))
            variance += np.where((decay == 0) & (slope > 0), among, 0.0)
        return np.asarray(variance)

    @property
    def regimes(self) -> NDArray[np.str_]:
        return np.where(self.profit > 0, YEARLY, CERTAIN) if self._exact is None else self._exact.regimes

    def _simulated(self, length: float) -> tuple[Sample, Floats]:
        """The largest losses in so much of a year, and the final ones in the same order."""
        parts = self.simulator.each(lambda years: by_value(years.largest, years.final, years.weights), length)
        largest, final, weights = np.concatenate(parts, axis=1)
        return Sample("required capital", largest, weights), final

    @cached_property
    def _year(self) -> tuple[Sample, Floats]:
        return self._simulated(1.0)

    @cached_property
    def _final(self) -> Sample:
        return self._loss(*self._year)

    def _loss(self, largest: Sample, final: Floats) -> Sample:
        mean = np.where(self.infinite_means.any(axis=1), np.inf, np.sum(final * largest.weights, axis=1))
        values, weights = by_value(final, largest.weights)
        return Sample("value at risk", values, weights, mean)

    @cached_property
    @quietly
    def infinite_means(self) -> Mask:
        """Whether what is kept of each line's claims has one, shaped (rows, lines)."""
        found = np.zeros((*self._shape, len(self.book.lines)), bool)
        for each in self.book.channels:
            found[:, each.line] |= np.isinf(each.jumps.mean) & (self.book.far_slope(each) > 0)
        return found

    @cached_property
    def _ever(self) -> Survival:
        return LaterRuin(*self._year, math.inf, None, self.profit <= 0)

    @quietly
    def ruin_curve(self, horizon: float, rtol: float) -> Survival:
        if self._exact is not None:
            return self._exact.curve(horizon, rtol, self._shelf)
        if horizon in (1, math.inf):
            return self._year[0] if horizon == 1 else self._ever
        years, part = divmod(horizon, 1.0)
        rest = self._simulated(part)[0] if part else None
        return (
            rest if rest and not years else LaterRuin(*self._year, years, rest, np.zeros(self._shape, bool))
        )

    @quietly
    def final_loss(self, horizon: float, rtol: float) -> Loss:
        if self._exact is not None:
            return self._exact.final_loss(horizon, rtol, self._shelf)
        years, part = divmod(horizon, 1.0)
        rest = self._loss(*self._simulated(part)) if part else None
        return (
            rest if rest and not years else summed(self._final, int(years), rest, int(self.simulator.keys[0]))
        )

    def noise(self, tails: Floats) -> Floats:
        """A cautious relative standard error of tail probabilities, shaped (rows, points)."""
        return np.zeros(tails.shape) if self._exact is not None else self._year[0].noise(tails)

    def pick(self, rows: Indices, more_premium: Floats | float = 0.0) -> BookModel:
        book = take(self.book, rows, self._shape)
        book = replace(book, cost=np.asarray(book.cost - more_premium))
        return BookModel(replace(self.simulator, book=book, keys=self.simulator.keys[rows]))

    def danger(self, capital: float, horizon: float) -> Floats:
        """That of the first line, with the layers that are not soon used up taken as free and unlimited."""
        if len(self.book.lines) > 1:
            return super().danger(capital, horizon)
        line = self.book.lines[0]
        lasting = [
            x
            for x in line.treaties
            if np.all((terms := terms_of(x)).cover > terms.limit) or not terms.is_yearly
        ]
        process = net_of(line.process, lasting, np.zeros(()))
        storms = 0.0 if line.storms is None else Ladder.of(line.storms).mean
        premium = np.fmax(flatten(process.premium - storms, self._shape), 1e-3 * process.premium)
        return LevyModel(replace(process, premium=premium)).danger(capital, horizon)

    def process(self, wanted: str) -> RiskProcess:
        raise InputError(f"There is no {wanted} here. {NO_MEANING} Ask for ruin, capital or the year's loss.")

    def layer_figures(self, paths: int | None = None) -> Floats:
        """`LAYER_FIGURES` for each of the book's treaties, shaped (figures, rows, treaties)."""
        every = layers_of(self.book, self._shape[0])

        def figures(years: Years) -> Floats:
            layer = type(every)(*(term[years.rows, None] for term in every))
            paid = np.clip(years.seen - layer.deductible, 0, layer.cover)
            spent = layer.cover <= paid * (1 + 1e-9)
            each = layer.share * paid, paid > 0, spent, 1 + layer.charge * np.minimum(paid, layer.reinstated)
            recovered, attached, exhausted, premiums = (
                np.einsum("rp,rpl->rl", years.weights, x) for x in each
            )
            return np.stack([recovered, attached, exhausted, recovered / premiums])

        simulator = replace(
            self.simulator, paths=paths or self.simulator.paths, drawn=self.simulator.drawn / 2
        )
        return np.concatenate(simulator.each(figures), axis=1)

    def by_line(self, low: Floats, high: Floats, *, at_largest: bool) -> Floats:
        """Weighted sums of each line's loss and then of 1, shaped (rows, lines + 2), over some of the years.

        They are the years whose final loss, or largest one, is between `low` and `high`. The lines' losses are those
        at that moment.
        """
        least, most = flatten(low, self._shape), flatten(high, self._shape)

        def sums(years: Years) -> Floats:
            total, own = (
                (years.largest, years.by_line_at_largest) if at_largest else (years.final, years.by_line)
            )
            chosen = (total >= least[years.rows, None]) & (total <= most[years.rows, None])
            return np.asarray(np.einsum("rp,rpl->rl", years.weights * chosen, np.dstack([own, chosen])))

        # An allocation is owed fewer digits than the figure that it shares out.
        simulator = replace(
            self.simulator, paths=max(self.simulator.paths // 4, min(self.simulator.paths, BLOCK))
        )
        return np.concatenate(simulator.each(sums, detailed=True))
