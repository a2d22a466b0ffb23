"""From a claims file and a settings file to what is analysed: for the command, and as `analyze_file` for Python."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from estruin._support.declarations import flag_of, options_of
from estruin._support.keys import overridden
from estruin._support.progress import Progress, reporter
from estruin.analysis.results import claims_hash
from estruin.analysis.run import analysed, checked_request
from estruin.api.analysis import Analysis, analysis_of
from estruin.bayes import storage
from estruin.bayes.inference import Inference, announced
from estruin.cli import config, flags
from estruin.cli.flags import READING, Output, Splitting
from estruin.data import Claims, read_claims
from estruin.data.options import Options
from estruin.errors import InputError, warn

Name = str | os.PathLike[str]


def _is_saved_fit(path: Path) -> bool:
    if path.suffix.lower() == ".nc":
        return True
    try:
        # Peeking into a pipe would eat the start of the claims.
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) == b"\x89HDF"
    except OSError:
        pass  # The reader says why it cannot be opened.
    return False


def _refuse(settings: dict[str, Any], names: Iterable[str], reason: str) -> None:
    for name in names:
        if name in settings:
            raise InputError(f"The setting {flag_of(name)} {reason}.")


def gathered(file: Name | None, settings_file: Name | None, options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of the file, with the claims file and the options in place of its own."""
    settings = {} if settings_file is None else config.read(os.fspath(settings_file))
    if file is not None:
        settings |= {"file": os.fspath(file), "sha256": None}
    if "file" not in settings:
        raise InputError(
            "No claims file was given: name it straight after 'analyze', or as file in --config."
        )
    settings = overridden(settings, options)
    if _is_saved_fit(Path(settings["file"]).expanduser()):
        _refuse(
            settings,
            ["by", "lines", *READING],
            "cannot change a saved fit: leave it out, or give the claims file",
        )
    return settings


def opened(settings: dict[str, Any]) -> tuple[Claims | Inference, dict[str, Any]]:
    """The claims or the saved fit, and how they were read. Those keys are taken out of the settings."""
    _refuse(settings, [*options_of(Splitting), "segments"], "is for segments: add --by, or leave it out")
    file, recorded, reading = (
        settings.pop("file"),
        settings.pop("sha256", None),
        flags.taken(settings, Options),
    )
    checked_request(settings)
    saved = _is_saved_fit(path := Path(file).expanduser())
    source = announced(storage.read(path)) if saved else read_claims(file, **reading)
    claims = source if isinstance(source, Claims) else source.claims
    # Settings that were written before the dates of report were read have the hash of the rest.
    if recorded not in (None, claims_hash(claims), claims_hash(replace(claims, reported=None))):
        warn(
            "The claims differ from those of the run that wrote these settings. If that is meant, delete sha256."
        )
    return source, {"file": str(path.absolute()), **reading} if not saved and path.is_file() else {}


def analyze_file(
    file: Name | None = None,
    settings: Name | None = None,
    *,
    progress: bool | Progress = True,
    **options: Any,
) -> Analysis:
    """What ``estruin analyze FILE --config SETTINGS`` does, short of printing and writing.

    Parameters
    ----------
    file
        The claims, or a saved fit. By default, the file that the settings name.
    settings
        A TOML file of settings. Its `out`, `json` and `quiet` are not used.
    progress
        As in `analyze`.
    **options
        Keywords of `read_claims`, `fit` and `analyze`, which override the settings.

    Returns
    -------
    Analysis
        To print, to show in a notebook, or to `Analysis.write`.
    """
    asked = gathered(file, settings, options)
    flags.taken(asked, Output)
    if asked.keys() & {"by", "lines"}:
        raise InputError("These settings ask for segments: give them to the command, or use analyze_by.")
    source, origin = opened(asked)
    return analysis_of(replace(analysed(source, asked, reporter(progress)), origin=origin))
