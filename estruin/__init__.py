"""Ruin probabilities, deficits and capital with credible intervals, from a claim history."""

import ast
from importlib import import_module
from pathlib import Path
from typing import Any

# The names stand in __init__.pyi. They load on first use, so that `import estruin` and `estruin --help` stay quick.
_HOMES = {
    alias.name: line.module
    for line in ast.parse(Path(__file__).with_suffix(".pyi").read_bytes()).body
    for alias in line.names
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'estruin' has no attribute {name!r}")
    if _HOMES[name] == __name__:
        return import_module(f"{__name__}.{name}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
