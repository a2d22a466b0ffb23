"""Independent jobs on every core, in copies of this process. They need no pickling in, and no imports again."""

import multiprocessing
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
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


def side_by_side(jobs: Mapping[str, Callable[[], T]], step: Progress = silent) -> dict[str, T]:
    """Each job's step, result and warnings, in order, just as if they had run in turn. Put the long ones first.

    What a job changes besides its result may be lost.
    """
    work, done = list(jobs.values()), {}
    with _started(work) if len(work) > 1 and _may_fork() else nullcontext(job() for job in work) as results:
        for name in counted(jobs, len(jobs), step):
            step(name)
            done[name] = next(results)
    return done


@contextmanager
def meanwhile(preparation: Callable[[], object]) -> Iterator[None]:
    """Let a spare core, if there is one, do something that only fills a cache on disk."""
    with _started([preparation]) if _may_fork() else nullcontext():
        yield
