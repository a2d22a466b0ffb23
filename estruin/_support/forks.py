"""Independent jobs on every core, in copies of this process. They need no pickling in, and no imports again."""

import multiprocessing
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from estruin._support.executors import cores, processes
from estruin._support.progress import Progress, counted, silent
from estruin.errors import EstruinWarning, warn

T = TypeVar("T")
_MOST_COPIES = 4
_JOBS: list[Callable[[], Any]] = []


def _may_fork() -> bool:
    """Only Linux forks safely, and only with no other thread. A worker leaves the cores to its fellows."""
    alone = threading.active_count() == 1 and multiprocessing.parent_process() is None
    return sys.platform == "linux" and alone and cores() > 1


def _run(place: int) -> tuple[Any, list[tuple[Any, ...]]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EstruinWarning)
        return _JOBS[place](), [(each.message, each.category, each.filename, each.lineno) for each in caught]


@contextmanager
def _started(jobs: Sequence[Callable[[], T]]) -> Iterator[Iterator[T]]:
    def results() -> Iterator[T]:
        for future in futures:
            result, caught = future.result()
            for message, category, *place in caught:
                if issubclass(category, EstruinWarning):
                    warn(str(message), category)
                else:
                    warnings.warn_explicit(message, category, *place)
            yield result

    _JOBS[:] = jobs
    try:
        with processes(min(len(jobs), cores(), _MOST_COPIES), "fork") as pool:
            with warnings.catch_warnings():
                # Python counts the libraries' idle threads too, which are prepared for a fork.
                warnings.filterwarnings("ignore", ".* is multi-threaded, use of fork")
                futures = [pool.submit(_run, place) for place in range(len(jobs))]
            yield results()
    finally:
        _JOBS.clear()


def side_by_side(jobs: Sequence[Callable[[], T]], progress: Progress = silent) -> list[T]:
    """Each job's result and warnings, in order, just as if they had run in turn. Put the long ones first.

    What a job changes besides its result may be lost.
    """
    if len(jobs) < 2 or not _may_fork():
        return [job() for job in counted(jobs, len(jobs), progress)]
    with _started(jobs) as results:
        return list(counted(results, len(jobs), progress))
