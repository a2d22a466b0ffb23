"""Paths of the surplus."""

from collections.abc import Iterable

from matplotlib.axes import Axes

from estruin._arrays import Floats
from estruin.plots import style


def plot_paths(paths: Iterable[tuple[Floats, Floats, bool]], *, ax: Axes | None = None) -> Axes:
    """Draw paths, each given as its times, its surpluses and whether it ends in ruin."""
    ax, listed = style.axes(ax), list(paths)
    for ruined, name, color in ((False, "Not ruined", style.BLUE), (True, "Ruined", style.VERMILION)):
        group = [path for path in listed if path[2] == ruined]
        for place, (time, surplus, _) in enumerate(group):
            label = None if place else f"{name} ({len(group)})"
            ax.plot(time, surplus, color=color, linewidth=0.9, alpha=0.9 if ruined else 0.45, label=label)
            if ruined:
                ax.plot(time[-1], surplus[-1], color=color, marker="o", markersize=4)
    ax.axhline(0, color=style.INK, linewidth=0.8)
    ax.set_xlim(left=0)
    style.number_ticks(ax.yaxis)
    style.label(ax, x="Years", y="Surplus", title="Simulated paths")
    style.legend(ax, loc="upper left")
    return ax
