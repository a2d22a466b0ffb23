"""A fit as one netCDF file: numbers in variables, everything else as JSON in attributes. No pickle."""

from __future__ import annotations

import dataclasses
import datetime as dt
import io
import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from estruin._display import jsonable
from estruin._version import __version__
from estruin.bayes.body import Body
from estruin.bayes.posterior import Posterior, TailFit
from estruin.bayes.sampling import Convergence, Sample
from estruin.bayes.settings import Settings
from estruin.data import Claims
from estruin.errors import InputError

FORMAT = 1
SIGNATURE = b"\x89HDF\r\n\x1a\n"
Stored = tuple[Claims, Settings, Posterior, tuple[str, ...]]


def _dataset(arrays: dict[str, Any], details: dict[str, Any]) -> xr.Dataset:
    variables = {name: value for name, value in arrays.items() if value[1] is not None}
    return xr.Dataset(variables, attrs={"details": json.dumps(jsonable(details))})


def _claims_group(claims: Claims) -> xr.Dataset:
    values = {field.name: getattr(claims, field.name) for field in dataclasses.fields(claims)}
    arrays = {name: value for name, value in values.items() if isinstance(value, np.ndarray)}
    if "dates" in arrays:
        arrays["dates"] = arrays["dates"].view(np.int64)  # Days since 1970, which also holds NaT.
    details = {name: value for name, value in values.items() if name not in arrays}
    return _dataset({name: ("claim", value) for name, value in arrays.items()}, details)


def _claims(group: xr.Dataset) -> Claims:
    values = {
        **json.loads(group.attrs["details"]),
        **{name: array.to_numpy() for name, array in group.items()},
    }
    if values["dates"] is not None:
        values["dates"] = values["dates"].view("datetime64[D]")
    for name in ("start", "end"):
        values[name] = values[name] and dt.date.fromisoformat(values[name])
    return Claims(**{**values, "warnings": tuple(values["warnings"])})


def to_bytes(claims: Claims, settings: Settings, posterior: Posterior, warnings: tuple[str, ...]) -> bytes:
    """The file's content."""
    root = _dataset(
        {
            "pool": ("sample", posterior.pool),
            "body_values": ("bin", posterior.body.values),
            "body_log_survival": (("sample", "edge"), posterior.body.log_survival),
            "slope": ("sample", posterior.slope),
            "sigma": ("sample", posterior.sigma),
        },
        {
            "settings": settings,
            "threshold": posterior.threshold,
            "yearly_claims": posterior.yearly_claims,
            "warnings": warnings,
        },
    )
    groups = {"/": root.assign_attrs(estruin_format=FORMAT, estruin_version=__version__)}
    groups["claims"] = _claims_group(claims)
    for name, fitted in posterior.tails.items():
        groups[f"tails/{name}"] = _dataset(
            {
                "rate": ("sample", fitted.rate),
                "scores": ("exceedance", fitted.scores),
                "pareto_k": ("exceedance", fitted.pareto_k),
            },
            {"weight": fitted.weight, "convergence": fitted.sample.convergence},
        )
        groups[f"tails/{name}/posterior"] = fitted.sample.posterior
        groups[f"tails/{name}/sample_stats"] = fitted.sample.statistics
    # With checksums, a damaged file is refused where it would have given wrong numbers.
    encoding = {
        "/" + path.strip("/"): {
            name: {"zlib": True, "fletcher32": True} for name, x in group.items() if x.size
        }
        for path, group in groups.items()
    }
    buffer = io.BytesIO()
    xr.DataTree.from_dict(groups).to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    return buffer.getvalue()


def read(path: Path) -> Stored:
    """Read a saved fit, or say why it cannot be."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot open the fit '{path}' ({error.strerror}): check the name.") from error
    foreign = f"'{path}' is not a fit saved by estruin: give a file written by Fit.save or by analyze --out."
    if not content.startswith(SIGNATURE):
        raise InputError(foreign)
    try:
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
            if "estruin_format" not in tree.attrs:
                raise InputError(foreign)
            if tree.attrs["estruin_format"] > FORMAT:
                raise InputError(
                    f"'{path}' was saved by a newer estruin ({tree.attrs.get('estruin_version')}, format "
                    f"{tree.attrs['estruin_format']}), and this one reads up to format {FORMAT}: upgrade "
                    "estruin."
                )
            return _stored({node.path: node.to_dataset(inherit=False).load() for node in tree.subtree})
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"The fit '{path}' is truncated or damaged: copy it again, or fit again.") from error


def _stored(groups: dict[str, xr.Dataset]) -> Stored:
    details = json.loads(groups["/"].attrs["details"])
    arrays = {name: array.to_numpy() for name, array in groups["/"].items()}
    settings = Settings(**details["settings"])
    posterior = Posterior(
        threshold=details["threshold"],
        body=Body(arrays["body_values"], arrays["body_log_survival"]),
        tails={name: _tail(groups, f"/tails/{name}") for name in settings.tails},
        pool=arrays["pool"],
        yearly_claims=details["yearly_claims"],
        slope=arrays.get("slope"),
        sigma=arrays.get("sigma"),
    )
    return _claims(groups["/claims"]), settings, posterior, tuple(details["warnings"])


def _tail(groups: dict[str, xr.Dataset], path: str) -> TailFit:
    details = json.loads(groups[path].attrs["details"])
    checks = {name: np.nan if value is None else value for name, value in details["convergence"].items()}
    convergence = Convergence(**{**checks, "r_hat": float(checks["r_hat"])})  # type: ignore[arg-type]
    sample = Sample(groups[f"{path}/posterior"], groups[f"{path}/sample_stats"], convergence)
    arrays = (groups[path][name].to_numpy() for name in ("rate", "scores", "pareto_k"))
    return TailFit(sample, *arrays, weight=details["weight"])  # type: ignore[misc, arg-type]
