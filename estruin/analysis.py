"""The whole job as one function."""

from __future__ import annotations

import hashlib
import inspect
import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estruin._arrays import NOT_NEGATIVE, OPEN_PROBABILITY, Floats
from estruin._display import jsonable, number, percent, rounded, to_json
from estruin._files import write_atomically
from estruin._progress import Progress, reporter
from estruin._version import __version__
from estruin.bayes import Estimate, Fit, Risk, fit, tables
from estruin.bayes.batches import listed
from estruin.bayes.estimate import interval_levels
from estruin.bayes.risk import check_premium, checked_horizon, within
from estruin.bayes.sensitivity import sensitivity
from estruin.data import Claims
from estruin.errors import EstruinWarning, InputError, warn
from estruin.report import summary

SCHEMA_VERSION = 1
_LIBRARIES = ("pymc", "nutpie", "arviz", "numpy", "scipy")


def analyze(
    claims: Claims | Fit,
    *,
    premium: float | None = None,
    loading: float | None = None,
    capital: ArrayLike | None = None,
    horizon: float | Sequence[float | None] | None = (1, math.inf),
    probability: ArrayLike = 0.005,
    prob: float = 0.9,
    checks: bool = True,
    progress: bool | Progress = True,
    **fit_options: Any,
) -> Analysis:
    """Fit a claim history, and work out ruin probabilities, deficits and capital with credible intervals.

    Parameters
    ----------
    claims
        The history, or a `Fit` of it.
    premium, loading
        One of them: the income a year, or its margin over the observed claims a year (0.2 for 20%).
    capital
        One amount or several; by default four round ones about the required capital.
    horizon
        One or several, in years. inf or None is for ever.
    probability
        The ruin probability, or several, to find the capital for.
    prob
        The probability in each equal-tailed credible interval.
    checks
        Whether to add the slower checks: each tail's own results, the back-test and the sensitivities.
    progress
        Whether to report each step on standard error, or a function to call with each step's text.
    **fit_options
        The keywords of `fit`, such as `tails`, `threshold` and `seed`.
    """
    check_premium(premium, loading)
    interval_levels(prob)
    capitals = None if capital is None else np.unique(listed("capital", capital, NOT_NEGATIVE))
    targets = np.unique(listed("probability", probability, OPEN_PROBABILITY))[::-1]
    horizons = sorted({checked_horizon(each) for each in np.array(horizon, dtype=object).ravel()})
    if not horizons:
        raise InputError("The list of horizons is empty: give at least one, in years, or inf for ever.")
    for name in fit_options:
        if name not in inspect.signature(fit).parameters:
            raise InputError(f"Neither analyze nor fit has the keyword {name!r}: see help(estruin.analyze).")
        if isinstance(claims, Fit):
            raise InputError(
                f"The {name} cannot be changed in a finished fit: leave it out, or give the claims."
            )

    step = reporter(progress)
    with _recorded_warnings() as raised:
        fitted = claims if isinstance(claims, Fit) else fit(claims, progress=step, **fit_options)
        risk = fitted.risk(premium, loading=loading)
        _doubt_the_premium(risk.premium, fitted._posterior.yearly_claims)
        results, estimates = _results(fitted, risk, capitals, horizons, targets, prob, step)
        step("Checking the model")
        results |= _description(fitted, prob)
        if checks:
            results |= _slow_checks(fitted, risk, results, estimates, horizons, prob, step)
    said = tuple(dict.fromkeys([*fitted.claims.warnings, *fitted.warnings, *raised]))
    return Analysis(fitted, risk, results, said, float(prob))


@contextmanager
def _recorded_warnings() -> Iterator[list[str]]:
    """Collect the package's warnings for the report, then give each of them once."""
    texts: list[str] = []
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", EstruinWarning)
            yield texts
    finally:
        for each in caught:
            if not issubclass(each.category, EstruinWarning):
                warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
            elif str(each.message) not in texts:
                texts.append(str(each.message))
                warn(texts[-1], each.category)


def _doubt_the_premium(premium: float, yearly_claims: float) -> None:
    if not 1 / 4 < premium / yearly_claims < 4:
        warn(
            f"The premium is {number(premium / yearly_claims)} times the observed claims of "
            f"{number(yearly_claims, 4)} a year. Check that it is for one year and in the claims' money "
            "unit; a loading of 20% is written 0.2."
        )


def _results(
    fitted: Fit,
    risk: Risk,
    capitals: Floats | None,
    horizons: list[float],
    targets: Floats,
    prob: float,
    step: Progress,
) -> tuple[dict[str, pd.DataFrame], dict[float, Estimate]]:
    step(f"Finding the required capital under {len(fitted._posterior.pool):,} draws")
    required = tables.required_capital(risk, targets, horizons, prob)
    found = required["predictive"][required["predictive"].between(0, np.inf, inclusive="neither")].to_numpy()
    anchor = found[0] if found.size else fitted._posterior.yearly_claims
    if capitals is None:
        capitals = tables.useful_capitals(anchor)
    grid = tables.curve_capitals(np.concatenate([capitals, found, [anchor]]))
    estimates = {}
    # The deficit is that of ruin ever, whatever the horizons.
    for horizon in dict.fromkeys([*horizons, math.inf]):
        step(f"Solving for ruin {within(horizon)}")
        estimates[horizon] = risk.ruin_probability(grid, horizon)
    curves = tables.ruin_curves(risk, {horizon: estimates[horizon] for horizon in horizons}, prob)
    required.insert(3, "mcse", tables.capital_errors(required, curves))
    for row in required[required["mcse"] > 0.1 * required["predictive"]].to_dict("records"):
        warn(
            f"The predictive capital against ruin {within(row['horizon'])}, "
            f"{rounded(row['predictive'], 2)}, rests on a few extreme draws: its Monte Carlo error is "
            f"{percent(row['mcse'] / row['predictive'], 2)}. More --draws would steady it."
        )
    step("Solving for the deficit at ruin")
    results = {
        "ruin": curves[curves["capital"].isin(capitals)].reset_index(drop=True),
        "required_capital": required,
        "deficit": tables.deficits(risk, capitals, estimates[math.inf], prob),
        "curves": curves,
    }
    return results, estimates


def _description(fitted: Fit, prob: float) -> dict[str, pd.DataFrame]:
    return {
        "tails": tables.tails(fitted),
        "parameters": fitted.summary(prob).reset_index(),
        "priors": tables.priors(fitted),
        "frequency_checks": fitted.check_frequency().reset_index(),
        "predictive_checks": fitted.check(prob).reset_index(),
    }


def _slow_checks(
    fitted: Fit,
    risk: Risk,
    results: Mapping[str, pd.DataFrame],
    estimates: Mapping[float, Estimate],
    horizons: list[float],
    prob: float,
    step: Progress,
) -> dict[str, pd.DataFrame]:
    checks, capitals = {}, np.unique(results["ruin"]["capital"])
    if len(fitted.weights) > 1:
        step("Solving under each tail alone")
        checks["ruin_by_tail"] = tables.ruin_by_tail(fitted, risk.premium, capitals, horizons, prob)
    if fitted._history.periods is not None:
        step("Back-testing on the later years")
        try:
            checks["backtest"] = fitted.backtest(prob).reset_index()
        except InputError as error:
            warn(f"There is no back-test. {error}")
    step("Varying the priors and the threshold")
    # The figure that a decision rests on: the shortest horizon, at its required capital if there is one.
    capital, horizon = results["required_capital"]["predictive"].iloc[0], horizons[0]
    capital = capital if 0 < capital < np.inf else capitals[-1]
    ruin = estimates[horizon].draws.sel(capital=capital).to_numpy()
    table = sensitivity(fitted._history, fitted.settings, risk, ruin, capital, horizon, prob)
    checks["sensitivity"] = table.assign(capital=capital, horizon=horizon).reset_index()
    return checks


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The results of `analyze`. Print it for a summary.

    Attributes
    ----------
    fit, risk
        The posterior, and the same at the premium, to ask for more.
    tables
        Every table, as a DataFrame by name: "ruin", "required_capital", "deficit", "tails" and so on.
    warnings
        All that is doubtful about the data, the fit and the results.
    prob
        The probability in each credible interval.
    """

    fit: Fit
    risk: Risk
    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...]
    prob: float

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json: plain values, with "inf" for infinity."""
        claims, yearly_claims = self.fit.claims, self.fit._posterior.yearly_claims
        rows = {name: jsonable(table) for name, table in self.tables.items()}
        for row in (*rows["ruin"], *rows["curves"]):
            limit = {name: row.pop(column) for column, name in tables.LIMIT_COLUMNS.items()}
            limit["ratio"] = row.pop("ratio")
            row["asymptotic"] = limit if row["horizon"] == "inf" else None
        results: dict[str, Any] = jsonable(
            {
                "schema_version": SCHEMA_VERSION,
                "data": claims.to_dict(),
                "premium": self.risk.premium,
                "yearly_claims": yearly_claims,
                "loading": round(self.risk.premium / yearly_claims - 1, 12),
                "threshold": self.fit.threshold,
                "exceedances": self.fit.exceedances,
                "prob": self.prob,
                "regimes": self.risk.regimes,
                **rows,
                "notes": self.fit._history.notes,
                "warnings": self.warnings,
                "seed": self.fit.settings.seed,
                "draws": len(self.fit._posterior.pool),
                "settings": self.fit.settings,
                "amounts_sha256": hashlib.sha256(claims.amounts.astype("<f8").tobytes()).hexdigest(),
                "versions": {"estruin": __version__, **{name: version(name) for name in _LIBRARIES}},
            }
        )
        return results

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write report.html, results.json and fit.nc into `folder`, all or nothing; return their paths."""
        from estruin.report import page
        from estruin.tails import hill

        history, results = self.fit._history, self.to_dict()
        tail_tables = page.TailTables(
            hill=hill(Claims(history.amounts, censored=history.censored)),
            observed=tables.observed_tail(self.fit),
            fitted=tables.fitted_tail(self.fit, self.prob),
        )
        files: dict[str, str | bytes] = {
            "report.html": page.render(results, tail_tables),
            "results.json": to_json(results),
            "fit.nc": self.fit._to_bytes(),
        }
        return write_atomically(folder, files)

    def __repr__(self) -> str:
        return summary.text(self.to_dict())

    def _repr_html_(self) -> str:
        from estruin.report import page

        return page.render_summary(self.to_dict())
