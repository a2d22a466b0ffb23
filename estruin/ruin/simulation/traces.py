"""Whole paths, recorded to be looked at."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from estruin._support.arrays import Floats
from estruin.ruin.simulation.kernels import TIME, walk
from estruin.ruin.simulation.motion import Motion

#: A Brownian motion is recorded at least this often.
_POINTS = 1000
_GROUPS = ((False, "Not ruined", "#0072B2", 0.45), (True, "Ruined", "#D55E00", 0.9))


class Path(NamedTuple):
    """The surplus at some times in years. A jump is two values at one time, and a ruined path ends at ruin."""

    time: Floats
    surplus: Floats
    ruined: bool


def whole_paths(
    motion: Motion, capital: float, years: float, count: int, generator: np.random.Generator
) -> list[Path]:
    """Paths as they come, from a capital in the motion's unit."""
    bands = motion.bands(years)
    steps = np.where(bands.sigma > 0, np.minimum(bands.longest_step, years / _POINTS), bands.longest_step)
    arguments = (
        bands._replace(longest_step=steps),
        motion.losses.table,
        motion.gains.table,
        np.array([capital]),
        np.array([years], dtype=float),
    )
    paths = []
    for seed in generator.integers(2**63, size=count):
        outcome = np.empty((1, 4))
        # The first run counts the points, and the second, with the same random numbers, records them.
        points = walk(np.random.default_rng(seed), *arguments, 0.0, False, outcome, np.empty((0, 3)))
        trace = np.empty((points, 3))
        walk(np.random.default_rng(seed), *arguments, 0.0, False, outcome, trace)
        time, surplus = np.append(0.0, np.repeat(trace[:, 0], 2)), np.append(capital, trace[:, 1:])
        new = np.append(True, (np.diff(time) != 0) | (np.diff(surplus) != 0))
        paths.append(Path(time[new], motion.unit * surplus[new], bool(np.isfinite(outcome[0, TIME]))))
    return paths


def draw(paths: Sequence[Path], ax: Any = None) -> Any:
    """Draw the paths on Matplotlib axes, with a dot at each ruin."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=(6.4, 3.8), layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
    for ruined, name, color, alpha in _GROUPS:
        group = [path for path in paths if path.ruined == ruined]
        for place, (time, surplus, _) in enumerate(group):
            label = None if place else f"{name} ({len(group)})"
            ax.plot(time, surplus, color=color, linewidth=0.9, alpha=alpha, label=label)
            if ruined:
                ax.plot(time[-1], surplus[-1], color=color, marker="o", markersize=4)
    ax.axhline(0, color="#222222", linewidth=0.8)
    ax.set_xlim(left=0)
    ax.set(xlabel="Years", ylabel="Surplus")
    ax.set_title("Simulated paths", loc="left", fontsize=11)
    ax.legend(loc="upper left", fontsize=9, edgecolor="none")
    return ax
