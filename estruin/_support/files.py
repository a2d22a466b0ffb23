"""Output files that appear whole or not at all."""

import os
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from estruin.errors import InputError


def check_writable(folder: str | os.PathLike[str]) -> Path:
    """Refuse a folder that cannot take output, without creating it. Call this before long work."""
    path = Path(folder).expanduser()
    existing = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
    if not existing.is_dir():
        raise InputError(f"Cannot write to '{path}' because '{existing}' is a file: name a folder instead.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to '{path}' (permission denied): name another folder.")
    return path


def write_atomically(folder: str | os.PathLike[str], files: Mapping[str, bytes | str]) -> list[Path]:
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
        # Staging inside the folder keeps every rename on one file system.
        with tempfile.TemporaryDirectory(dir=path, prefix=".estruin-") as staging:
            for number, content in enumerate(files.values()):
                _write(Path(staging, f"new-{number}"), content)
            _swap_in(Path(staging), targets)
    except BaseException as error:
        for place in created:
            with suppress(OSError):
                place.rmdir()
        if isinstance(error, OSError):
            raise InputError(
                f"Cannot write to '{path}' ({error.strerror or error}): name another folder."
            ) from error
        raise
    return targets


def _write(path: Path, content: bytes | str) -> None:
    with path.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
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
