"""`analyze_by`: each segment of a history and the whole, with one summary."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from pathlib import Path
from typing import Any

import pandas as pd

from estruin._support.declarations import options_of
from estruin._support.display import count, to_json
from estruin._support.executors import Opener, executors
from estruin._support.files import check_writable, write_atomically
from estruin._support.keys import ALTERNATIVES, overridden, refuse_unknown
from estruin._support.progress import Progress, reporter
from estruin.analysis.jobs import Job, Outcome, run_all
from estruin.analysis.request import Request
from estruin.analysis.result import SCHEMA_VERSION
from estruin.analysis.run import checked_request
from estruin.bayes.settings import Settings
from estruin.data import Claims
from estruin.data.options import Options
from estruin.data.segments import read_segments
from estruin.errors import InputError, warn
from estruin.report import facts

WHOLE = "(whole)"
READING = options_of(Options)


def analyze_by(
    source: Any,
    by: str | int,
    *,
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    segments: Mapping[str, Mapping[str, Any]] | None = None,
    progress: bool | Progress = True,
    **options: Any,
) -> pd.DataFrame:
    """Analyse each segment of a history, and the whole. A segment that fails stops no other.

    Parameters
    ----------
    source, by
        What `read_claims` takes, and its column that names each claim's segment.
    out
        A folder for the summary and for a report on each. A finished segment is written at once, and is not
        run again unless its claims or its settings change.
    executor
        Where to run, such as a Dask client's ``get_executor()``; the numbers do not depend on it. By default,
        a process for each core, which in a script needs the usual ``if __name__ == "__main__":``.
    segments
        Keywords of `analyze` for single segments, by name: ``{"Motor": {"premium": 120, "own_funds": 80}}``.
    **options
        The keywords of `read_claims` and `analyze`. `own_funds` are the whole's alone, and a `premium` is
        shared among the segments in proportion to their claims.

    Returns
    -------
    DataFrame
        A row for each segment and one for "(whole)": the premium, the probability of no net profit, the
        predictive figures for one year, the warnings, and the `error` of one that failed.
    """
    workers: Opener = (lambda _: nullcontext(executor)) if executor else executors()
    results = run(source, by, out, workers, segments or {}, reporter(progress), options)
    return pd.DataFrame(results["summary"]).set_index("segment")


def run(
    source: Any,
    by: str | int,
    out: str | os.PathLike[str] | None,
    workers: Opener,
    own: Mapping[str, Mapping[str, Any]],
    step: Progress,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    """Run the jobs that are not yet done, write the summary, and return it."""
    folder = None if out is None else check_writable(out)
    shared = {name: value for name, value in options.items() if name not in READING}
    request = _checked(shared)
    whole, parts = read_segments(source, by, **{name: options[name] for name in options if name in READING})
    jobs = list(_jobs(whole, parts, shared, own))
    results = {job.folder: _results(kept) for job in jobs if folder and (kept := job.saved(folder))}
    waiting = [job for job in jobs if job.folder not in results]
    step(
        f"Analysing {count(len(parts), 'segment')} and the whole"
        + f"; {len(results)} done before" * bool(results)
    )
    if waiting:
        with closing(run_all(waiting, workers, report=folder is not None)) as outcomes:
            for job, outcome in outcomes:
                if folder and not outcome.error:
                    job.save(folder, outcome)
                results[job.folder] = _results(outcome)
                step(
                    f"{'Failed' if outcome.error else 'Finished'} {job.name} ({len(results)} of {len(jobs)})"
                )
    rows = [_row(job, results[job.folder]) for job in jobs]
    for row in rows:
        for text in [f"It was not analysed. {row['error']}"] if row["error"] else row["warnings"]:
            if text not in whole.warnings:
                warn(f"{row['segment']}: {text}")
    summary = {
        "schema_version": SCHEMA_VERSION,
        **{
            name: getattr(request, name)
            for name in ("title", "author", "currency", "valuation_date", "target")
        },
        "source": whole.source,
        "by": whole.columns["by"],
        "premium_shared": any(
            job.options.get("premium") and not ALTERNATIVES[0] & set(own.get(job.name, ()))
            for job in jobs[1:]
        ),
        "summary": rows,
    }
    if folder:
        from estruin.report import segments, settings

        named = isinstance(source, str | os.PathLike) and source != "-"
        repeat: dict[str, Any] = {"file": str(Path(source).expanduser().absolute())} if named else {}
        repeat |= {"by": by, **options, "segments": own or None}
        files = {"summary.json": to_json(summary), "settings.toml": settings.render(repeat)}
        write_atomically(folder, {**segments.files(json.loads(files["summary.json"])), **files})
    return summary | {"results": {job.name: results[job.folder] for job in jobs}}


def _checked(options: Mapping[str, Any]) -> Request:
    """Refuse bad settings once, and not in every job."""
    request, fitting = checked_request(options)
    Settings(**{name: value for name, value in fitting.items() if value is not None})
    return request


def _folders(names: list[str]) -> list[str]:
    """A folder for each name, safe on any file system and apart from the others even if case is ignored."""
    plain = [re.sub(r"\W+", "-", name).strip("-")[:50] for name in names]
    uses = Counter(each.casefold() for each in plain)
    marks = ("-" + hashlib.sha256(name.encode()).hexdigest()[:8] for name in names)
    return [
        f"segment-{each}{mark * (uses[each.casefold()] > 1)}" for each, mark in zip(plain, marks, strict=True)
    ]


def _jobs(
    whole: Claims,
    parts: Mapping[str, Claims],
    shared: Mapping[str, Any],
    own: Mapping[str, Mapping[str, Any]],
) -> Iterator[Job]:
    refuse_unknown(own, list(parts), f"The column {whole.columns['by']!r} has no segment")
    if WHOLE in parts:
        raise InputError(f"A segment cannot be called {WHOLE!r}: rename it in the file.")
    yield Job(WHOLE, "whole", whole, shared)
    for (name, claims), folder in zip(parts.items(), _folders(list(parts)), strict=True):
        options = {key: value for key, value in shared.items() if key != "own_funds" and value is not None}
        options["title"] = f"{shared.get('title') or 'Ruin and capital'}: {name}"
        if "premium" in options:
            options["premium"] *= float(claims.amounts.sum() / whole.amounts.sum())
        if "reinsurance_cost" in options and not ALTERNATIVES[1] & set(own.get(name, ())):
            raise InputError(
                "A cost of reinsurance is that of the whole: with --by, give --reinsurance-loading, or a cost "
                "for each segment in the settings file."
            )
        options = overridden(options, own.get(name, {}))
        _checked(options)
        yield Job(name, folder, claims, options)


def _results(outcome: Outcome) -> dict[str, Any]:
    return {"error": outcome.error} if outcome.error else json.loads(outcome.files["results.json"])


def _row(job: Job, results: Mapping[str, Any]) -> dict[str, Any]:
    names = ["premium", "no_net_profit", "capital", "capital_mcse", "plug_in", "lower", "upper"]
    names += ["value_at_risk", "value_at_risk_mcse", "coverage"]
    values: list[Any] = [None] * len(names)
    if "error" not in results:
        year, loss = (facts.measure(results, name) for name in ("ruin", "value_at_risk"))
        values = [results["premium"], results["regimes"]["certain-ruin"]]
        values += [year[name] for name in ("predictive", "mcse", "plug_in", "lower", "upper")]
        values += [loss["predictive"], loss["mcse"], year["coverage"]]
    return {
        "segment": job.name,
        "claims": len(job.claims),
        **{name: float("nan" if value is None else value) for name, value in zip(names, values, strict=True)},
        "warnings": results.get("warnings", []),
        "error": results.get("error"),
        "folder": job.folder,
    }
