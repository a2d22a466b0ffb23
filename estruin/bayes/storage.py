"""A fit as one netCDF file: numbers in variables, everything else as JSON in attributes. No pickle.

docs/model.md describes the format. It names the fields of `Claims`, `Settings`, `Convergence`, `Outlook` and
`Movement`: a change to
those needs a higher `FORMAT`, and a way here to read the earlier ones.
"""

from __future__ import annotations

import dataclasses
import datetime as dt
import io
import json
import sys
import zlib
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from estruin._support.arrays import Floats
from estruin._support.display import jsonable
from estruin._version import __version__
from estruin.bayes.body import Body
from estruin.bayes.dynamics.outlook import Outlook
from estruin.bayes.frequency.arrivals import arrivals_table
from estruin.bayes.history.restating import restate
from estruin.bayes.inference import Inference
from estruin.bayes.posterior import Movement, Posterior, TailFit
from estruin.bayes.sampling.draws import CHAINS, Convergence, Sample
from estruin.bayes.settings import Settings
from estruin.bayes.validation.refits import Refits
from estruin.data import Claims
from estruin.errors import InputError

FORMAT = 2
SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OF_FORMAT_1 = {"sampler": "nuts", "dynamics": "steady"}
_BY_TAIL = {"rate": "sample", "scores": "score", "pareto_k": "score"}


def _dataset(arrays: dict[str, Any], details: dict[str, Any]) -> xr.Dataset:
    variables = {name: value for name, value in arrays.items() if value[1] is not None}
    text = json.dumps(jsonable(details))
    # HDF5 has checksums for variables, but none for text.
    return xr.Dataset(variables, attrs={"details": text, "details_crc32": zlib.crc32(text.encode())})


def _details(group: xr.Dataset) -> Any:
    if zlib.crc32(str(group.attrs["details"]).encode()) != group.attrs["details_crc32"]:
        raise ValueError("The checksum does not match.")
    return json.loads(group.attrs["details"])


def _fields_group(record: Any, along: str | None = None, **replaced: Any) -> xr.Dataset:
    """A dataclass: its arrays as variables, along one dimension or each along its own, and the rest as details."""
    values = {field.name: getattr(record, field.name) for field in dataclasses.fields(record)} | replaced
    arrays = {name: x for name, x in values.items() if isinstance(x, np.ndarray)}
    return _dataset(
        # Dates are days since 1970, which also holds NaT.
        {
            name: (along or f"{name}_index", x.view(np.int64) if x.dtype.kind == "M" else x)
            for name, x in arrays.items()
        },
        {name: value for name, value in values.items() if name not in arrays},
    )


def _fields(group: xr.Dataset) -> dict[str, Any]:
    values = {name: tuple(x) if isinstance(x, list) else x for name, x in _details(group).items()}
    return values | {str(name): array.to_numpy() for name, array in group.items()}


def _claims(group: xr.Dataset) -> Claims:
    values = _fields(group)
    for name in ("dates", "reported"):
        if values.get(name) is not None:
            values[name] = values[name].view("datetime64[D]")
    for name in ("start", "end"):
        values[name] = values[name] and dt.date.fromisoformat(values[name])
    return Claims(**values)


def _posterior_groups(path: str, posterior: Posterior, *, moved: bool = True) -> dict[str, xr.Dataset]:
    """A posterior and those inside it. The other thresholds share its movement."""
    groups = {path: _posterior_group(posterior)}
    for place, other in enumerate(posterior.others, start=1):
        groups |= _posterior_groups(f"{path}_threshold_{place}", other, moved=False)
    if moved and (movement := posterior.movement) is not None:
        named = {name.replace(" ", "_"): values for name, values in movement.parameters.items()}
        groups[f"{path}_movement"] = _fields_group(
            movement, "sample", storms=None, parameters=list(named), **named
        )
        if movement.storms is not None:
            groups |= _posterior_groups(f"{path}_storms", movement.storms)
    return groups


def _whole_posterior(
    groups: Mapping[str, xr.Dataset], path: str, statistics: xr.Dataset | None = None
) -> Posterior:
    movement = None
    if f"{path}_movement" in groups:
        values = _fields(groups[f"{path}_movement"])
        values["parameters"] = {name.replace("_", " "): values.pop(name) for name in values["parameters"]}
        values["storms"] = _posterior(groups[f"{path}_storms"]) if f"{path}_storms" in groups else None
        movement = Movement(**values)
    places = range(1, 1 + _details(groups[path]).get("others", 0))
    others = (
        dataclasses.replace(_posterior(groups[f"{path}_threshold_{x}"]), movement=movement) for x in places
    )
    return dataclasses.replace(_posterior(groups[path], statistics), movement=movement, others=tuple(others))


def _posterior_group(posterior: Posterior) -> xr.Dataset:
    """The tails share their variables, since the time to read and write goes with the number of those."""
    body, tails = posterior.body, posterior.tails.values()
    arrays = {
        "pool": ("sample", posterior.pool),
        "over": ("sample", posterior.over),
        "log_prior": (("tail", "sample"), _log_priors(posterior)),
        "body_values": ("bin", body.values),
        "body_tops": ("bin", body.tops),
        "body_log_survival": (("sample", "edge"), body.log_survival),
        "slope": ("sample", posterior.slope),
        "wait_shape": ("sample", posterior.wait_shape),
        "sigma": ("sample", posterior.sigma),
        "scored": ("score", posterior.scored),
        "parameters": (("parameter", "sample"), [x for each in tails for x in each.sample.flat().values()]),
        **{
            name: (("tail", along), [getattr(each, name) for each in tails])
            for name, along in _BY_TAIL.items()
        },
    }
    details = {
        "threshold": posterior.threshold,
        "yearly_claims": posterior.yearly_claims,
        "others": len(posterior.others),
        "tails": [
            {
                "name": name,
                "parameters": list(fitted.sample.posterior),
                "weight": fitted.weight,
                "convergence": fitted.sample.convergence,
            }
            for name, fitted in posterior.tails.items()
        ],
    }
    return _dataset(arrays, details)


def _log_priors(posterior: Posterior) -> list[Floats] | None:
    """The refits of format 1 have none."""
    statistics = [each.sample.statistics for each in posterior.tails.values()]
    return (
        [each["log_prior"].to_numpy().ravel() for each in statistics]
        if "log_prior" in statistics[0]
        else None
    )


def _posterior(group: xr.Dataset, statistics: xr.Dataset | None = None) -> Posterior:
    details, arrays = _details(group), {name: x.to_numpy() for name, x in group.items()}
    coords = {"chain": np.arange(CHAINS), "draw": np.arange(len(arrays["pool"]) // CHAINS)}
    rows, tails = iter(arrays["parameters"].reshape(len(arrays["parameters"]), CHAINS, -1)), {}
    if statistics is None and "log_prior" in arrays:
        by_chain = arrays["log_prior"].reshape(len(details["tails"]), CHAINS, -1)
        statistics = xr.Dataset({"log_prior": (("tail", *coords), by_chain)})
    for place, tail in enumerate(details["tails"]):
        checks = tail["convergence"]
        checks |= {key: np.nan if checks[key] is None else float(checks[key]) for key in ("r_hat", "ess")}
        checks["pareto_k"] = checks.get("pareto_k") and float(checks["pareto_k"])
        sample = Sample(
            xr.Dataset({name: (tuple(coords), next(rows)) for name in tail["parameters"]}, coords),
            xr.Dataset() if statistics is None else statistics.isel(tail=place),
            Convergence(**checks),
        )
        rate, scores, pareto_k = (arrays[name][place] for name in _BY_TAIL)
        tails[tail["name"]] = TailFit(sample, rate, scores, pareto_k, tail["weight"])
    return Posterior(
        threshold=details["threshold"],
        body=Body(arrays["body_values"], arrays["body_log_survival"], arrays["body_tops"]),
        tails=tails,
        pool=arrays["pool"],
        yearly_claims=details["yearly_claims"],
        slope=arrays.get("slope"),
        sigma=arrays.get("sigma"),
        scored=arrays["scored"],
        over=arrays.get("over"),
        wait_shape=arrays.get("wait_shape"),
    )


def to_bytes(saved: Inference) -> bytes:
    """The file's content."""
    details = {
        "settings": saved.settings,
        "priors": {name: saved.settings.priors_of(name) for name in saved.settings.tails},
        "warnings": saved.warnings,
        "frequency_checks": list(saved.arrivals.itertuples()),
        "refits": list(saved.refits.made),
    }
    groups = {
        "/": _dataset({}, details).assign_attrs(estruin_format=FORMAT, estruin_version=__version__),
        "/claims": _fields_group(saved.claims, "claim"),
        **_posterior_groups("/fit", saved.posterior),
        "/sample_stats": xr.concat(
            [each.sample.statistics for each in saved.posterior.tails.values()], "tail"
        ),
    }
    for name, refit in saved.refits.made.items():
        groups |= _posterior_groups(_refit_path(name), refit)
    if saved.refits.outlook is not None:
        groups["/outlook"] = _fields_group(saved.refits.outlook)
    # With checksums, a damaged file is refused where it would have given wrong numbers.
    encoding = {
        path: {name: _encoding(x.dtype) for name, x in group.variables.items() if x.size}
        for path, group in groups.items()
    }
    buffer = io.BytesIO()
    # Beside a Dask client, xarray would ask its cluster for a lock on the buffer, which fails.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        xr.DataTree.from_dict(groups).to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    return buffer.getvalue()


def _encoding(dtype: np.dtype[Any]) -> dict[str, Any]:
    # Draws and amounts hardly shrink, and take long about it.
    return {"fletcher32": True} | ({} if dtype.kind == "f" else {"zlib": True, "complevel": 1})


def _refit_path(name: str) -> str:
    return "/refits/" + name.replace(" ", "_")


def read(path: Path) -> Inference:
    """Read a saved fit, or say why it cannot be."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot open the fit '{path}' ({error.strerror}): check the name.") from error
    return from_bytes(content, path)


def from_bytes(content: bytes, path: Path | str) -> Inference:
    """The inverse of `to_bytes`. An error names the `path`."""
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
            return _saved({node.path: node.to_dataset(inherit=False).load() for node in tree.subtree})
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"The fit '{path}' is truncated or damaged: copy it again, or fit again.") from error


def _saved(groups: Mapping[str, xr.Dataset]) -> Inference:
    details = _details(groups["/"])
    claims, settings = (
        _claims(groups["/claims"]),
        _with_priors(Settings(**{**_OF_FORMAT_1, **details["settings"]}), details["priors"]),
    )
    made = {name: _whole_posterior(groups, _refit_path(name)) for name in details["refits"]}
    outlook = Outlook(**_fields(groups["/outlook"])) if "/outlook" in groups else None
    return Inference(
        claims,
        settings,
        tuple(details["warnings"]),
        _whole_posterior(groups, "/fit", groups["/sample_stats"]),
        arrivals_table(details["frequency_checks"]),
        Refits(restate(claims, settings), settings, outlook, made),
    )


def _with_priors(settings: Settings, priors: Mapping[str, Mapping[str, str]]) -> Settings:
    """A fit keeps the priors that it was made with, even if the defaults have changed since."""
    same = all(settings.priors_of(name) == each for name, each in priors.items())
    return settings if same else dataclasses.replace(settings, priors=priors)
