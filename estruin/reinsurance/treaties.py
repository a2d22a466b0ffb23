"""The treaties that act on each claim alone."""

from dataclasses import dataclass

import numpy as np

from estruin._support.arrays import POSITIVE, Floats, Parameter, Range
from estruin._support.docstrings import documented
from estruin.levy.parts import ClaimProcess
from estruin.levy.retained import ClaimsOutsideLayer, ScaledClaims, outside_layer
from estruin.ruin.treaty import Treaty


@documented(retained="Above 0 and at most 1.")
@dataclass(frozen=True, eq=False, repr=False)
class QuotaShare(Treaty):
    """The insurer keeps the share `retained` of every claim."""

    retained: Parameter

    def __post_init__(self) -> None:
        self._accept(retained=Range("above 0 and at most 1", lambda x: (x > 0) & (x <= 1)))

    def _kept(self, amounts: Floats) -> Floats:
        return np.asarray(self.retained * amounts)

    def _apply(self, claims: ClaimProcess) -> ClaimProcess:
        return ScaledClaims(claims, self.retained)


@documented(retention="Positive.", limit='The width of the layer, as in "20 xs 5". By default it has no top.')
@dataclass(frozen=True, eq=False, repr=False)
class ExcessOfLoss(Treaty):
    """The reinsurer pays the part of each claim above `retention`, and at most `limit` of it.

    Reinstatements are unlimited and free.

    Examples
    --------
    >>> ExcessOfLoss(retention=5, limit=20).net([3, 10, 40]).tolist()
    [3.0, 5.0, 20.0]
    """

    retention: Parameter
    limit: Parameter = np.inf

    def __post_init__(self) -> None:
        self._accept(retention=POSITIVE, limit=Range("positive, or inf for no limit", lambda x: x > 0))

    def _kept(self, amounts: Floats) -> Floats:
        return outside_layer(amounts, self.retention, self.limit)

    def _apply(self, claims: ClaimProcess) -> ClaimProcess:
        return ClaimsOutsideLayer(claims, self.retention, self.limit)
