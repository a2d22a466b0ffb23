"""`analyze_by`: the whole job for each segment of a history."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from typing import Any

import pandas as pd

from estruin._support.display import jsonable
from estruin._support.executors import Opener, executors
from estruin._support.files import check_writable, write_atomically
from estruin._support.progress import Progress, reporter
from estruin.analysis.segments import Split, summarised
from estruin.report import folder as report_folder


def analyze_by(
    source: Any,
    by: str | int | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    segments: Mapping[str, Mapping[str, Any]] | None = None,
    progress: bool | Progress = True,
    lines: Sequence[str | int] | None = None,
    correlation: Any = None,
    **options: Any,
) -> pd.DataFrame:
    """Analyse each segment of a history, the whole, and the company that they make. A failure stops no other.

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
    progress
        As in `analyze`.
    lines
        In place of `by`: a column of amounts for each line. A row is then one event.
    correlation
        As in `Portfolio`, with the lines in alphabetical order, or in that of `lines`.
    **options
        The keywords of `read_claims` and `analyze`. `own_funds` are the whole's alone, and a `premium` is
        shared among the segments in proportion to their claims. A treaty covers all lines, unless its terms
        name a `line`.

    Returns
    -------
    DataFrame
        A row for each segment and one for "(whole)": the premium, the probability of no net profit, the
        predictive figures for one year, the warnings, and the `error` of one that failed. The company that
        is built from the lines, with its allocation, is in ``attrs["company"]``, as in summary.json.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> import estruin as er
    >>> claims = pd.DataFrame({"loss": er.Gamma(2, 1).rvs(1200, seed=1), "line": ["Fire", "Motor"] * 600})
    >>> quick = {"tails": "gamma", "threshold": 2, "draws": 250, "horizon": 1, "brief": True, "progress": False}
    >>> quick["dynamics"] = "steady"
    >>> with ThreadPoolExecutor(1) as threads:
    ...     table = er.analyze_by(claims, "line", executor=threads, years=6, loading=0.5, **quick)
    >>> table["claims"].to_dict()
    {'(whole)': 1200, 'Fire': 600, 'Motor': 600}
    """
    workers: Opener = (lambda _: nullcontext(executor)) if executor else executors()
    folder, own = None if out is None else check_writable(out), segments or {}
    split = Split(by, lines, own, correlation)
    summary = summarised(source, split, folder, report_folder.files, workers, reporter(progress), options)
    if folder:
        settings = {"by": by, "lines": lines, "correlation": correlation, **options, "segments": own or None}
        write_atomically(folder, report_folder.summary_files(summary, source, settings, folder))
    table = summary.rows.frame.set_index("segment")
    table.attrs["company"] = jsonable(summary.to_dict()["company"])
    return table
