"""What is simulated: lines of claims, their treaties, the treaties on them all, and what ties the lines together."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from estruin._support.arrays import Batch, Floats
from estruin.errors import InputError
from estruin.levy.ladder import Ladder
from estruin.levy.parts import ClaimProcess, Part
from estruin.reinsurance.layers import Layer, Programme, terms_of
from estruin.reinsurance.years.kernels import CLAIMS, OUTSIDE, STORMS
from estruin.ruin.process import RiskProcess


@dataclass(frozen=True, eq=False, repr=False)
class Line(Batch):
    """The `process`, whose premium is net of all prices, before these `treaties`.

    `shock` is the variance of a lognormal factor on its claim rate, drawn afresh each year. `storms` are further
    claims, known only by their sum for each event, and each treaty has its share `of_storms` in its layer.
    """

    process: RiskProcess
    treaties: Programme = ()
    shock: Floats = field(default_factory=lambda: np.zeros(()))
    storms: ClaimProcess | None = None
    of_storms: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        process = self.process
        if process.income is not None or not isinstance(process.claims, Part) or np.any(process.interest):
            raise InputError(
                "Yearly treaty terms and portfolios need claims with Poisson arrivals, no income jumps and no interest."
            )
        self._accept()

    @property
    def parts(self) -> list[tuple[Part, int]]:
        claims = self.process.claims
        others: Any = self.process.perturbation or ()
        return [
            (claims, CLAIMS if isinstance(claims, ClaimProcess) else OUTSIDE),
            *([] if self.storms is None else [(self.storms, STORMS)]),
            *((part, OUTSIDE) for part in (others if isinstance(others, tuple) else [others])),
        ]


class Channel(NamedTuple):
    """One source of losses."""

    jumps: Ladder
    line: int
    kind: int


@dataclass(frozen=True, eq=False)
class Dependence:
    """Matrices run over the lines, and None is independence.

    Each row of `events` is an event of the history, with a column for each channel: the size of its claim there as
    a return period, or 0. `small` correlates the channels' sums of small claims, and `shocks` the lines' yearly
    factors. Or else `totals` is a Gaussian copula of the lines' yearly claims.
    """

    events: Floats | None = None
    small: Floats | None = None
    shocks: Floats | None = None
    totals: Floats | None = None

    @property
    def is_none(self) -> bool:
        return all(each is None for each in vars(self).values())


@dataclass(frozen=True, eq=False, repr=False)
class Book(Batch):
    """`treaties` see an event's claims in all lines as one, net of the lines' own, and `cost` so much a year."""

    lines: tuple[Line, ...]
    treaties: Programme = ()
    cost: Floats = field(default_factory=lambda: np.zeros(()))
    dependence: Dependence = field(default_factory=Dependence)
    of_storms: tuple[float, ...] = ()

    @cached_property
    def channels(self) -> list[Channel]:
        return [
            Channel(Ladder.of(part), place, kind)
            for place, line in enumerate(self.lines)
            for part, kind in line.parts
        ]

    @property
    def all_treaties(self) -> Programme:
        return (*(each for line in self.lines for each in line.treaties), *self.treaties)

    @property
    def income(self) -> Floats:
        return np.asarray(sum(line.process.premium for line in self.lines) - self.cost)

    @property
    def is_levy(self) -> bool:
        return self.dependence.is_none and not (
            self.all_treaties or any(np.any(each.shock) for each in self.lines)
        )

    @property
    def all_of_storms(self) -> list[float]:
        return [*(share for each in self.lines for share in _of_storms(each)), *_of_storms(self)]

    def layers_over(self, channel: Channel) -> list[Layer]:
        """Those that see its losses, in order."""
        owners = (self.lines[channel.line], self) if channel.kind != OUTSIDE else ()
        return [
            layer._replace(share=layer.share * share, limit=np.inf)
            if channel.kind == STORMS and not layer.is_on_total
            else layer
            for owner in owners
            for layer, share in zip(map(terms_of, owner.treaties), _of_storms(owner), strict=True)
        ]

    def far_slope(self, channel: Channel) -> Floats:
        """The share of one more unit of a huge loss that the insurer keeps."""
        return np.asarray(
            math.prod((each.far_slope for each in self.layers_over(channel)), start=np.ones(()))
        )

    def small_slope(self, channel: Channel) -> Floats:
        """The same for a small loss, early in the year."""
        shares = (each.share for each in self.layers_over(channel) if each.is_on_total and not each.is_yearly)
        return np.asarray(math.prod((1 - share for share in shares), start=np.ones(())))

    def untouched_up_to(self, channel: Channel, together: int) -> Floats:
        """No layer is reached by losses under this amount, if so many come `together` in an event."""
        if channel.kind == STORMS:
            return np.array(np.inf if all(each.is_on_total for each in self.layers_over(channel)) else 0.0)
        least, slope, own = np.array(np.inf), np.ones(()), len(self.lines[channel.line].treaties)
        for place, layer in enumerate(self.layers_over(channel)):
            if not layer.is_on_total:
                least = np.minimum(least, layer.retention / (slope if place < own else together))
            elif not layer.is_yearly:
                slope = slope * (1 - layer.share)
        return least


def _of_storms(owner: Line | Book) -> tuple[float, ...]:
    return owner.of_storms or (0.0,) * len(owner.treaties)
