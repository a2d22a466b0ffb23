"""`analyze` and `Analysis`: the whole job for one portfolio."""

from __future__ import annotations

import datetime as dt
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from estruin._support.checks import checked_choice
from estruin._support.declarations import signature_of
from estruin._support.files import write_atomically
from estruin._support.progress import Progress, reporter
from estruin.analysis.request import Request
from estruin.analysis.results import Results
from estruin.analysis.run import analysed
from estruin.api.fit import Fit
from estruin.data import Claims
from estruin.reinsurance import Treaty
from estruin.report import folder as report_folder
from estruin.report import summary
from estruin.solvency.risk import Risk


@dataclass(frozen=True, repr=False)
class _Part:
    _name: str
    _html: str

    def __repr__(self) -> str:
        return f"<The report's part {self._name!r}, which a notebook displays>"

    def _repr_html_(self) -> str:
        return self._html


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The results of `analyze`. Print it for a summary.

    Attributes
    ----------
    fit
        The posterior.
    risk, gross
        The same at the premium, after and before any reinsurance, to ask for more.
    tables
        Every table, as a DataFrame by name: "ruin", "required_capital", "risk_measures" and so on.
    warnings
        All that is doubtful about the data, the fit and the results.
    """

    fit: Fit
    risk: Risk
    gross: Risk
    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...]
    _results: Results

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json.

        Returns
        -------
        dict
            Plain values, with "inf" for infinity.
        """
        return self._results.to_dict()

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the report and its companions, all or nothing.

        Parameters
        ----------
        folder
            It is made if need be.

        Returns
        -------
        list of Path
            report.html, results.xlsx, results.json, the settings.toml with which ``estruin analyze --config``
            repeats the run, and fit.nc.
        """
        return write_atomically(folder, report_folder.files(self._results, Path(folder).expanduser()))

    def show(self, part: str = "decisions") -> _Part:
        """A part of the report, for a notebook. The analysis itself displays as the first page.

        Parameters
        ----------
        part
            "board", "decisions", "validation" or "appendix".

        Returns
        -------
        object
            It displays as HTML, with the report's own tables and pictures.
        """
        from estruin.report import page

        name = checked_choice(part, "part of the report", page.PARTS)
        return _Part(name, page.fragment(self._results, name))

    def __repr__(self) -> str:
        return summary.text(self._results)

    def _repr_html_(self) -> str:
        return self.show("board")._repr_html_()


def analysis_of(results: Results, fit: Fit | None = None) -> Analysis:
    risks = Risk(results.net), Risk(results.gross)
    return Analysis(fit or Fit(results.inference), *risks, results.tables.frames, results.warnings, results)


def _analyze(claims: Claims | Fit, progress: bool | Progress = True, **options: Any) -> Analysis:
    results = analysed(claims._inference if isinstance(claims, Fit) else claims, options, reporter(progress))
    return analysis_of(results, claims if isinstance(claims, Fit) else None)


@signature_of(_analyze, Request)
def analyze(  # type: ignore[empty-body]
    claims: Claims | Fit,
    *,
    premium: float | None = None,
    loading: float | None = None,
    expenses: float = 0.0,
    own_funds: float | None = None,
    capital: ArrayLike | None = None,
    horizon: float | Sequence[float | None] | None = (1, math.inf),
    probability: ArrayLike = 0.005,
    prob: float = 0.9,
    treaty: Treaty | Mapping[str, float] | Sequence[Treaty | Mapping[str, float]] | None = None,
    reinsurance_cost: float | None = None,
    reinsurance_loading: float | None = None,
    stress: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    title: str | None = None,
    author: str | None = None,
    currency: str | None = None,
    valuation_date: dt.date | str | None = None,
    checks: bool = True,
    brief: bool = False,
    progress: bool | Progress = True,
    largest_loss: float | str | None = None,
    solvency_segment: int | str | None = None,
    reserves: float | None = None,
    opinion: str | None = None,
    sign_off: str | Sequence[str] | None = None,
    tower: Sequence[Treaty | Mapping[str, float]] | None = None,
    plan: Mapping[str, Any] | None = None,
    previous: str | os.PathLike[str] | None = None,
    interest: float = 0.0,
    **fit_options: Any,
) -> Analysis:
    """Fit a claim history, and work out ruin, capital, reinsurance and stresses with credible intervals.

    Parameters
    ----------
    claims
        The history, or a `Fit` of it.
    {options}
    progress
        Whether to report each step on standard error, or a function to call with each step's text.
    **fit_options
        The keywords of `fit`, such as `tails`, `threshold` and `seed`.

    Returns
    -------
    Analysis
        Every table and warning, to print or to `Analysis.write`.

    Examples
    --------
    >>> import estruin as er
    >>> claims = er.read_claims(er.Gamma(2, 1).rvs(600, seed=1), years=6)
    >>> quick = {"tails": "gamma", "threshold": 2, "draws": 250, "dynamics": "steady", "brief": True}
    >>> analysis = er.analyze(claims, loading=0.5, capital=[5, 10], horizon=1, progress=False, **quick)
    >>> analysis.tables["ruin"][["capital", "horizon"]]
       capital  horizon
    0      5.0      1.0
    1     10.0      1.0
    """
