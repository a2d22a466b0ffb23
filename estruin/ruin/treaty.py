"""What a risk process needs to know of a treaty. The treaties themselves are in `estruin.reinsurance`."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from typing import Any

from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, Batch, Floats, outer
from estruin._support.docstrings import documented
from estruin.errors import InputError
from estruin.levy.parts import ClaimProcess


@documented(amounts="The gross claims.")
@dataclass(frozen=True, eq=False, repr=False)
class Treaty(Batch, ABC):
    """A rule that shares the claims with a reinsurer. `_kept` and `_apply` leave any yearly terms aside."""

    @abstractmethod
    def _kept(self, amounts: Floats) -> Floats: ...

    @abstractmethod
    def _apply(self, claims: ClaimProcess) -> ClaimProcess: ...

    @abstractmethod
    def _net_process(self, process: Any, treaties: tuple["Treaty", ...], cost: ArrayLike | None) -> Any:
        """`RiskProcess.reinsure` for a list that begins with this treaty."""

    @abstractmethod
    def _pure_premium(self, claims: ClaimProcess) -> Floats: ...

    def net(self, amounts: ArrayLike) -> Floats:
        """What the insurer keeps of each claim."""
        return outer(self._kept, NOT_NEGATIVE.check("The amounts", amounts), self.batch_shape)


def as_treaties(treaty: object) -> tuple[Treaty, ...]:
    """A user's one treaty, or list of them."""
    treaties = tuple(treaty) if isinstance(treaty, list | tuple) else (treaty,)
    for each in treaties:
        if not isinstance(each, Treaty):
            raise InputError(f"A treaty must be ExcessOfLoss, QuotaShare, StopLoss or Tower, not {each!r}.")
    return treaties


def retained(treaties: Iterable[Treaty], amounts: Floats) -> Floats:
    """What is left of each claim after the treaties, in order."""
    return reduce(lambda kept, treaty: treaty._kept(kept), treaties, amounts)
