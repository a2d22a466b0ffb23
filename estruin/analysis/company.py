"""The company's figures, from the fits of its lines."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estruin._support.arrays import quietly
from estruin._support.summaries import interval_levels, quantiles, standard_error
from estruin.analysis import rows
from estruin.analysis.request import Request
from estruin.analysis.rows import Rows
from estruin.analysis.terms import gross_and_net
from estruin.bayes.inference import Inference
from estruin.bayes.sampling.draws import CHAINS
from estruin.data import Claims
from estruin.errors import EstruinWarning
from estruin.levy import CompoundPoisson
from estruin.reinsurance.years.book import Line
from estruin.ruin import RiskProcess
from estruin.ruin.exact.survival import all_pairs
from estruin.severity import GeneralizedPareto
from estruin.solvency.batches import RTOL, Batches
from estruin.solvency.company import Company
from estruin.solvency.weighted import STEP
from estruin.solvency.year import expectations

_VAR_LEVEL, _SHORTFALL_LEVEL = 0.995, 0.99
_HEAVIEST_STAND_IN = 0.8


@dataclass(frozen=True, eq=False)
class CompanyResults:
    """`treaties` names those in force by line. `ruin` is from own funds, if they were given."""

    premium: float
    net_premium: float
    own_funds: float | None
    treaties: Mapping[str, list[str]]
    risk_measures: Rows[rows.Measure]
    year: Rows[rows.Expectation]
    ruin: Rows[rows.Ruin]
    allocation: Rows[rows.Allocated]
    shortfall_basis: str
    layers: Rows[rows.LayerOfLine]
    correlation: pd.DataFrame
    correlation_given: bool
    shared_events: int
    years: int

    @property
    def capital(self) -> rows.Measure:
        """For one year."""
        return next(row for row in self.risk_measures if (row.measure, row.horizon) == ("ruin", 1))

    @property
    def stand_alone(self) -> float:
        return sum(row.stand_alone_capital for row in self.allocation)

    def to_dict(self) -> dict[str, Any]:
        plain = {name: each.frame if isinstance(each, Rows) else each for name, each in vars(self).items()}
        return plain | {
            "basis": "net" if self.treaties else "gross",
            "capital": self.capital.predictive,
            "value_at_risk": self.risk_measures[0].predictive,
            "coverage": self.capital.coverage,
            "stand_alone_capital": self.stand_alone,
            "diversification": self.stand_alone - self.capital.predictive,
            "correlation": self.correlation.to_dict("index"),
        }


def net_line(fit: Inference, request: Request) -> Batches:
    """As the line's own analysis had it, which has given the warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EstruinWarning)
        return gross_and_net(fit, request)[1]


def stand_in(claims: Claims, request: Request, xi: float) -> Line:
    """For a line too small to fit: its own rate and median claim, with the other lines' tail index."""
    xi, years = min(xi, _HEAVIEST_STAND_IN), claims.years or 1.0
    law = GeneralizedPareto(xi, np.median(claims.amounts) / GeneralizedPareto(xi, 1.0).ppf(0.5))
    premium = request.premium or (1 + (request.loading or 0.0)) * claims.amounts.sum() / years
    return Line(
        RiskProcess(premium * (1 - request.expenses), CompoundPoisson((len(claims) + 0.5) / years, law))
    )


def _band(values: np.ndarray[Any, Any], prob: float) -> dict[str, float]:
    return dict(
        zip(("median", "lower", "upper"), quantiles(values, interval_levels(prob)).tolist(), strict=True)
    )


@quietly
def _measure(
    company: Company, request: Request, measure: str, level: float, horizon: float
) -> dict[str, Any]:
    name, argument = ("required_capital", 1 - level) if measure == "ruin" else (measure, level)
    model, funds = company.model, request.own_funds
    found = company.predictive(name, np.array([argument]), horizon).item()
    law, error = (model.ruin_curve if measure == "ruin" else model.final_loss)(horizon, RTOL), math.nan
    if measure == "expected_shortfall" and found < math.inf:
        jobs = all_pairs(law.count, company.predictive("value_at_risk", np.array([level]), horizon))
        excess = np.exp(model.final_loss(horizon, RTOL).stop_loss(*jobs, np.zeros(())).log_value)
        error = standard_error(excess.reshape(CHAINS, -1)) / (1 - level)
    elif 0 < (step := STEP * abs(found)) < math.inf:
        here, further = (
            np.exp(law.beyond(*all_pairs(law.count, np.array([found, found + step])), -np.inf).log_value)
            .reshape(-1, 2)
            .T
        )
        error = standard_error(here.reshape(CHAINS, -1)) * step / np.mean(here - further)
    return {
        "measure": measure,
        "level": level,
        "horizon": horizon,
        "predictive": found,
        "mcse": error,
        "plug_in": getattr(company.plug_in, name)(argument, horizon, RTOL).item(),
        **_band(getattr(model, name)(argument, horizon, RTOL), request.prob),
        "reason": None,
        "coverage": funds / found if funds is not None and found > 0 else math.nan,
    }


def _ruin(company: Company, funds: float, horizon: float, prob: float) -> dict[str, float]:
    each = company.model.ruin_probability(funds, horizon, RTOL)
    error = standard_error(each.reshape(CHAINS, -1))
    return {"capital": funds, "horizon": horizon, "mean": each.mean(), "mcse": error, **_band(each, prob)}


def _allocation(company: Company, request: Request, alone: Mapping[str, Any], basis: str) -> pd.DataFrame:
    """`alone` has the results.json of each line that has its own."""

    def own(name: str, measure: str, figure: str, level: float) -> float:
        if name in alone:
            return float(
                next(
                    x[figure]
                    for x in alone[name]["risk_measures"]
                    if (x["measure"], x["horizon"]) == (measure, 1)
                )
            )
        if name not in company.lines:
            return 0.0
        return (
            Company({name: company.lines[name]})
            .stand_alone(level)["capital" if measure == "ruin" else measure]
            .item()
        )

    level, plug_in = 1 - request.target, basis == "plug_in"
    shortfall = company.allocation(_SHORTFALL_LEVEL, "expected_shortfall", plug_in=plug_in)[0]
    return pd.DataFrame(
        {
            "line": company.names,
            "stand_alone_capital": [own(name, "ruin", "predictive", level) for name in company.names],
            "capital": company.allocation(level, "capital")[0],
            "stand_alone_shortfall": [
                own(name, "expected_shortfall", basis, _SHORTFALL_LEVEL) for name in company.names
            ],
            "shortfall": shortfall,
        }
    )


def results_of(company: Company, request: Request, alone: Mapping[str, Any]) -> CompanyResults:
    """Ruin ever is left out unless it is all that was asked for: it tests each line's price more than the capital."""
    horizons = sorted({1.0, *([each for each in request.horizon if each < math.inf] or request.horizon)})
    cases = [("value_at_risk", _VAR_LEVEL, 1.0), ("expected_shortfall", _SHORTFALL_LEVEL, 1.0)]
    cases += [("ruin", 1 - request.target, horizon) for horizon in horizons]
    measures, funds = pd.DataFrame([_measure(company, request, *case) for case in cases]), request.own_funds
    basis = "predictive" if measures["predictive"][1] < math.inf else "plug_in"
    treaties = {name: x.terms.treaties for name, x in company.lines.items() if isinstance(x, Batches)}
    treaties = {
        name: each
        for name, each in (
            treaties | {company.names[-1]: company.treaties} if company.treaties else treaties
        ).items()
        if each
    }
    layers = company.layer_table(request.prob).reset_index() if treaties else pd.DataFrame()
    expenses = sum(each.terms.premium * each.terms.expenses for each in company.fitted)
    year = expectations(company.model.profit, float(company.income), expenses, request.prob)
    evidence = company.evidence
    return CompanyResults(
        premium=float(company.premium),
        net_premium=float(company.income),
        own_funds=funds,
        treaties={name: layers["treaty"][layers["line"] == name].tolist() for name in treaties},
        risk_measures=Rows(rows.Measure, measures),
        year=Rows(
            rows.Expectation, pd.DataFrame.from_dict(year, orient="index").reset_index(names="quantity")
        ),
        ruin=Rows(
            rows.Ruin,
            pd.DataFrame(
                [_ruin(company, funds, each, request.prob) for each in horizons if funds is not None]
            ),
        ),
        allocation=Rows(rows.Allocated, _allocation(company, request, alone, basis)),
        shortfall_basis=basis,
        layers=Rows(rows.LayerOfLine, layers),
        correlation=company.correlations,
        correlation_given=company.correlation is not None,
        shared_events=evidence.shared_events if evidence else 0,
        years=evidence.years if evidence else 0,
    )
