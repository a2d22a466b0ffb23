"""The files of a results folder, by name. Matplotlib and XlsxWriter load only when one is made."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estruin._support.display import jsonable, to_json
from estruin.analysis.results import Results, claims_hash
from estruin.analysis.segments import Summary
from estruin.bayes import storage
from estruin.report import segments, settings_file

_SAVED_FIT = "fit.nc"


def files(results: Results) -> dict[str, str | bytes]:
    from estruin.report import page, workbook

    plain = results.to_dict()
    source = {"file": results.origin.get("file", _SAVED_FIT), "sha256": claims_hash(results.inference.claims)}
    return {
        "report.html": page.render(results),
        "results.xlsx": workbook.render(plain, list(results.tables.frames)),
        "results.json": to_json(plain),
        "settings.toml": settings_file.render(source | results.settings),
        _SAVED_FIT: storage.to_bytes(results.inference),
    }


def summary_files(summary: Summary, source: object, settings: Mapping[str, Any]) -> dict[str, str | bytes]:
    """Those that stand beside the segments' folders."""
    from estruin.report import workbook

    named = isinstance(source, str | os.PathLike) and source != "-"
    file = {"file": str(Path(str(source)).expanduser().absolute())} if named else {}
    table = summary.rows.frame.assign(warnings=[" ".join(row.warnings) for row in summary.rows])
    return {
        "summary.html": segments.page(summary),
        "summary.xlsx": workbook.write({"summary": jsonable(table)}),
        "summary.json": to_json(summary.to_dict()),
        "settings.toml": settings_file.render({**file, **settings}),
    }
