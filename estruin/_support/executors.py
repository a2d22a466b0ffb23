"""Where independent jobs run: local processes, or a Dask cluster."""

import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from estruin.errors import InputError, warn

#: Opens an executor for a number of jobs.
Opener = Callable[[int], AbstractContextManager[Executor]]
_SECONDS_TO_CONNECT, _SECONDS_TO_LOOK, _SECONDS_FOR_A_WORKER = 10, 1.0, 60


def serve_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start_worker() -> None:
    serve_parent()
    # The libraries load a million objects, which are not worth searching for garbage so often.
    gc.set_threshold(100_000)


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def executors(workers: int | None = None, scheduler: str | None = None) -> Opener:
    """At most `workers` local processes (one for each core), or the Dask cluster at the address `scheduler`."""
    if scheduler is not None and workers is not None:
        raise InputError("A Dask cluster has its own workers: give --scheduler or --workers, not both.")
    if workers is not None and workers < 1:
        raise InputError(f"--workers must be 1 or more, not {workers}.")
    return lambda jobs: (
        processes(min(jobs, workers or cores()), "spawn") if scheduler is None else _dask(scheduler)
    )


@contextmanager
def processes(workers: int, start: str) -> Iterator[Executor]:
    """Local ones, which end with this one however it ends."""
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context(start), initializer=_start_worker)
    try:
        yield pool
    except BaseException:
        for process in list(pool._processes.values()):
            process.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _dask(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: run 'pip install distributed'.") from None
    if not address.strip():
        raise InputError("--scheduler needs the address of a Dask scheduler, with its port.")
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}): check the address, and that it is running."
        ) from None
    done = threading.Event()
    threading.Thread(target=_watch_workers, args=(client, done), daemon=True).start()
    try:
        yield client.get_executor(pure=False)
    finally:
        done.set()
        client.close()


def _watch_workers(client: Any, done: threading.Event) -> None:
    """Say so if the cluster has no worker. If none comes, close the client, which cancels its jobs."""
    waited = 0.0
    while not done.wait(_SECONDS_TO_LOOK):
        try:
            has_workers = bool(client.nthreads())
        except Exception:  # The scheduler has gone, and the client cancels its jobs by itself.
            return
        if not has_workers and not waited:
            warn(f"The Dask scheduler has no workers: start one within {_SECONDS_FOR_A_WORKER} seconds.")
        waited = 0.0 if has_workers else waited + _SECONDS_TO_LOOK
        if waited > _SECONDS_FOR_A_WORKER:
            client.close()
            return
