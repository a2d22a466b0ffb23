"""The settings of a run as a TOML file."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
import tomli_w

from estruin.analysis.treaties import table_of
from estruin.reinsurance import Treaty

_HEADER = """\
# Repeat this run with: estruin analyze --config settings.toml --out DIR
# A key is the command line's option, with _ for -. A relative file is found from this file's folder.
"""


def _plain(value: Any) -> Any:
    """TOML has no null and no arrays but lists, and its keys are text, where a price index has years."""
    if isinstance(value, Treaty):
        return table_of(value)
    if isinstance(value, pd.DataFrame):
        value = value.to_dict()
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        # In a list, None is the horizon of ruin ever.
        return [math.inf if item is None else _plain(item) for item in value]
    return value


def render(settings: Mapping[str, Any]) -> str:
    return _HEADER + tomli_w.dumps(_plain(settings))
