"""What treaties leave of a process: a Lévy process again, or under yearly terms a `NetProcess`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from estruin._support.arrays import (
    OPEN_PROBABILITY,
    POSITIVE,
    Floats,
    Shape,
    quietly,
    take,
    unwrap,
)
from estruin._support.checks import checked_choice, checked_count
from estruin._support.docstrings import documented
from estruin.errors import AccuracyWarning, InputError, warn
from estruin.reinsurance.layers import doubt_the_list, name_of, priced, split
from estruin.reinsurance.years.book import Book, Line
from estruin.reinsurance.years.model import FEWEST_PATHS, NO_MEANING, BookModel, keys_of, paths_for
from estruin.reinsurance.years.sampling import Simulator
from estruin.ruin.exact.solver import tolerance
from estruin.ruin.horizons import checked_horizons
from estruin.ruin.process import RiskProcess, net_of
from estruin.ruin.treaty import Treaty, as_treaties

#: Years are simulated for all the models of an array together. Up to so many claims a year are all drawn.
PATHS, _ALL_DRAWN, _SOME_DRAWN = 2**21, 64, 16
_RESULTS = ("ruin_probability", "required_capital", "value_at_risk", "expected_shortfall")
_REPEATS = 8
#: Smaller probabilities are held to the same absolute error.
_FLOOR = 1e-6
_OF_LEVY_PROCESSES = frozenset(name for name in dir(RiskProcess) if not name.startswith("_"))


def model_of(book: Book, paths: int | None, seed: int) -> BookModel:
    """A book of processes, with its models in a row."""
    rows = np.arange(math.prod(book.batch_shape))
    each = paths_for(PATHS, rows.size) if paths is None else paths_for(paths, 1)
    drawn = (_ALL_DRAWN if each > FEWEST_PATHS else _SOME_DRAWN) / math.sqrt(len(book.lines))
    return BookModel(Simulator(take(book, rows), keys_of(seed, rows), each, drawn))


@documented(
    rtol="A warning is given if the standard error may be larger. By default it is 5%, and more for large arrays."
)
@dataclass(frozen=True, eq=False, repr=False)
class NetProcess:
    """A process under yearly treaty terms, as `RiskProcess.reinsure` returns it.

    It is no Lévy process, so it has no limit theorems, and its results come from simulated years: two million for
    one model, and at least 512 for each model of an array. The same years serve every question and every
    programme, so differences between programmes are more accurate than the figures themselves.

    Examples
    --------
    >>> import estruin as er
    >>> gross = er.RiskProcess(24, er.CompoundPoisson(12, er.Lognormal(0, 1)))
    >>> net = gross.reinsure(er.ExcessOfLoss(3, 5, reinstatements=1), cost=3.5).simulated(paths=100_000)
    >>> print(net.ruin_probability(10, 1).round(2), net.standard_error("ruin_probability", 10, 1) < 0.002)
    0.13 True
    """

    _book: Book
    _paths: int | None = field(default=None)
    _seed: int = 0

    @property
    def batch_shape(self) -> Shape:
        """The broadcast shape of all parameters."""
        return self._book.batch_shape

    @property
    def premium(self) -> Floats:
        """The income a year, less the treaties' prices."""
        return unwrap(self._book.income)

    @property
    def profit(self) -> Floats:
        """The expected profit a year, after recoveries and reinstatement premiums."""
        return unwrap(self._model.profit.reshape(self.batch_shape))

    @property
    def regime(self) -> Any:
        """As `RiskProcess.regime`, but "yearly-terms" where there is a profit and no limit theorem."""
        regimes = self._model.regimes
        return regimes.reshape(self.batch_shape).copy() if self.batch_shape else str(regimes[0])

    @cached_property
    def _model(self) -> BookModel:
        return model_of(self._book, self._paths, self._seed)

    def ruin_probability(
        self, capital: ArrayLike, horizon: ArrayLike | None = None, rtol: float | None = None
    ) -> Floats:
        """The probability that the surplus falls below 0 within `horizon` years, or ever."""
        return self._result(
            "ruin_probability", *checked_horizons(capital, horizon), rtol, lambda _, found: found
        )

    def required_capital(
        self, probability: ArrayLike, horizon: ArrayLike | None = None, rtol: float | None = None
    ) -> Floats:
        """The least capital at which ruin within `horizon` years, or ever, has at most this probability."""
        targets, horizons = checked_horizons(probability, horizon, "probability", OPEN_PROBABILITY)
        return self._result("required_capital", targets, horizons, rtol, lambda asked, _: asked)

    def value_at_risk(self, level: ArrayLike, horizon: ArrayLike = 1.0, rtol: float | None = None) -> Floats:
        """The quantile at `level` of the loss: claims and all premiums paid, less premium and recoveries."""
        return self._of_loss("value_at_risk", level, horizon, rtol)

    def expected_shortfall(
        self, level: ArrayLike, horizon: ArrayLike = 1.0, rtol: float | None = None
    ) -> Floats:
        """The mean of `value_at_risk` over all higher levels. It is inf if the retained claims' mean is."""
        return self._of_loss("expected_shortfall", level, horizon, rtol)

    def _of_loss(self, name: str, level: ArrayLike, horizon: ArrayLike, rtol: float | None) -> Floats:
        levels, horizons = checked_horizons(
            level, POSITIVE.check("horizon", horizon), "level", OPEN_PROBABILITY
        )
        return self._result(name, levels, horizons, rtol, lambda asked, _: 1 - asked)

    @quietly
    def _result(
        self,
        name: str,
        asked: Floats,
        horizons: Floats,
        rtol: float | None,
        tails: Callable[[Floats, Floats], Floats],
    ) -> Floats:
        model = self._model
        found = np.empty((math.prod(self.batch_shape), asked.size))
        for horizon in np.unique(horizons):
            chosen = horizons.ravel() == horizon
            found[:, chosen] = getattr(model, name)(asked.ravel()[chosen], float(horizon), rtol)
        allowed = tolerance(rtol, max(0.05, 20 / math.sqrt(model.simulator.paths)))
        chances = np.broadcast_to(tails(asked.ravel(), found), found.shape)
        if (
            noise := np.max(model.noise(np.maximum(chances, _FLOOR)), where=chances > 0, initial=0)
        ) > allowed:
            warn(
                f"The {name.replace('_', ' ')} rests on few of the {model.simulator.paths:,} simulated years: the "
                f"standard error of a probability may be {noise:.2g} of it. Ask standard_error, or use "
                "simulated(paths=...) for more.",
                AccuracyWarning,
            )
        return unwrap(found.reshape(self.batch_shape + asked.shape))

    @documented(
        "The standard error.",
        result='"ruin_probability", "required_capital", "value_at_risk" or "expected_shortfall".',
        argument="Its capital, probability or level.",
        horizon="Its horizon, with the same default.",
    )
    def standard_error(self, result: str, argument: ArrayLike, horizon: ArrayLike | None = None) -> Floats:
        """The Monte Carlo error of a result, from the scatter of eight smaller simulations; 0 if it is exact."""
        name, model = checked_choice(result, "result", _RESULTS), self._model
        horizons = [] if horizon is None else [horizon]
        if model.book.is_levy:
            return unwrap(np.zeros_like(getattr(self, name)(argument, *horizons)))
        paths = max(model.simulator.paths // _REPEATS, FEWEST_PATHS)
        others = [_Unchecked(self._book, paths, self._seed + 1 + each) for each in range(_REPEATS)]
        with np.errstate(invalid="ignore"):
            spread = np.std([getattr(other, name)(argument, *horizons) for other in others], axis=0, ddof=1)
        return unwrap(spread * math.sqrt(paths / model.simulator.paths))

    @documented(
        "The same process.", paths="The years for each model, rounded to a power of 2, and at least 512."
    )
    def simulated(self, paths: int | None = None, seed: int = 0) -> NetProcess:
        """The same from more, fewer or other simulated years."""
        paths = None if paths is None else checked_count(paths, "number of paths", least=1)
        return replace(self, _paths=paths, _seed=checked_count(seed, "seed", least=0))

    @documented(
        "The net process.", treaty="As in `RiskProcess.reinsure`.", cost="As in `RiskProcess.reinsure`."
    )
    def reinsure(self, treaty: Treaty | Sequence[Treaty], cost: ArrayLike | None = None) -> NetProcess:
        """The process net of further treaties, which see what the earlier ones leave."""
        (line,), treaties = self._book.lines, as_treaties(treaty)
        doubt_the_list(treaties)
        programme, price = priced(treaties, cost, line.process.premium)
        line = replace(line, process=net_of(line.process, (), price), treaties=line.treaties + programme)
        return replace(self, _book=Book((line,)))

    def __getattr__(self, name: str) -> NoReturn:
        if name in _OF_LEVY_PROCESSES:
            raise _MeaninglessError(
                f"There is no {name} here. {NO_MEANING} Ask for ruin, capital or the year's loss."
            )
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __repr__(self) -> str:
        names = ", then ".join(map(name_of, self._book.all_treaties))
        return f"<NetProcess: {self._book.lines[0].process!r} under {names}>"


class _MeaninglessError(InputError, AttributeError):
    """A refusal that `hasattr` understands too."""


class _Unchecked(NetProcess):
    def _result(self, name: str, asked: Floats, horizons: Floats, rtol: float | None, tails: Any) -> Floats:
        return super()._result(name, asked, horizons, rtol, lambda _, found: 0 * found.clip(0, 1))


def book_of(process: NetProcess) -> Book:
    return process._book


def process_of(book: Book, model: BookModel) -> NetProcess:
    """The face of a book whose model is already made."""
    process = NetProcess(book)
    vars(process)["_model"] = model
    return process


def reinsured(
    process: RiskProcess, treaties: Sequence[Treaty], cost: ArrayLike | None
) -> RiskProcess | NetProcess:
    doubt_the_list(treaties)
    programme, price = priced(treaties, cost, process.premium)
    on_each_claim, yearly = split(programme)
    net = net_of(process, on_each_claim, price)
    return NetProcess(Book((Line(net, yearly),))) if yearly else net
