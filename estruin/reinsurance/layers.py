"""Every single treaty is a `Layer`. A programme is such treaties in the order in which they act, with their prices."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, groupby, takewhile
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, Floats, Parameter, together
from estruin._support.display import number
from estruin.errors import InputError, warn
from estruin.ruin.treaty import Treaty

#: Two layers meet if they overlap by less than this share.
ROUNDING = 1e-12


class Layer(NamedTuple):
    """It takes the part of each claim over `retention`, up to `limit`, and sums those through the year.

    It pays `share` of what the sum exceeds `deductible` by, up to `cover`. Each unit of the first `reinstated`
    costs `charge` times the initial premium.
    """

    retention: Parameter = 0.0
    limit: Parameter = np.inf
    deductible: Parameter = 0.0
    cover: Parameter = np.inf
    share: Parameter = 1.0
    reinstated: Parameter = 0.0
    charge: Parameter = 0.0

    @property
    def is_yearly(self) -> bool:
        return bool(np.any((self.deductible > 0) | np.isfinite(self.cover) | (self.charge > 0)))

    @property
    def is_on_total(self) -> bool:
        """Whether it sees only the claims' sum, however small each is."""
        return not np.any(self.retention)

    @property
    def far_slope(self) -> Floats:
        """The share that it leaves of one more unit of a huge claim."""
        return np.where(np.isinf(self.limit) & np.isinf(self.cover), 1.0 - self.share, 1.0)


@dataclass(frozen=True, eq=False, repr=False)
class Single(Treaty, ABC):
    """A treaty of one layer. Its `cost` is its own price, if it has one."""

    @property
    @abstractmethod
    def _terms(self) -> Layer: ...

    @property
    @abstractmethod
    def _name(self) -> str: ...

    @property
    def _commission(self) -> Parameter:
        return 0.0


S = TypeVar("S", bound=Single)
Programme = tuple[Single, ...]


def terms_of(treaty: Single) -> Layer:
    return treaty._terms


def cost_of(treaty: Single) -> Floats | None:
    own: Floats | None = vars(treaty)["cost"]
    return own


def costing(treaty: S, cost: Any) -> S:
    changes = {"cost": cost}
    return replace(treaty, **changes)


def earns_commission(treaty: Single) -> bool:
    return bool(np.any(treaty._commission))


def outlay_of(treaty: Single) -> Floats:
    """Its own price, less commission."""
    own = cost_of(treaty)
    return np.asarray((0.0 if own is None else own) * (1 - treaty._commission))


def singles(treaty: Treaty) -> Programme:
    """A tower's layers as they were listed, or the treaty itself."""
    return (treaty,) if isinstance(treaty, Single) else tuple(vars(treaty)["layers"])


def name_of(treaty: Treaty) -> str:
    """A treaty as the market writes it."""
    names = [each._name for each in singles(treaty)]
    return names[0] if isinstance(treaty, Single) else f"a tower of {' and '.join(names)}"


def from_the_top(layers: Iterable[S]) -> list[S]:
    """A higher layer leaves what a lower one sees as it is, so a tower is its layers in this order."""
    return sorted(
        layers, key=lambda each: (-np.mean(each._terms.retention), -np.mean(each._terms.deductible))
    )


def in_order(treaties: Iterable[Treaty]) -> Programme:
    return tuple(single for each in treaties for single in from_the_top(singles(each)))


def split(programme: Sequence[Single]) -> tuple[Programme, Programme]:
    """Those before the first with yearly terms, which leave a Lévy process, and the rest."""
    first = tuple(takewhile(lambda each: not each._terms.is_yearly, programme))
    return first, tuple(programme[len(first) :])


def paid_on(programme: Sequence[Single], claims: Floats, *, with_premiums: bool = True) -> Floats:
    """What the insurer pays at each of a year's claims, which run in order of time along the first axis.

    That is the claim less recoveries, and the reinstatement premiums that it causes.
    """
    premiums = np.zeros(())
    for treaty in programme:
        layer, price = treaty._terms, cost_of(treaty)
        over = np.cumsum(np.clip(claims - layer.retention, 0, layer.limit), axis=0) - layer.deductible
        claims = claims - layer.share * np.diff(np.clip(over, 0, layer.cover), axis=0, prepend=0)
        if with_premiums and price is not None:
            premiums = premiums + price * layer.charge * np.diff(
                np.clip(over, 0, layer.reinstated), axis=0, prepend=0
            )
    return np.asarray(claims + premiums)


def charges_on_its_price(treaty: Single) -> bool:
    return bool(np.any(treaty._terms.charge > 0))


def doubt_the_list(treaties: Sequence[Treaty]) -> None:
    """Warn if layers that would form a tower stand in a plain list."""
    runs = groupby(treaties, lambda each: isinstance(each, Single) and not each._terms.is_on_total)
    for first, second in (
        pair for layered, run in runs if layered for pair in combinations(in_order(run), 2)
    ):
        low, high = first._terms, second._terms
        if np.all(high.retention >= (low.retention + low.limit) * (1 - ROUNDING)):
            start = number(float(np.ravel(high.retention + low.share * low.limit)[0]), 6)
            warn(
                f"The layers {first._name} and {second._name} look like a tower. In a plain list each sees what "
                f"the last one left, so the second attaches at a gross claim of {start}. For a tower, in which each "
                "sees the whole claim, give them with --tower (Tower([...]) in Python)."
            )
            return


def with_prices(treaties: Sequence[Treaty], prices: Iterable[Any]) -> Programme:
    """In the order in which they act, with a price for each as they were listed."""
    left = iter(prices)
    return tuple(
        single
        for each in treaties
        for single in from_the_top([costing(x, next(left)) for x in singles(each)])
    )


def _is_price_list(treaties: Sequence[Treaty], listed: Programme, cost: object) -> bool:
    """Beside a plain list of treaties on each claim, a list of costs is an array of models."""
    plain = len(listed) == len(treaties) and not split(listed)[1]
    return isinstance(cost, list | tuple) and len(listed) > 1 and not plain


def priced(
    treaties: Sequence[Treaty], cost: ArrayLike | None, premium: Floats | float, *, each: bool = False
) -> tuple[Programme, Floats]:
    """The programme, with a price on every treaty whose terms refer to it, and its whole cost a year.

    `cost` is for those with no price of their own. With `each`, a list always has one price for each treaty.
    """
    listed = tuple(single for treaty in treaties for single in singles(treaty))
    prices: list[Any] = list(map(cost_of, listed))
    unpriced, rest = [i for i, price in enumerate(prices) if price is None], np.zeros(())
    if isinstance(cost, list | tuple) and (each or _is_price_list(treaties, listed, cost)):
        if len(cost) != len(listed) or len(unpriced) < len(listed):
            raise InputError(
                f"A list of costs needs one for each of the {len(listed)} treaties and layers, none of which "
                "may have its own."
            )
        prices = list(cost)
    elif cost is None:
        for i in unpriced:
            if not earns_commission(listed[i]):
                raise InputError(
                    f"Reinsurance needs one price, and {listed[i]._name} has none. Give it a cost= of its own, or "
                    "give --reinsurance-cost, an amount a year, or --reinsurance-loading, a margin over the ceded "
                    "claims (cost= or loading= in Risk.reinsure)."
                )
            prices[i] = listed[i]._terms.share * premium
    else:
        rest = NOT_NEGATIVE.check("cost", cost)
        if listed and not unpriced and np.any(rest):
            raise InputError("Every treaty has a price of its own, so leave out the cost of them all.")
        needing = [i for i in unpriced if charges_on_its_price(listed[i]) or earns_commission(listed[i])]
        if len(needing) > 1 or (len(unpriced) > 1 and any(earns_commission(listed[i]) for i in needing)):
            raise InputError(
                "Reinstatement premiums and commission are shares of a treaty's own price, so one cost will not do "
                f"for {' and '.join(listed[i]._name for i in unpriced)}: give each its own, as cost= among its terms."
            )
        if len(takers := needing or unpriced) == 1:
            prices[takers[0]], rest = rest, np.zeros(())
    programme = with_prices(treaties, prices)
    outlays = {f"cost {place}": outlay_of(single) for place, single in enumerate(programme, 1)}
    return programme, np.asarray(sum(together(cost=rest, **outlays)))
