"""Independent jobs on every core, in copies of this process. They need no pickling in, and no imports again."""

import multiprocessing
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, nullcontext, suppress
from typing import Any, TypeVar

from estruin._support.executors import cores, processes, serve_parent
from estruin._support.progress import Progress, counted, silent
from estruin.errors import EstruinWarning, warn

T = TypeVar("T")
_MOST_COPIES = 4
_JOBS: list[Callable[[], Any]] = []
_Warnings = list[tuple[Any, ...]]


def _may_fork() -> bool:
    """Only Linux forks safely, and only with no other thread. A worker leaves the cores to its fellows."""
    alone = threading.active_count() == 1 and multiprocessing.parent_process() is None
    return sys.platform == "linux" and alone and cores() > 1 and _has_locks()


def _has_locks() -> bool:
    """Some containers have no shared memory to keep them in."""
    try:
        multiprocessing.get_context("fork").Lock()
    except (OSError, ImportError):
        return False
    return True


def _recorded(job: Callable[[], T]) -> tuple[T, _Warnings]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EstruinWarning)
        return job(), [(each.message, each.category, each.filename, each.lineno) for each in caught]


def _replayed(result: T, caught: _Warnings) -> T:
    for message, category, *place in caught:
        if issubclass(category, EstruinWarning):
            warn(str(message), category)
        else:
            warnings.warn_explicit(message, category, *place)
    return result


@contextmanager
def _forking() -> Iterator[None]:
    with warnings.catch_warnings():
        # Python counts the libraries' idle threads too, which are prepared for a fork.
        warnings.filterwarnings("ignore", ".* is multi-threaded, use of fork")
        yield


def _run(place: int) -> tuple[Any, _Warnings]:
    return _recorded(_JOBS[place])


@contextmanager
def _started(jobs: Sequence[Callable[[], T]]) -> Iterator[Iterator[T]]:
    def result(job: Callable[[], T], future: Future[tuple[T, _Warnings]]) -> T:
        # A copy may be killed for lack of memory, which the job alone may not lack.
        return job() if isinstance(future.exception(), BrokenExecutor) else _replayed(*future.result())

    _JOBS[:] = jobs
    try:
        with processes(min(len(jobs), cores(), _MOST_COPIES), "fork") as pool:
            with _forking():
                futures = [pool.submit(_run, place) for place in range(len(jobs))]
            yield map(result, jobs, futures)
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
def meanwhile(job: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Start a job on a spare core. What is yielded gives its result and warnings, once.

    With no spare core, or if the copy fails, that call does the job itself. So errors come from this process.
    """
    if not _may_fork():
        yield job
        return
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def work() -> None:
        serve_parent()
        with suppress(Exception):
            sender.send(_recorded(job))

    def result() -> T:
        try:
            answer = receiver.recv()
        except (EOFError, OSError):
            answer = None
        return job() if answer is None else _replayed(*answer)

    copy = context.Process(target=work)
    with _forking(), sender:
        copy.start()
    try:
        yield result
        receiver.poll(None)  # A job that nobody asked about may fill a cache, and is left to finish.
    finally:
        copy.terminate()
        copy.join()
        receiver.close()
