"""`Portfolio`: a company as the sum of its lines."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.arrays import NOT_NEGATIVE, OPEN_PROBABILITY, Floats, unwrap
from estruin._support.checks import checked_choice, checked_horizon, checked_number, checked_probability
from estruin._support.display import count, within
from estruin._support.docstrings import documented
from estruin._support.keys import refuse_unknown
from estruin.errors import InputError, warn
from estruin.reinsurance import Treaty
from estruin.reinsurance.net import NetProcess, book_of, process_of
from estruin.reinsurance.years.book import Line
from estruin.ruin.process import RiskProcess
from estruin.ruin.treaty import as_treaties
from estruin.solvency.arguments import check_cost, checked_treaties, listed
from estruin.solvency.batches import RTOL, Batches
from estruin.solvency.company import MEASURES, Company
from estruin.solvency.dependence import checked_correlation
from estruin.solvency.estimate import Estimate, labelled
from estruin.solvency.risk import Risk, batches_of

TOTAL = "(company)"
_RESULT = "For processes an array, as `RiskProcess` gives it. With a `Risk` among the lines, an `Estimate`."


def _behind(name: str, line: object) -> Batches | Line:
    if isinstance(line, Risk):
        return batches_of(line)
    if isinstance(line, NetProcess):
        return book_of(line).lines[0]
    if isinstance(line, RiskProcess):
        return Line(line)
    raise InputError(
        f"The line {name!r} must be a RiskProcess or a Risk, as from fit.risk(...), not {line!r}."
    )


class Portfolio:
    """A company: its surplus is the sum of its lines', and it is ruined when that falls below 0.

    Processes are independent. Between `Risk`s the dependence comes from their histories: events that hit several
    lines, which `read_lines` matches, and years that were bad for several at once. Independent processes with no
    yearly terms are solved exactly, and all else from simulated years, as in `NetProcess`.

    Parameters
    ----------
    lines
        By name: each a `RiskProcess`, a `NetProcess` or a `Risk`, with its own premium and treaties.
    correlation
        In place of that dependence: the correlation of a Gaussian copula of the lines' yearly claims, before any
        yearly treaty terms. Each line keeps its own law, so with heavy tails the linear correlation is lower. It is
        a matrix in the order of the lines, a labelled DataFrame, or one number for all pairs; 0 is independence.

    Examples
    --------
    >>> import estruin as er
    >>> lines = {name: er.RiskProcess(15, er.CompoundPoisson(12, er.Exponential(1))) for name in ("fire", "motor")}
    >>> book = er.Portfolio(lines)
    >>> print(book.expected_shortfall(0.99).round(), book.allocate(0.99).round(0).to_dict())
    15.0 {'fire': 8.0, 'motor': 8.0}
    """

    def __init__(self, lines: Mapping[str, RiskProcess | NetProcess | Risk], correlation: Any = None) -> None:
        if not isinstance(lines, Mapping) or not lines or not all(isinstance(name, str) for name in lines):
            raise InputError('A portfolio needs its lines by name, like {"fire": fire, "motor": motor}.')
        self._lines = dict(lines)
        matrix = None if correlation is None else checked_correlation(correlation, list(lines))
        self._company = Company({name: _behind(name, line) for name, line in lines.items()}, matrix)
        shapes = [each.batch_shape for each in self._company.lines.values() if isinstance(each, Line)]
        if self._company.fitted and any(shapes):
            raise InputError(
                "Beside a Risk, a process takes one number for each of its parameters, not a list."
            )
        if not self._company.fitted:
            _ = self._company.book.batch_shape
        elif self._company.evidence is not None:
            self._company.evidence.doubt()

    def _with(self, company: Company, lines: Mapping[str, Any]) -> Portfolio:
        other = object.__new__(Portfolio)
        other._company, other._lines = company, dict(lines)
        return other

    @property
    def lines(self) -> dict[str, Any]:
        """The lines by name, each net of its own treaties."""
        return dict(self._lines)

    @property
    def net_premium(self) -> Floats:
        """What is left a year for the retained claims, after expenses and the prices of all treaties."""
        return unwrap(self._company.income)

    @property
    def correlation(self) -> pd.DataFrame:
        """The matrix that was given, or else the estimated correlation of the lines' yearly shocks."""
        return self._company.correlations

    @cached_property
    def _process(self) -> NetProcess:
        return process_of(self._company.book, self._company.model)

    def _estimate(self, name: str, label: str, argument: str, values: Floats, years: float) -> Estimate:
        company, is_ruin = self._company, name == "ruin_probability"
        each = getattr(company.model, name)(values, years, RTOL)
        return Estimate(
            labelled(name, label, each, {argument: values}, probability=is_ruin),
            lambda: each.mean(axis=0) if is_ruin else company.predictive(name, values.ravel(), years),
            lambda: getattr(company.plug_in, name)(values, years, RTOL),
        )

    @documented(_RESULT)
    def ruin_probability(self, capital: ArrayLike, horizon: Any = None) -> Any:
        """The probability that the company's surplus falls below 0 within `horizon` years, or ever."""
        if not self._company.fitted:
            return self._process.ruin_probability(capital, horizon)
        capitals, years = listed("capital", capital, NOT_NEGATIVE), checked_horizon(horizon)
        return self._estimate(
            "ruin_probability", f"Probability of ruin {within(years)}", "capital", capitals, years
        )

    @documented(_RESULT)
    def required_capital(self, probability: ArrayLike, horizon: Any = None) -> Any:
        """The capital that brings ruin within `horizon` years, or ever, down to `probability`."""
        if not self._company.fitted:
            return self._process.required_capital(probability, horizon)
        targets, years = listed("probability", probability, OPEN_PROBABILITY), checked_horizon(horizon)
        return self._estimate(
            "required_capital",
            f"Capital required against ruin {within(years)}",
            "probability",
            targets,
            years,
        )

    @documented(_RESULT)
    def value_at_risk(self, level: ArrayLike = 0.995, horizon: Any = 1.0) -> Any:
        """The quantile at `level` of the company's loss at the end of `horizon` years."""
        return self._final_loss("value_at_risk", level, horizon)

    @documented(_RESULT)
    def expected_shortfall(self, level: ArrayLike = 0.99, horizon: Any = 1.0) -> Any:
        """The mean of `value_at_risk` over all higher levels."""
        return self._final_loss("expected_shortfall", level, horizon)

    def _final_loss(self, name: str, level: ArrayLike, horizon: Any) -> Any:
        if not self._company.fitted:
            return getattr(self._process, name)(level, horizon)
        levels, years = listed("level", level, OPEN_PROBABILITY), checked_number(horizon, "horizon", above=0)
        label = f"{name.replace('_', ' ').capitalize()} of the loss after {count(years, 'year')}"
        return self._estimate(name, label, "level", levels, years)

    @documented(
        "The standard error.",
        result="As in `NetProcess.standard_error`.",
        argument="Its capital, probability or level.",
        horizon="Its horizon, with the same default.",
    )
    def standard_error(self, result: str, argument: ArrayLike, horizon: ArrayLike | None = None) -> Floats:
        """The Monte Carlo error of a result for processes. An `Estimate` has its own, as `mcse`."""
        if self._company.fitted:
            raise InputError("An Estimate has its own Monte Carlo error: see mcse in its summary.")
        return self._process.standard_error(result, argument, horizon)

    def allocate(
        self, level: float = 0.99, measure: str = "expected_shortfall", *, plug_in: bool = False
    ) -> Any:
        """Each line's part of the company's figure for one year. The parts add up to it.

        Parameters
        ----------
        level
            Such as 0.99. For the capital, ruin has the probability 1 − level.
        measure
            "expected_shortfall" gives the mean of each line's loss, given that the total is in its worst 1 − level.
            "capital" gives the mean of each line's loss at the moment that the capital is just used up.
        plug_in
            With `Risk`s, allocate the plug-in figure and not the predictive one.

        Returns
        -------
        Series
            By line, with one more entry for any treaties on all lines. For an array of processes it is a DataFrame
            with a column for each.
        """
        name, company = checked_choice(measure, "measure", MEASURES), self._company
        found = company.allocation(
            checked_probability(level, "level"), name, plug_in=plug_in and bool(company.fitted)
        )
        if company.fitted and np.isinf(found).any():
            warn(
                "The predictive expected shortfall is infinite, because some draws have claims of infinite mean. Give "
                "the lines a largest_loss, or allocate with plug_in=True."
            )
        table = pd.DataFrame(found, columns=pd.Index(company.names, name="line"))
        return table if company.book.batch_shape and not company.fitted else table.iloc[0].rename(name)

    def diversification(
        self, level: float = 0.995, measure: str = "capital", *, plug_in: bool = False
    ) -> pd.DataFrame:
        """What each line needs alone, beside its part of what the company needs.

        Parameters
        ----------
        level, measure, plug_in
            As in `allocate`.

        Returns
        -------
        DataFrame
            `stand_alone`, `allocated` and their difference `saved`, for each line and summed in the row "(company)".
        """
        company = self._company
        if not company.fitted and math.prod(company.book.batch_shape) > 1:
            raise InputError("The table of diversification is for one model: for an array, use allocate.")
        allocated = np.ravel(self.allocate(level, measure, plug_in=plug_in))
        alone = np.append(company.stand_alone(level, plug_in=plug_in)[measure], 0.0)[: allocated.size]
        table = pd.DataFrame(
            {"stand_alone": alone, "allocated": allocated}, pd.Index(company.names, name="line")
        )
        table.loc[TOTAL] = table.sum()
        return table.assign(saved=table["stand_alone"] - table["allocated"])

    def reinsure(
        self,
        treaty: Treaty | Sequence[Treaty],
        cost: Any = None,
        *,
        loading: float | None = None,
        line: str | None = None,
    ) -> Portfolio:
        """The company net of treaties on one line, or on all.

        Treaties on all lines act after the lines' own, and see an event's claims in several lines as one loss.

        Parameters
        ----------
        treaty, cost
            As in `RiskProcess.reinsure`.
        loading
            With `Risk`s, in place of a cost: the margin over the technical premium, or for one line as in
            `Risk.reinsure`.
        line
            The one line that is covered. By default all are.

        Returns
        -------
        Portfolio
            The same lines and dependence, net.
        """
        company = self._company
        if line is not None:
            refuse_unknown([line], list(self._lines), "The portfolio has no line")
        fitted = bool(company.fitted) if line is None else isinstance(self._lines[line], Risk)
        if loading is not None and not fitted:
            raise InputError(
                "A loading is for fitted lines: give a process's treaty its cost, as from treaty_premium."
            )
        if line is not None:
            own: Any = self._lines[line]
            net = own.reinsure(treaty, cost, loading=loading) if fitted else own.reinsure(treaty, cost)
            return self._with(
                replace(company, lines={**company.lines, line: _behind(line, net)}), self._lines | {line: net}
            )
        if fitted:
            check_cost(cost, loading)
        treaties = (checked_treaties if fitted else as_treaties)(treaty)
        return self._with(company.buying(treaties, cost, loading), self._lines)

    @documented("As `Risk.layers`, by line and treaty.")
    def layers(self, prob: float = 0.9) -> pd.DataFrame:
        """What each treaty on a fitted line, and each on all lines, is worth."""
        if not self._company.fitted and self._company.book.batch_shape:
            raise InputError("The table of layers is for one model, or for fitted lines.")
        return self._company.layer_table(prob)

    def __repr__(self) -> str:
        company = self._company
        tie = "independent" if company.correlation is None else "with a given correlation"
        tie = tie if company.evidence is None else "tied as their histories show"
        return f"<Portfolio: {', '.join(self._lines)}; {tie}>"
