"""`Analysis`: the results as tables, as plain values and as files."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estruin._support.display import jsonable, to_json
from estruin._support.files import write_atomically
from estruin._version import __version__
from estruin.analysis.position import LIMIT_COLUMNS
from estruin.analysis.request import Request, treaty_name
from estruin.api.fit import Fit
from estruin.bayes import storage
from estruin.bayes.families.catalogue import FAMILIES
from estruin.data import Claims
from estruin.report import settings, summary
from estruin.solvency.risk import Risk, batches_of

SCHEMA_VERSION = 1
_LIBRARIES = ("pymc", "nutpie", "arviz", "numpy", "scipy")
_SAVED_FIT = "fit.nc"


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
    _request: Request
    _held: float
    _diagnosis: Mapping[str, Any] | None
    #: The claims file and how it was read. Without them, the saved fit repeats the run.
    _origin: Mapping[str, Any] = field(default_factory=dict)

    def _settings(self) -> dict[str, Any]:
        """Every setting in force, by its key in a settings file."""
        reading = {name: value for name, value in self._origin.items() if name != "file"}
        fitting = {name: value for name, value in vars(self.fit.settings).items() if value is not None}
        merged = reading | self._request.keywords() | fitting
        return {name: value for name, value in merged.items() if value is not None and value != []}

    def to_dict(self) -> dict[str, Any]:
        """The content of results.json: plain values, with "inf" for infinity."""
        fit, request, yearly_claims = self.fit, self._request, self.fit._inference.posterior.yearly_claims
        rows = {name: jsonable(table) for name, table in self.tables.items()}
        for row in (row for table in rows.values() for row in table if "asymptotic_mean" in row):
            limit = {name: row.pop(column) for column, name in LIMIT_COLUMNS.items()} | {
                "ratio": row.pop("ratio")
            }
            row["asymptotic"] = limit if row["horizon"] == "inf" else None
        reinsurance = None
        if request.treaty:
            reinsurance = {
                "treaties": [treaty_name(each) for each in request.treaty],
                "cost": batches_of(self.risk).terms.cost,
                "ceded_claims": batches_of(self.gross).ceded(request.treaty),
                "gross_regimes": self.gross.regimes,
            }
        results: dict[str, Any] = jsonable(
            {
                "schema_version": SCHEMA_VERSION,
                **{
                    name: getattr(request, name) for name in ("title", "author", "currency", "valuation_date")
                },
                "data": fit.claims.to_dict() | {"sha256": claims_hash(fit.claims)},
                "premium": self.risk.premium,
                "yearly_claims": yearly_claims,
                "loading": round(self.risk.premium / yearly_claims - 1, 12),
                "expenses": request.expenses,
                "reinsurance": reinsurance,
                "net_premium": self.risk.net_premium,
                "own_funds": request.own_funds,
                "capital_held": self._held,
                "target": request.target,
                "threshold": fit.threshold,
                "exceedances": fit.exceedances,
                "plug_in_tail": FAMILIES[batches_of(self.risk).middle_family].title,
                "prob": request.prob,
                "regimes": self.risk.regimes,
                "infinite_mean": np.isinf(batches_of(self.risk).profits).mean(),
                "diagnosis": self._diagnosis,
                **rows,
                "notes": fit._inference.history.notes,
                "warnings": self.warnings,
                "seed": fit.settings.seed,
                "draws": len(fit._inference.posterior.pool),
                "settings": self._settings(),
                "versions": versions(),
            }
        )
        return results

    def _files(self) -> dict[str, str | bytes]:
        from estruin.report import page, workbook

        results = self.to_dict()
        source = {"file": self._origin.get("file", _SAVED_FIT), "sha256": results["data"]["sha256"]}
        return {
            "report.html": page.render(results),
            "results.xlsx": workbook.render(results, list(self.tables)),
            "results.json": to_json(results),
            "settings.toml": settings.render(source | self._settings()),
            _SAVED_FIT: storage.to_bytes(self.fit._inference),
        }

    def write(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the report and its companions into `folder`, all or nothing, and return their paths.

        They are report.html, results.xlsx, results.json, fit.nc, and the settings.toml with which
        ``estruin analyze --config`` repeats the run.
        """
        return write_atomically(folder, self._files())

    def __repr__(self) -> str:
        return summary.text(self.to_dict())

    def _repr_html_(self) -> str:
        from estruin.report import page

        return page.render_summary(self.to_dict())
