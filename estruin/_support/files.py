"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from estruin._support.display import legible
from estruin.errors import EstruinError, InputError

#: Contents by name.
Files = Mapping[str, bytes | str]


def check_writable(folder: str | os.PathLike[str]) -> Path:
    """Refuse a folder that cannot take output, without creating it. Call this before long work."""
    path = Path(folder).expanduser()
    existing = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
    if not existing.is_dir():
        raise InputError(f"Cannot write to '{path}' because '{existing}' is a file: name a folder instead.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to '{path}' (permission denied): name another folder.")
    return path


def write_atomically(folder: str | os.PathLike[str], files: Files) -> list[Path]:
    """Write a set of files into `folder`, all or nothing, and return their paths.

    Text is written as UTF-8. After a failure or an interrupt the folder holds what it held before.
    """
    path = check_writable(folder)
    targets = [path / name for name in files]
    for target in targets:
        if target.is_dir():
            raise InputError(f"Cannot write '{target}' because it is a folder: move it, or write elsewhere.")
    created = [place for place in (path, *path.parents) if not place.exists()]
    try:
        path.mkdir(parents=True, exist_ok=True)
        # Staging inside the folder keeps every rename on one file system. A folder from `tempfile` would be its
        # owner's alone, and on Windows so would the files that leave it.
        (staging := path / f".estruin-{secrets.token_hex(8)}").mkdir()
        try:
            for number, content in enumerate(files.values()):
                _write(staging / f"new-{number}", content)
            _swap_in(staging, targets)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except BaseException as error:
        for place in created:
            with suppress(OSError):
                place.rmdir()
        if isinstance(error, OSError):
            raise InputError(
                f"Cannot write to '{path}' ({error.strerror or error}): close any of its files that are open, "
                "or name another folder."
            ) from error
        raise
    return targets


def write_or_rescue(folder: str | os.PathLike[str], files_for: Callable[[Path], Files]) -> list[Path]:
    """Write the files of a finished run. If that fails, save what can be saved elsewhere, and raise to say where.

    `files_for` makes the files for a folder, since they may name others by their place from it.
    """
    path = Path(folder).expanduser()
    try:
        return write_atomically(path, files_for(path))
    except InputError as error:
        cause = str(error)
    for place in _refuges(path):
        with suppress(InputError):
            write_atomically(place, files_for(place))
            raise EstruinError(f"{cause} The results are saved in '{place}' instead.")
    for place in _refuges(path):
        files, saved = files_for(place), []
        for name in sorted(files, key=lambda name: len(files[name])):
            with suppress(InputError):
                saved += write_atomically(place, {name: files[name]})
        if saved:
            raise EstruinError(
                f"{cause} Only {', '.join(each.name for each in saved)} could be saved, in '{place}'."
            )
    raise EstruinError(f"{cause} Nothing could be saved anywhere else either.")


def _refuges(path: Path) -> Iterator[Path]:
    """New folders, so that the files of two runs are never mixed."""
    name = f"estruin-{time.strftime('%Y%m%d-%H%M%S')}-"
    yield path / (name + secrets.token_hex(2))
    with suppress(OSError):
        # All users share this place, so here the folder is its owner's alone.
        yield Path(tempfile.mkdtemp(prefix=name))


def _write(path: Path, content: bytes | str) -> None:
    with path.open("wb") as file:
        file.write(legible(content).encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _swap_in(staging: Path, targets: list[Path]) -> None:
    """Rename the staged files over their targets, and put the old ones back if any rename fails."""
    for number, target in enumerate(targets):
        if target.exists():
            shutil.copy2(target, staging / f"old-{number}")
    replaced: list[Path] = []
    try:
        for number, target in enumerate(targets):
            (staging / f"new-{number}").replace(target)
            replaced.append(target)
    except BaseException:
        for number, target in enumerate(replaced):
            old = staging / f"old-{number}"
            if old.exists():
                old.replace(target)
            else:
                target.unlink()
        raise
