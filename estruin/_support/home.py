"""Importing libraries that write to the user's home as they load, where there may be no home to write to."""

import atexit
import os
import shutil
import sys
import tempfile
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

_CACHES = ("XDG_CACHE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA")
_HOMES = ("HOME", "USERPROFILE", "XDG_CONFIG_HOME")


@cache
def _scratch() -> str:
    folder = tempfile.mkdtemp(prefix="estruin-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _has_home() -> bool:
    try:
        with tempfile.TemporaryFile(dir=Path.home()):
            return True
    except (OSError, RuntimeError):
        return False


def imported(name: str, *, keep_cache: bool = True) -> Any:
    """A library, which gets a folder of this process's own for a home that it cannot write to.

    Without `keep_cache` its cache goes there in any case, so that no two processes race for one file.
    """
    if name in sys.modules:
        return import_module(name)
    moved = (*_CACHES, *_HOMES) if not _has_home() else () if keep_cache else _CACHES
    before = {key: os.environ.get(key) for key in moved}
    os.environ.update({key: _scratch() for key in moved})
    try:
        return import_module(name)
    finally:
        for key, value in before.items():
            if value is None:
                del os.environ[key]
            else:
                os.environ[key] = value
