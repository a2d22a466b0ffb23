"""Each segment of a history and the whole, with one summary."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from estruin._support.declarations import options_of
from estruin._support.display import count
from estruin._support.executors import Opener
from estruin._support.keys import ALTERNATIVES, overridden, refuse_unknown
from estruin._support.progress import Progress
from estruin.analysis.jobs import Job, Outcome, Report, run_all
from estruin.analysis.request import Request
from estruin.analysis.results import heading
from estruin.analysis.rows import Rows, Segment
from estruin.analysis.run import checked_request
from estruin.bayes.settings import Settings
from estruin.data import Claims
from estruin.data.lines import read_segments
from estruin.data.options import Options
from estruin.errors import InputError, warn

WHOLE = "(whole)"
READING = options_of(Options)


@dataclass(frozen=True, eq=False)
class Summary:
    """A row for the whole and then for each segment, and the content of each one's results.json."""

    request: Request
    source: str
    by: str
    premium_shared: bool
    rows: Rows[Segment]
    results: Mapping[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The content of summary.json."""
        own = {"target": self.request.target, "source": self.source, "by": self.by}
        return (
            heading(self.request) | own | {"premium_shared": self.premium_shared, "summary": self.rows.frame}
        )


def summarised(
    source: Any,
    by: str | int,
    folder: Path | None,
    report: Report,
    workers: Opener,
    own: Mapping[str, Mapping[str, Any]],
    step: Progress,
    options: Mapping[str, Any],
) -> Summary:
    """Run the jobs that are not yet done, and save the `report` of each in the `folder`, if there is one."""
    shared = {name: value for name, value in options.items() if name not in READING}
    request = _checked(shared)
    whole, parts = read_segments(source, by, **{name: options[name] for name in options if name in READING})
    jobs = list(_jobs(whole, parts, shared, own))
    results = {job.folder: _results(kept) for job in jobs if folder and (kept := job.saved(folder))}
    waiting = [job for job in jobs if job.folder not in results]
    before = f"; {len(results)} done before" if results else ""
    step(f"Analysing {count(len(parts), 'segment')} and the whole{before}")
    if waiting:
        with closing(run_all(waiting, workers, report=report if folder else None)) as outcomes:
            for job, outcome in outcomes:
                if folder and not outcome.error:
                    job.save(folder, outcome)
                results[job.folder] = _results(outcome)
                step(
                    f"{'Failed' if outcome.error else 'Finished'} {job.name} ({len(results)} of {len(jobs)})"
                )
    rows = Rows(Segment, pd.DataFrame([_row(job, results[job.folder]) for job in jobs]))
    for row in rows:
        for text in [f"It was not analysed. {row.error}"] if row.error else row.warnings:
            if text not in whole.warnings:
                warn(f"{row.segment}: {text}")
    premium_shared = any(
        job.options.get("premium") and not ALTERNATIVES[0] & set(own.get(job.name, ())) for job in jobs[1:]
    )
    by_name = {job.name: results[job.folder] for job in jobs}
    return Summary(request, whole.source, whole.columns["by"], premium_shared, rows, by_name)


def _checked(options: Mapping[str, Any]) -> Request:
    """Refuse bad settings once, and not in every job."""
    request, fitting = checked_request(options)
    Settings(**{name: value for name, value in fitting.items() if value is not None})
    return request


def _folders(names: list[str]) -> list[str]:
    """A folder for each name, safe on any file system and apart from the others even if case is ignored."""
    plain = [re.sub(r"\W+", "-", name).strip("-")[:50] for name in names]
    uses = Counter(each.casefold() for each in plain)
    return [
        f"segment-{each}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
        if uses[each.casefold()] > 1
        else f"segment-{each}"
        for name, each in zip(names, plain, strict=True)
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
        one_year = {row["measure"]: row for row in results["risk_measures"] if row["horizon"] == 1}
        year, loss = one_year["ruin"], one_year["value_at_risk"]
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
