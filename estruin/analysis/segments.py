"""Each segment of a history, the whole, and the company that the segments make, with one summary."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from estruin._support.declarations import options_of
from estruin._support.display import count
from estruin._support.executors import Opener
from estruin._support.keys import ALTERNATIVES, overridden, refuse_unknown
from estruin._support.progress import Progress
from estruin.analysis.company import CompanyResults, net_line, results_of, stand_in
from estruin.analysis.covers import Covers
from estruin.analysis.jobs import Job, Outcome, Report, run_all
from estruin.analysis.overview import Overview, earlier_summary, overview_of
from estruin.analysis.pooling import Pool
from estruin.analysis.request import Request
from estruin.analysis.results import heading
from estruin.analysis.rows import Rows, Segment
from estruin.analysis.run import checked_request
from estruin.bayes import storage
from estruin.bayes.settings import Settings
from estruin.bayes.thresholds import FEWEST_EXCEEDANCES
from estruin.data import Claims
from estruin.data.lines import read_segments
from estruin.data.options import Options
from estruin.errors import InputError, warn
from estruin.reinsurance.years.book import Line
from estruin.solvency.batches import Batches
from estruin.solvency.company import SHARED, Company
from estruin.solvency.dependence import checked_correlation

WHOLE = "(whole)"
READING = options_of(Options)
_OF_THE_WHOLE = ("own_funds", "reserves", "plan", "opinion", "sign_off")


@dataclass(frozen=True, eq=False)
class Summary:
    """A row for the whole and then for each segment, and the content of each one's results.json.

    `notes` say what small lines have borrowed, and why there is no `company` if there is none.
    """

    request: Request
    source: str
    by: str
    premium_shared: bool
    rows: Rows[Segment]
    results: Mapping[str, Any]
    company: CompanyResults | None
    notes: tuple[str, ...]
    claims: Claims
    overview: Overview | None

    def to_dict(self) -> dict[str, Any]:
        """The content of summary.json."""
        return heading(self.request) | {
            "target": self.request.target,
            "source": self.source,
            "by": self.by,
            "premium_shared": self.premium_shared,
            "summary": self.rows.frame,
            "company": self.company and self.overview and self.company.to_dict() | self.overview.to_dict(),
            "notes": self.notes,
        }


@dataclass(frozen=True)
class Split:
    """How a history falls into lines, their `own` options by name, and any `correlation` that is given for them."""

    by: str | int | None
    lines: Sequence[str | int] | None = None
    own: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    correlation: Any = None


def summarised(
    source: Any,
    split: Split,
    folder: Path | None,
    report: Report,
    workers: Opener,
    step: Progress,
    options: Mapping[str, Any],
) -> Summary:
    """Run the jobs that are not yet done, and save the `report` of each in the `folder`, if there is one."""
    shared, own = {name: value for name, value in options.items() if name not in READING}, split.own
    covers = Covers.of(shared)
    request = _checked(covers.for_whole(shared))
    reading = {name: options[name] for name in options if name in READING}
    whole, parts = read_segments(source, split.by, split.lines, **reading)
    by = "line" if split.by is None else whole.columns["by"]
    refuse_unknown(own, list(parts), f"The column {by!r} has no segment")
    covers.check_lines(list(parts))
    correlation = None if split.correlation is None else checked_correlation(split.correlation, list(parts))
    # Under --lines a row is one claim, which a treaty on all lines must see whole.
    by_line = split.by is not None and covers.are_bought_by_line([own.get(name, {}) for name in parts])
    pool, notes = Pool(parts), list[str]()
    earlier = {} if request.previous is None else earlier_summary(request.previous)
    jobs = [Job(WHOLE, "whole", whole, _since(covers.for_whole(shared), WHOLE, earlier))]
    for name, place in zip(parts, _folders(list(parts)), strict=True):
        asked = _since(_of_line(covers.for_line(shared, name, by_line=by_line), name, parts), name, earlier)
        asked = overridden(asked, own.get(name, {}))
        _checked(asked)
        if borrowed := pool.borrowed(name, asked):
            asked |= borrowed.options
            notes.append(borrowed.words)
        jobs.append(Job(name, place, parts[name], asked))

    outcomes = _outcomes(jobs, folder, report, workers, step)
    results = {job.name: _results(outcomes[job.name]) for job in jobs}
    rows = Rows(Segment, pd.DataFrame([_row(job, results[job.name]) for job in jobs]))
    for row in rows:
        for text in [f"It was not analysed. {row.error}"] if row.error else row.warnings:
            if text not in whole.warnings:
                warn(f"{row.segment}: {text}")
    company = overview = None
    try:
        step("Building the company from its lines")
        lines = Company(dict(_lines(jobs[1:], outcomes, pool, notes)), correlation)
        if request.treaty and not by_line:
            lines = lines.buying(request.treaty, request.reinsurance_cost, request.reinsurance_loading)
        company = results_of(
            lines, request, {name: each for name, each in results.items() if "error" not in each}
        )
        requests = {job.name: checked_request(job.options)[0] for job in jobs[1:]}
        overview = overview_of(lines, company, request, requests, results[WHOLE], earlier)
    except InputError as error:
        notes.append(f"The company is not built from its lines. {error}")
        warn(notes[-1])
    premium_shared = any(
        job.options.get("premium") and not ALTERNATIVES[0] & set(own.get(job.name, ())) for job in jobs[1:]
    )
    return Summary(
        request, whole.source, by, premium_shared, rows, results, company, tuple(notes), whole, overview
    )


def _since(options: dict[str, Any], name: str, earlier: Mapping[str, Any]) -> dict[str, Any]:
    """With its own folder of the previous run, if it was analysed then."""
    if (folder := options.pop("previous", None)) is not None and name in earlier["folders"]:
        options["previous"] = str(Path(folder).expanduser().absolute() / Path(earlier["folders"][name]).name)
    return options


def _outcomes(
    jobs: list[Job], folder: Path | None, report: Report, workers: Opener, step: Progress
) -> dict[str, Outcome]:
    """Of each job, only what the summary needs."""

    def needed(outcome: Outcome) -> Outcome:
        return outcome._replace(
            files={name: x for name, x in outcome.files.items() if name in ("results.json", "fit.nc")}
        )

    found = {job.name: needed(kept) for job in jobs if folder and (kept := job.saved(folder))}
    before = f"; {len(found)} done before" if found else ""
    step(f"Analysing {count(len(jobs) - 1, 'segment')} and the whole{before}")
    if waiting := [job for job in jobs if job.name not in found]:
        with closing(run_all(waiting, workers, report=report if folder else None)) as outcomes:
            for job, outcome in outcomes:
                if folder and not outcome.error:
                    job.save(folder, outcome)
                found[job.name] = needed(outcome)
                step(f"{'Failed' if outcome.error else 'Finished'} {job.name} ({len(found)} of {len(jobs)})")
    return found


def _lines(
    jobs: list[Job], outcomes: Mapping[str, Outcome], pool: Pool, notes: list[str]
) -> Iterator[tuple[str, Batches | Line]]:
    """No line is left out of the company. One that is too small for any fit gets a stand-in, and a note."""
    failed = [job for job in jobs if outcomes[job.name].error]
    if len(failed) == len(jobs) or any(len(job.claims) >= FEWEST_EXCEEDANCES for job in failed):
        raise InputError(f"It needs them all, and lacks {', '.join(job.name for job in failed)}.")
    for job in jobs:
        request = checked_request(job.options)[0]
        if job in failed:
            notes.append(
                f"With only {count(len(job.claims), 'claim')}, {job.name} enters the company at its observed rate and "
                "median claim, with the other lines' tail index, and with no treaty of its own."
            )
            yield job.name, stand_in(job.claims, request, pool.tail_index(job.name)[0])
        else:
            yield (
                job.name,
                net_line(storage.from_bytes(outcomes[job.name].files["fit.nc"], job.folder), request),
            )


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


def _of_line(shared: Mapping[str, Any], name: str, parts: Mapping[str, Claims]) -> dict[str, Any]:
    """Some options are the whole's alone, and its premium is shared out."""
    if name in (WHOLE, SHARED):
        raise InputError(f"A segment cannot be called {name!r}: rename it in the file.")
    options = {key: x for key, x in shared.items() if key not in _OF_THE_WHOLE and x is not None}
    options["title"] = f"{shared.get('title') or 'Ruin and capital'}: {name}"
    if "premium" in options:
        options["premium"] *= float(
            parts[name].amounts.sum() / sum(each.amounts.sum() for each in parts.values())
        )
    return options


def _results(outcome: Outcome) -> dict[str, Any]:
    return {"error": outcome.error} if outcome.error else json.loads(outcome.files["results.json"])


def _row(job: Job, results: Mapping[str, Any]) -> dict[str, Any]:
    names = ["premium", "no_net_profit", "capital", "capital_mcse", "plug_in", "lower", "upper"]
    names += ["value_at_risk", "value_at_risk_mcse", "coverage"]
    values: list[Any] = [None] * len(names)
    if "error" not in results:
        one_year = {row["measure"]: row for row in results["risk_measures"] if row["horizon"] == 1}
        year, loss = one_year["ruin"], one_year["value_at_risk"]
        values = [results["premium"], results["no_net_profit"]]
        values += [year[name] for name in ("predictive", "mcse", "plug_in", "lower", "upper")]
        values += [loss["predictive"], loss["mcse"], year["coverage"]]
    return {
        "segment": job.name,
        "claims": len(job.claims),
        **{name: float("nan" if value is None else value) for name, value in zip(names, values, strict=True)},
        "treaties": (results.get("reinsurance") or {}).get("treaties", []),
        "warnings": results.get("warnings", []),
        "error": results.get("error"),
        "folder": job.folder,
    }
