"""`Results`: all that an analysis found, typed for the report and as plain values for programs."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from importlib.metadata import version
from typing import Any, get_args, get_type_hints

import numpy as np
import pandas as pd

from estruin._support.display import jsonable
from estruin._version import __version__
from estruin.analysis import rows
from estruin.analysis.description import Verdict
from estruin.analysis.plan import Funds, PlanYear
from estruin.analysis.position import LIMIT_COLUMNS
from estruin.analysis.previous import Before, Change
from estruin.analysis.request import Request
from estruin.analysis.rows import Row, Rows
from estruin.bayes.families.catalogue import FAMILIES
from estruin.bayes.inference import Inference
from estruin.data import Claims
from estruin.reinsurance.layers import name_of
from estruin.solvency.batches import Batches

SCHEMA_VERSION = 1
_LIBRARIES = ("pymc", "nutpie", "arviz", "numpy", "scipy")


def claims_hash(claims: Claims) -> str:
    """SHA-256 of all that a fit takes from the claims, however their file is laid out."""
    digest = hashlib.sha256(
        repr((claims.years, claims.start, claims.end, claims.reporting_threshold)).encode()
    )
    for each in fields(claims):
        if isinstance(values := getattr(claims, each.name), np.ndarray):
            digest.update(each.name.encode() + values.astype(values.dtype.newbyteorder("<")).tobytes())
    return digest.hexdigest()


def versions() -> dict[str, str]:
    return {"estruin": __version__, **{name: version(name) for name in _LIBRARIES}}


def heading(request: Request) -> dict[str, Any]:
    """How every JSON file of results begins."""
    names = ("title", "author", "currency", "valuation_date")
    return {"schema_version": SCHEMA_VERSION, **{name: getattr(request, name) for name in names}}


class Tables:
    """Every table, which has no rows if it was not worked out. `frames` holds those that were, by name."""

    ruin: Rows[rows.RuinAndLimit]
    required_capital: Rows[rows.RequiredCapital]
    risk_measures: Rows[rows.Measure]
    curves: Rows[rows.RuinAndLimit]
    deficit: Rows[rows.Deficit]
    gross_ruin: Rows[rows.RuinAndLimit]
    gross_required_capital: Rows[rows.RequiredCapital]
    gross_risk_measures: Rows[rows.Measure]
    gross_curves: Rows[rows.RuinAndLimit]
    at_ruin: Rows[rows.AtRuin]
    at_ruin_within: Rows[rows.AtRuin]
    year: Rows[rows.Expectation]
    gross_year: Rows[rows.Expectation]
    return_periods: Rows[rows.ReturnPeriod]
    gross_return_periods: Rows[rows.ReturnPeriod]
    forecast: Rows[rows.Quantile]
    forecast_years: Rows[rows.PastYear]
    forecast_variance: Rows[rows.Share]
    standard_formula: Rows[rows.Step]
    at_limits: Rows[rows.Case]
    projection: Rows[PlanYear]
    projected_funds: Rows[Funds]
    changes: Rows[Change]
    drivers: Rows[rows.Driver]
    ruin_by_horizon: Rows[rows.Ruin]
    required_premium: Rows[rows.Need]
    stresses: Rows[rows.Stressed]
    reverse_stresses: Rows[rows.ReverseStress]
    layers: Rows[rows.Layer]
    programmes: Rows[rows.Retention]
    retentions: Rows[rows.Retention]
    tails: Rows[rows.Family]
    parameters: Rows[rows.Parameter]
    priors: Rows[rows.Prior]
    frequency_checks: Rows[rows.ArrivalTest]
    predictive_checks: Rows[rows.PredictiveCheck]
    backtest: Rows[rows.Backtest]
    simulation: Rows[rows.Simulated]
    ruin_by_tail: Rows[rows.TailAlone]
    sensitivity: Rows[rows.Sensitivity]
    observed_tail: Rows[Row]
    fitted_tail: Rows[Row]
    hill: Rows[Row]
    mean_excess: Rows[Row]
    tail_index: Rows[rows.TailIndex]

    def __init__(self, frames: Mapping[str, pd.DataFrame]) -> None:
        kinds = get_type_hints(Tables)
        self.frames = {name: frames[name] for name in sorted(frames, key=list(kinds).index)}
        for name, kind in kinds.items():
            setattr(self, name, Rows(get_args(kind)[0], frames.get(name, pd.DataFrame())))

    def expected(self, quantity: str) -> rows.Expectation:
        """One row of the year ahead, net."""
        return next(row for row in self.year if row.quantity == quantity)

    def measure(self, name: str, horizon: float = 1.0, *, gross: bool = False) -> rows.Measure:
        """One row of the risk measures."""
        table = self.gross_risk_measures if gross else self.risk_measures
        return next(row for row in table if (row.measure, row.horizon) == (name, horizon))


@dataclass(frozen=True)
class Reinsurance:
    treaties: list[str]
    cost: float
    ceded_claims: float
    gross_regimes: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Results:
    """`origin` holds the claims file and how it was read. Without that, the saved fit repeats the run."""

    request: Request
    inference: Inference
    net: Batches
    gross: Batches
    capital_held: float
    tables: Tables
    diagnosis: Verdict | None
    warnings: tuple[str, ...]
    origin: Mapping[str, Any] = field(default_factory=dict)
    previous: Before | None = None

    @property
    def loading(self) -> float:
        return round(self.net.terms.premium / self.gross.yearly_claims - 1, 12)

    @property
    def horizon(self) -> float:
        """The one that leads."""
        return self.request.horizon[0]

    @property
    def capital(self) -> rows.Measure:
        """The one figure for the board: the capital for the target, at the leading horizon."""
        return self.tables.measure("ruin", self.horizon)

    @property
    def ruin(self) -> rows.Ruin:
        """Ruin from the capital held, at the leading horizon."""
        return next(row for row in self.tables.ruin if row.capital == self.capital_held)

    @property
    def no_net_profit(self) -> float:
        return float(self.net.unprofitable.mean())

    @property
    def infinite_mean(self) -> float:
        return float(np.isinf(self.net.profits).mean())

    @property
    def plug_in_tail(self) -> str:
        return FAMILIES[self.net.middle_family].title

    @property
    def exceedances(self) -> int:
        return round(float(self.inference.posterior.scored.sum()))

    @property
    def draws(self) -> int:
        return len(self.inference.posterior.pool)

    @property
    def reinsurance(self) -> Reinsurance | None:
        if not (treaties := self.request.treaty):
            return None
        names = list(map(name_of, treaties))
        ceded = self.gross.ceded(treaties)
        if self.net.terms.is_yearly:
            ceded = sum(row.recoveries_median for row in self.tables.layers)
        return Reinsurance(names, self.net.terms.cost, ceded, self.gross.regime_shares)

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting in force, by its key in a settings file."""
        reading = {name: value for name, value in self.origin.items() if name != "file"}
        fitting = {name: value for name, value in vars(self.inference.settings).items() if value is not None}
        merged = reading | self.request.keywords() | fitting
        return {name: value for name, value in merged.items() if value is not None and value not in ([], ())}

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json."""
        request, inference, terms = self.request, self.inference, self.net.terms
        tables = {name: jsonable(frame) for name, frame in self.tables.frames.items()}
        for row in (row for table in tables.values() for row in table if "asymptotic_mean" in row):
            limit = {name: row.pop(column) for column, name in (LIMIT_COLUMNS | {"ratio": "ratio"}).items()}
            row["asymptotic"] = limit if row["horizon"] == "inf" and self.net.has_ladder else None
        results = heading(request) | {
            "data": inference.claims.to_dict() | {"sha256": claims_hash(inference.claims)},
            "premium": terms.premium,
            "yearly_claims": self.gross.yearly_claims,
            "loading": self.loading,
            "expenses": request.expenses,
            "interest": request.interest,
            "no_net_profit": self.no_net_profit,
            "reinsurance": self.reinsurance,
            "net_premium": terms.income,
            "own_funds": request.own_funds,
            "capital_held": self.capital_held,
            "previous": self.previous,
            "target": request.target,
            "threshold": inference.posterior.threshold,
            "thresholds": [{"threshold": x, "share": p} for x, p in inference.posterior.thresholds.items()],
            "exceedances": self.exceedances,
            "plug_in_tail": self.plug_in_tail,
            "prob": request.prob,
            "regimes": self.net.regime_shares,
            "infinite_mean": self.infinite_mean,
            "diagnosis": self.diagnosis
            and {name: x for name, x in vars(self.diagnosis).items() if x is not None},
            **tables,
            "notes": inference.history.notes,
            "warnings": self.warnings,
            "seed": inference.settings.seed,
            "draws": self.draws,
            "settings": self.settings,
            "versions": versions(),
        }
        return dict(jsonable(results))
