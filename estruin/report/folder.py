"""The files of a results folder, by name. Matplotlib and XlsxWriter load only when one is made."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from estruin._support.display import jsonable, legible, to_json
from estruin._support.forks import side_by_side
from estruin.analysis.results import Results, claims_hash
from estruin.analysis.segments import Summary
from estruin.bayes import storage
from estruin.report import segments, settings_file

_SAVED_FIT = "fit.nc"


def _from(folder: Path | None, file: str | os.PathLike[str]) -> str:
    """A file's place from a folder, so that the two can be moved or shared together."""
    path = Path(file).expanduser().absolute()
    if folder is None:
        return str(path)
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # On another drive.
        return str(path)


def settings(results: Results, folder: Path | None = None) -> str:
    """Those that repeat the run from the claims file, or else from the saved fit."""
    file, values = _SAVED_FIT, results.settings
    if "file" in results.origin and legible(place := _from(folder, results.origin["file"])) == place:
        file = place
    else:
        values = {name: value for name, value in values.items() if name not in results.origin}
    if "previous" in values:
        values["previous"] = _from(folder, values["previous"])
    return settings_file.render({"file": file, "sha256": claims_hash(results.inference.claims)} | values)


def files(results: Results, folder: Path | None = None) -> dict[str, str | bytes]:
    from estruin.report import figures, page, workbook

    plain = results.to_dict()
    jobs: dict[str, Callable[[], Any]] = {
        _SAVED_FIT: lambda: storage.to_bytes(results.inference),
        "results.xlsx": lambda: workbook.render(plain, list(results.tables.frames)),
    }
    made: dict[str, Any] = side_by_side({**jobs, **figures.jobs(results)})
    return {
        "report.html": page.render(results, made),
        "results.xlsx": made["results.xlsx"],
        "results.json": to_json(plain),
        "settings.toml": settings(results, folder),
        _SAVED_FIT: made[_SAVED_FIT],
    }


def summary_files(
    summary: Summary, source: object, settings: Mapping[str, Any], folder: Path
) -> dict[str, str | bytes]:
    """Those that stand beside the segments' folders."""
    from estruin.report import workbook

    named = isinstance(source, str | os.PathLike) and source != "-"
    file = {"file": _from(folder, str(source))} if named else {}
    table = summary.rows.frame.assign(warnings=[" ".join(row.warnings) for row in summary.rows])
    sheets = {"summary": table.assign(treaties=[", ".join(row.treaties) for row in summary.rows])}
    if company := summary.company:
        sheets |= {"company": company.risk_measures.frame, "allocation": company.allocation.frame}
        sheets |= {"layers": company.layers.frame} if company.layers else {}
    if summary.overview and summary.overview.steps:
        sheets["standard_formula"] = summary.overview.steps.frame
    if settings.get("previous") is not None:
        settings = {**settings, "previous": _from(folder, settings["previous"])}
    return {
        "summary.html": segments.page(summary),
        "summary.xlsx": workbook.write(jsonable(sheets)),
        "summary.json": to_json(summary.to_dict()),
        "settings.toml": settings_file.render({**file, **settings}),
    }
