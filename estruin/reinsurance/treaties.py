"""The treaties, as an actuary writes them."""

from abc import ABC
from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, POSITIVE, Floats, Parameter, Range, outer
from estruin._support.display import number
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.levy.parts import ClaimProcess
from estruin.levy.retained import ClaimsOutsideLayer, ScaledClaims, outside_layer
from estruin.levy.shared import ClaimsLessShareOfLayer
from estruin.reinsurance.layers import (
    ROUNDING,
    Layer,
    Single,
    from_the_top,
    in_order,
    paid_on,
    singles,
    split,
)
from estruin.reinsurance.net import reinsured
from estruin.reinsurance.premiums import pure_premium
from estruin.ruin.treaty import Treaty, retained

_SHARE = Range("above 0 and at most 1", lambda x: (x > 0) & (x <= 1))
_LIMIT = Range("positive, or inf for no limit", lambda x: x > 0)
_COST = "Its own price a year. Without one, it takes the `cost` that is given to `reinsure`."
_PLACED = "The share of the layer that is placed. The price is for that share."


def _text(value: Parameter, factor: float = 1.0) -> str:
    if np.ndim(value):
        return "several"
    return (
        "unlimited"
        if np.isinf(value)
        else number(round(factor * float(value), 9) or factor * float(value), 10)
    )


def written_terms(treaty: Single) -> dict[str, Floats]:
    """The terms by name, but for the later ones that are at their defaults."""
    return {
        field.name: value
        for field in fields(treaty)
        if (value := getattr(treaty, field.name)) is not None
        and (field.name == "limit" or not np.array_equal(value, field.default))  # type: ignore[arg-type]
    }


@dataclass(frozen=True, eq=False, repr=False)
class _Bought(Treaty, ABC):
    """What the treaties have in common."""

    def _net_process(self, process: Any, treaties: tuple[Treaty, ...], cost: ArrayLike | None) -> Any:
        return reinsured(process, treaties, cost)

    def _pure_premium(self, claims: ClaimProcess) -> Floats:
        return np.asarray(sum(pure_premium(claims, each._terms) for each in singles(self)))

    def _accept_given(self, **ranges: Range) -> None:
        self._accept(**{name: allowed for name, allowed in ranges.items() if getattr(self, name) is not None})

    def net(self, amounts: ArrayLike) -> Floats:
        """What the insurer keeps of each claim.

        Parameters
        ----------
        amounts
            The gross claims. Under yearly terms they are those of one year, in order.

        Returns
        -------
        ndarray
            Shaped as the terms, then the amounts. Reinstatement premiums are not in it.
        """
        programme = in_order([self])
        if not split(programme)[1]:
            return super().net(amounts)

        def kept(claims: Floats) -> Floats:
            left = paid_on(programme, claims.reshape(-1, *(1,) * len(self.batch_shape)), with_premiums=False)
            return left.reshape(np.shape(amounts) + left.shape[1:])

        return outer(kept, NOT_NEGATIVE.check("The amounts", amounts), self.batch_shape)

    def __repr__(self) -> str:
        if not isinstance(self, Single):
            return super().__repr__()
        shown = (
            f"{name}={value.tolist() if value.size <= 6 else f'<array of shape {value.shape}>'}"
            for name, value in written_terms(self).items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


@documented(
    retained="Above 0 and at most 1.",
    commission="The share of its price that the reinsurer gives back.",
    cost=f"{_COST} With a commission and no cost at all, the price is the ceded share of the premium.",
)
@dataclass(frozen=True, eq=False, repr=False)
class QuotaShare(_Bought, Single):
    """The insurer keeps the share `retained` of every claim."""

    retained: Parameter
    commission: Parameter = 0.0
    cost: Parameter = None

    def __post_init__(self) -> None:
        commission = Range("at least 0 and below 1 (write 25% as 0.25)", lambda x: (x >= 0) & (x < 1))
        self._accept(retained=_SHARE, commission=commission)
        self._accept_given(cost=NOT_NEGATIVE)

    @property
    def _terms(self) -> Layer:
        return Layer(share=1 - self.retained)

    @property
    def _commission(self) -> Parameter:
        return self.commission

    @property
    def _name(self) -> str:
        back = f" and {_text(self.commission, 100)}% commission" if np.any(self.commission) else ""
        return f"quota share with {_text(self.retained, 100)}% retained{back}"

    def _kept(self, amounts: Floats) -> Floats:
        return np.asarray(self.retained * amounts)

    def _apply(self, claims: ClaimProcess) -> ClaimProcess:
        return ScaledClaims(claims, self.retained)


@documented(
    retention="Positive.",
    limit='The width of the layer, as in "20 xs 5". By default it has no top.',
    reinstatements="In a year the layer pays so many limits and one more. None is free and unlimited.",
    reinstatement_rate="Each reinstated limit costs this multiple of the price, pro rata to amount and at once.",
    aggregate_deductible="So much of a year's losses in the layer stays with the insurer first.",
    share=_PLACED,
    cost=_COST,
)
@dataclass(frozen=True, eq=False, repr=False)
class ExcessOfLoss(_Bought, Single):
    """The reinsurer pays the part of each claim above `retention`, and at most `limit` of it.

    Reinstatements and the aggregate deductible start afresh each year.

    Examples
    --------
    >>> ExcessOfLoss(retention=5, limit=20).net([3, 10, 40]).tolist()
    [3.0, 5.0, 20.0]
    >>> ExcessOfLoss(retention=5, limit=20, reinstatements=0).net([3, 10, 40]).tolist()
    [3.0, 5.0, 25.0]
    """

    retention: Parameter
    limit: Parameter = np.inf
    reinstatements: Parameter = None
    reinstatement_rate: Parameter = 1.0
    aggregate_deductible: Parameter = 0.0
    share: Parameter = 1.0
    cost: Parameter = None

    def __post_init__(self) -> None:
        self._accept(retention=POSITIVE, limit=_LIMIT, share=_SHARE)
        self._accept(reinstatement_rate=NOT_NEGATIVE, aggregate_deductible=NOT_NEGATIVE)
        whole = Range("a whole number, 0 or more", lambda x: (x >= 0) & (x == np.floor(x)))
        self._accept_given(reinstatements=whole, cost=NOT_NEGATIVE)
        if self.reinstatements is not None and np.any(np.isinf(self.limit)):
            raise InputError("Reinstatements restore a limit, so give the layer one.")
        if self.reinstatements is None and np.any(
            (self.reinstatement_rate != 1) & (self.reinstatement_rate != 0)
        ):
            raise InputError("A reinstatement rate needs the number of reinstatements, which may be inf.")

    @property
    def _terms(self) -> Layer:
        layer = Layer(self.retention, self.limit, self.aggregate_deductible, share=self.share)
        if self.reinstatements is None:
            return layer
        return layer._replace(
            cover=(self.reinstatements + 1) * self.limit,
            reinstated=self.reinstatements * self.limit,
            charge=(self.reinstatements > 0) * self.reinstatement_rate / self.limit,
        )

    @property
    def _name(self) -> str:
        terms = []
        if self.reinstatements is not None:
            noun = "reinstatement" if np.all(self.reinstatements == 1) else "reinstatements"
            paid = (
                f"{noun} at {_text(self.reinstatement_rate, 100)}%"
                if np.any(self.reinstatement_rate)
                else f"free {noun}"
            )
            terms.append(
                f"{_text(self.reinstatements)} {paid}" if np.any(self.reinstatements) else "no reinstatement"
            )
        if np.any(self.aggregate_deductible):
            terms.append(f"aggregate deductible {_text(self.aggregate_deductible)}")
        if np.any(self.share < 1):
            terms.append(f"{_text(self.share, 100)}% placed")
        return f"{_text(self.limit)} xs {_text(self.retention)}" + (f" ({', '.join(terms)})" if terms else "")

    def _kept(self, amounts: Floats) -> Floats:
        outside = outside_layer(amounts, self.retention, self.limit)
        return (
            outside
            if np.all(self.share == 1)
            else np.asarray(outside + (1 - self.share) * (amounts - outside))
        )

    def _apply(self, claims: ClaimProcess) -> ClaimProcess:
        if np.all(self.share == 1):
            return ClaimsOutsideLayer(claims, self.retention, self.limit)
        return ClaimsLessShareOfLayer(claims, self.retention, self.limit, np.asarray(1 - self.share))


@documented(retention="Positive, in money.", limit="The most it pays in a year.", share=_PLACED, cost=_COST)
@dataclass(frozen=True, eq=False, repr=False)
class StopLoss(_Bought, Single):
    """The reinsurer pays what a year's claims exceed `retention` by, as they arrive.

    Examples
    --------
    >>> StopLoss(retention=10, limit=5).net([6, 6, 6]).tolist()
    [6.0, 4.0, 3.0]
    """

    retention: Parameter
    limit: Parameter = np.inf
    share: Parameter = 1.0
    cost: Parameter = None

    def __post_init__(self) -> None:
        self._accept(retention=POSITIVE, limit=_LIMIT, share=_SHARE)
        self._accept_given(cost=NOT_NEGATIVE)

    @property
    def _terms(self) -> Layer:
        return Layer(deductible=self.retention, cover=self.limit, share=self.share)

    @property
    def _name(self) -> str:
        placed = f" ({_text(self.share, 100)}% placed)" if np.any(self.share < 1) else ""
        return f"stop loss {_text(self.limit)} xs {_text(self.retention)}{placed}"

    def _kept(self, amounts: Floats) -> Floats:
        return amounts

    def _apply(self, claims: ClaimProcess) -> ClaimProcess:
        return claims


@documented(layers="Of `ExcessOfLoss`, or of `StopLoss`, in any order. They may leave gaps, but not overlap.")
@dataclass(frozen=True, eq=False, repr=False)
class Tower(_Bought):
    """Layers that each see the same claim, as on a slip. In a plain list, each sees what the last one left.

    Examples
    --------
    >>> Tower([ExcessOfLoss(5, limit=10), ExcessOfLoss(15, limit=20)]).net([12, 30, 40]).tolist()
    [5.0, 5.0, 10.0]
    """

    layers: Sequence[ExcessOfLoss] | Sequence[StopLoss]

    def __post_init__(self) -> None:
        listed = self.layers if isinstance(self.layers, list | tuple) else ()
        if {type(each) for each in listed} not in ({ExcessOfLoss}, {StopLoss}):
            raise InputError(
                f"A tower is a list of layers, all ExcessOfLoss or all StopLoss, not {self.layers!r}."
            )
        object.__setattr__(self, "layers", tuple(listed))
        self._accept()
        for high, low in pairwise(from_the_top(listed)):
            if np.any((low.retention + low.limit) * (1 - ROUNDING) > high.retention):
                raise InputError(
                    f"The tower's layers {low._name} and {high._name} overlap, so a claim would be paid twice. "
                    "A layer's limit is its width, not its top."
                )

    def _kept(self, amounts: Floats) -> Floats:
        return retained(in_order([self]), amounts)

    def _apply(self, claims: ClaimProcess) -> ClaimProcess:
        for layer in in_order([self]):
            claims = layer._apply(claims)
        return claims
