"""Analyses as jobs for any executor. A job's failure is its own, and a finished one is not run again."""

import hashlib
import json
import threading
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, as_completed
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from estruin._support.display import legible, to_json
from estruin._support.executors import Opener
from estruin._support.files import write_or_rescue
from estruin._support.progress import silent
from estruin.analysis.results import Results, claims_hash, versions
from estruin.analysis.run import analysed, checked_request
from estruin.bayes import storage
from estruin.data import Claims
from estruin.errors import EstruinError, EstruinWarning, warn

#: Makes the files of an analysis, by name. It goes to the workers, so it must be a module's function.
Report = Callable[[Results], Mapping[str, str | bytes]]
_RECEIPT = ".finished"
_CLOSED = (
    "The cluster closed, or had no workers, before all segments were done. Start it and run the same command "
    "again: with --out, the finished segments are kept."
)
# Python's warning filters belong to the process, so two analyses in its threads would swap their warnings.
_ONE_AT_A_TIME = threading.Lock()


class Outcome(NamedTuple):
    """The files of an analysis by name, or why there are none."""

    files: Mapping[str, bytes]
    error: str | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """One analysis. The workers need not see the `folder`, since they send the files back."""

    name: str
    folder: str
    claims: Claims
    options: Mapping[str, Any]

    def run(self, *, report: Report | None) -> Outcome:
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore", EstruinWarning)
            try:
                results = analysed(self.claims, self.options, silent)
                files = (report or _bare)(results)
            except Exception as error:
                return _failure(error)
        return Outcome(
            {name: legible(each).encode() if isinstance(each, str) else each for name, each in files.items()}
        )

    @cached_property
    def _question(self) -> bytes:
        request, fitting = checked_request(self.options)
        asked = [
            claims_hash(self.claims),
            self.claims.to_dict(),
            request.keywords(),
            sorted(fitting.items()),
            versions(),
        ]
        return to_json(asked).encode()

    def _receipt(self, files: Mapping[str, bytes]) -> dict[str, str]:
        return {name: hashlib.sha256(self._question + content).hexdigest() for name, content in files.items()}

    def save(self, out: Path, outcome: Outcome) -> None:
        receipt = json.dumps(self._receipt(outcome.files))
        try:
            write_or_rescue(out / self.folder, lambda _: {**outcome.files, _RECEIPT: receipt})
        except EstruinError as error:
            warn(f"{self.name}: {error}")

    def saved(self, out: Path) -> Outcome | None:
        """The files of an earlier run, if they are whole and answer the same question about the same claims."""
        try:
            receipt = json.loads((out / self.folder / _RECEIPT).read_bytes())
            files = {name: (out / self.folder / Path(name).name).read_bytes() for name in receipt}
        except (OSError, ValueError, TypeError):
            return None
        return Outcome(files) if files and self._receipt(files) == receipt else None


def _bare(results: Results) -> dict[str, str | bytes]:
    return {"results.json": to_json(results.to_dict()), "fit.nc": storage.to_bytes(results.inference)}


def _failure(error: BaseException) -> Outcome:
    return Outcome({}, str(error) if isinstance(error, EstruinError) else f"{type(error).__name__}: {error}")


def run_all(
    jobs: Sequence[Job], workers: Opener, *, report: Report | None
) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job with its outcome, as they finish. `workers` opens an executor for so many jobs."""
    lost = []
    with workers(len(jobs)) as executor:
        futures = {}
        try:
            for job in jobs:
                try:
                    futures[executor.submit(job.run, report=report)] = job
                except BrokenExecutor:
                    lost.append(job)
                except Exception as refusal:
                    raise EstruinError(f"{_CLOSED} ({refusal})") from refusal
            for future in as_completed(futures):
                job = futures.pop(future)
                if future.cancelled():
                    raise EstruinError(_CLOSED)
                if isinstance(error := future.exception(), BrokenExecutor):
                    lost.append(job)
                else:
                    yield job, _failure(error) if error else future.result()
        finally:
            for future in futures:
                future.cancel()
    # One process that dies takes its whole pool along. Alone, each job shows whether it was the cause.
    for job in lost:
        if len(jobs) > 1:
            yield from run_all([job], workers, report=report)
        else:
            yield job, Outcome({}, "Its process died, perhaps for lack of memory.")
