"""All that is asked once ruin is solved, as jobs that do not depend on each other."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from estruin._support.display import percent, within
from estruin._support.forks import side_by_side
from estruin._support.progress import Progress, silent
from estruin.analysis import comparisons, decisions, description, plan, reinsurance, validation, year
from estruin.analysis.description import Verdict
from estruin.analysis.position import Position
from estruin.analysis.previous import Previous, changes
from estruin.analysis.request import Request
from estruin.bayes.inference import Inference
from estruin.bayes.posterior import Posterior
from estruin.bayes.validation.backtest import backtest
from estruin.bayes.validation.checks import predictive_checks
from estruin.errors import InputError, warn
from estruin.solvency.batches import Batches
from estruin.solvency.limits import doubt_the_reach

Frames = dict[str, pd.DataFrame]


class Checked(NamedTuple):
    """Tables, with the refits that they took and any verdict on the tail."""

    tables: Frames
    refits: dict[str, Posterior]
    verdict: Verdict | None = None


def of_the_fit(fitted: Inference, request: Request) -> Checked:
    """The checks and the diagnosis, which need no ruin, and so can run while that is solved."""
    verdict, tables = (None, {}) if request.brief else description.tail(fitted, request.prob)
    tables |= {
        "frequency_checks": fitted.arrivals.reset_index(),
        "predictive_checks": predictive_checks(fitted, request.prob).reset_index(),
    }
    if request.checks and fitted.history.periods is not None:
        try:
            tables["backtest"] = backtest(fitted, request.prob).reset_index()
        except InputError as error:
            warn(f"There is no back-test. {error}")
    return Checked(tables, fitted.refits.made, verdict)


@dataclass(frozen=True, eq=False)
class Questions:
    """`position` is net of any treaties."""

    fitted: Inference
    gross: Batches
    position: Position
    previous: Previous | None

    def answered(self, checks: Callable[[], Checked], step: Progress) -> tuple[Frames, Verdict | None]:
        """`checks` gives the result of `of_the_fit`."""
        _doubt_the_capital(self.position)
        answers: list[Frames | Checked] = [*side_by_side(dict(self._jobs()), step).values()]
        step("Checking the model")
        tables, checked = description.model(self.fitted, self.position.request.prob), checks()
        for answer in (checked, *answers):
            if isinstance(answer, Checked):
                self.fitted.refits.made.update(answer.refits)
            tables |= answer.tables if isinstance(answer, Checked) else answer
        return tables | {"drivers": comparisons.drivers(tables)}, checked.verdict

    def _jobs(self) -> Iterator[tuple[str, Callable[[], Frames | Checked]]]:
        fitted, position, previous, request = self.fitted, self.position, self.previous, self.position.request
        yield "Finding the capital and the year-end loss", self._headline
        if not request.brief:
            yield "Following ruin through the years", self._in_time
        yield "Finding the deficit" if request.brief else "Finding how ruin happens", self._at_ruin
        if not request.brief or request.own_funds is not None or request.stress:
            yield "Stressing the claims and the premium", lambda: decisions.premiums_and_stresses(position)
        if request.plan:
            yield "Projecting own funds under the plan", lambda: plan.tables(fitted, position)
        if previous:
            yield "Comparing with the previous run", lambda: {"changes": changes(previous, position)}
        if request.checks and not request.brief:
            yield "Varying the tail, the priors and the threshold", self._varied

    def _headline(self) -> Frames:
        fitted, position, request = self.fitted, self.position, self.position.request
        before, tables = position, position.headline() | {"year": year.expectations(position)}
        if request.treaty:
            before = Position.solve(self.gross, request, silent, position)
            own = before.headline() | {"year": year.expectations(before)}
            tables |= {f"gross_{name}": table for name, table in own.items()}
            tables["layers"] = reinsurance.in_force(position)
        if not request.brief if request.treaty else request.reinsurance_loading is not None:
            tables |= reinsurance.compared(before, position)
        if request.solvency_segment:
            formula, loss = comparisons.formula_of(request, position.batches.terms), position.risk_measures
            tables["standard_formula"] = comparisons.reconciliation(formula, loss.iloc[0], tables["year"])
        if fitted.claims.limits is not None and request.largest_loss is None:
            with suppress(InputError):  # Merged claims, and some Lévy measures, cannot be capped.
                tables["at_limits"] = comparisons.at_policy_limits(fitted, position)
        return tables if request.brief else tables | year.outlook(fitted, before, position)

    def _at_ruin(self) -> Frames:
        deficit = self.position.at_ruin(("overshoot",), self.position.capitals, (0.5, 0.9))
        tables = {"deficit": deficit.drop(columns="quantity")}
        return (
            tables
            if self.position.request.brief
            else tables | {"at_ruin": _at_ruin_ever(self.position, deficit)}
        )

    def _in_time(self) -> Frames:
        """The simulations are in one job, since their loops are compiled on first use."""
        fitted, position = self.fitted, self.position
        tables = {
            "ruin_by_horizon": decisions.by_horizon(position),
            "at_ruin_within": year.at_ruin_within(fitted, position),
        }
        if position.request.checks and position.batches.has_process:
            tables["simulation"] = validation.against_simulation(fitted, position)
        return tables

    def _varied(self) -> Checked:
        fitted, tables = self.fitted, {}
        if len(fitted.posterior.tails) > 1:
            tables["ruin_by_tail"] = validation.by_tail(fitted, self.position)
        return Checked(
            tables | {"sensitivity": validation.sensitivity(fitted, self.position)}, fitted.refits.made
        )


def _doubt_the_capital(position: Position) -> None:
    """Only the leading horizon gets warnings. The other figures carry their doubts beside them."""
    request, table = position.request, position.required_capital
    for row in table[table["horizon"] == request.horizon[0]].to_dict("records"):
        if row["mcse"] > 0.1 * row["predictive"] > 0:
            warn(
                f"The capital for ruin of {percent(row['probability'])} {within(row['horizon'])} rests on a few "
                f"extreme draws: its Monte Carlo error is {percent(row['mcse'] / row['predictive'], 2)}. More "
                "--draws would steady it."
            )
    doubt_the_reach(position.batches, table["predictive"].iloc[0], request.target, request.horizon[0])


def _at_ruin_ever(position: Position, deficit: pd.DataFrame) -> pd.DataFrame:
    """From the capital held. The quantiles in `deficit` are not solved again."""
    held, poisson = np.array([position.held]), position.batches.posterior.wait_shape is None
    parts = [
        position.at_ruin(("overshoot",), held, (0.1,)),
        deficit[deficit["capital"] == position.held],
        position.at_ruin(("undershoot", "ruin_time") if poisson else (), held, (0.1, 0.5, 0.9)),
    ]
    return pd.concat(parts, ignore_index=True)
