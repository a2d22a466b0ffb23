"""The one plot style. It is set on each figure, never through rcParams or pyplot."""

import base64
import io
import warnings
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from estruin._support.display import LARGE_UNITS, number, percent

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY = "#222222", "#777777"
COLORS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
PANEL_SIZE = (6.4, 3.8)


class _ShowingAxes(Axes):
    """Axes that show their figure in a notebook, which otherwise needs pyplot."""

    def _repr_png_(self) -> bytes | None:
        return png(self.figure, dpi=100) if isinstance(self.figure, Figure) else None


def own_settings() -> AbstractContextManager[None]:
    """Matplotlib's defaults in place of the user's settings, for the pictures of a report."""
    defaults: Any = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    return matplotlib.rc_context(defaults)


class _Amounts(FuncFormatter):
    """The labels of an axis of amounts or counts."""


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure and its styled axes, row by row. `size` is that of the whole figure, in inches."""
    # One panel has nothing to align, and the tight layout takes half the time.
    layout: Any = "constrained" if rows * columns > 1 else TightLayoutEngine(pad=0.4)
    figure = Figure(figsize=size or (PANEL_SIZE[0] * columns, PANEL_SIZE[1] * rows), layout=layout)
    panels = range(1, rows * columns + 1)
    return figure, [_styled(figure.add_subplot(rows, columns, i, axes_class=_ShowingAxes)) for i in panels]


def axes(ax: Axes | None = None) -> Axes:
    """The caller's axes, or new styled ones."""
    return new_figure()[1][0] if ax is None else ax


def _styled(ax: Axes) -> Axes:
    ax.set_prop_cycle(color=COLORS)
    ax.grid(color="#E6E6E6", linewidth=0.7)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelcolor=INK, labelsize=9)
    return ax


def plain(text: object) -> str:
    """Users' text, made safe for a label: Matplotlib reads text between two `$` as a formula."""
    return "".join(each if each == "\n" or each >= " " else " " for each in str(text)).replace("$", r"\$")


def label(ax: Axes, *, x: str, y: str, title: str | None = None) -> None:
    """Name the axes, as plain text."""
    ax.set_xlabel(plain(x), fontsize=10)
    ax.set_ylabel(plain(y), fontsize=10)
    if title:
        ax.set_title(plain(title), loc="left", fontsize=11)


def legend(ax: Axes, **options: Any) -> None:
    """Add a legend in the house style."""
    ax.legend(**{"fontsize": 9, "framealpha": 0.85, "edgecolor": "none", **options})


def band(ax: Axes, x: Any, lower: Any, upper: Any, color: str, **options: Any) -> None:
    """Shade an interval along x."""
    ax.fill_between(x, lower, upper, color=color, alpha=0.18, linewidth=0, **options)


def number_ticks(axis: Axis) -> None:
    """Label ticks 250, 10,000 or 2.5M, also on a log scale. Call it after drawing and setting the scale."""
    _ticks(axis, _Amounts(_short))


def ticks_in_full(ax: Axes) -> None:
    """Write 2,500,000 for 2.5M, where the amounts' own unit may be millions."""
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), _Amounts):
            axis.set_major_formatter(lambda value, _: number(float(f"{value:.6g}"), 6))
    if isinstance(ax.xaxis.get_major_formatter(), FuncFormatter) and max(map(abs, ax.get_xlim())) >= 1e6:
        most = max(int(ax.figure.bbox.width / ax.figure.dpi / 2), 3)
        low, high = ax.get_xlim()
        ticks = [each for each in ax.get_xticks() if low <= each <= high]
        ax.set_xticks(ticks[:: -(-len(ticks) // most) or 1])


def percent_ticks(axis: Axis) -> None:
    """Label ticks as probabilities. Call it after drawing and setting the scale."""
    _ticks(axis, FuncFormatter(lambda value, _: _percentage(value)))


def _ticks(axis: Axis, formatter: FuncFormatter) -> None:
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        # Long labels, side by side, need more room.
        crowded = isinstance(axis, XAxis) and (high > 1e4 or low < 1e-2)
        if high < (25 if crowded else 150) * low:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        elif high < 500 * low:
            axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_minor_formatter(NullFormatter())
    elif isinstance(axis, XAxis) and max(map(abs, axis.get_view_interval())) > 1e4:
        axis.set_major_locator(MaxNLocator(5, steps=(1, 2, 5, 10)))
    axis.set_major_formatter(formatter)


def _percentage(probability: float) -> str:
    if not 0 < probability < 1e-4:
        return percent(float(f"{probability:.6g}"), 6)
    return f"{100 * probability:.12f}".rstrip("0") + "%" if probability > 1e-10 else f"{probability:.2g}"


def _short(value: float, _: object = None) -> str:
    for size, suffix in LARGE_UNITS:
        if size <= abs(value) < 1e15:
            return f"{value / size:.6g}{suffix}"
    return number(float(f"{value:.6g}"), 6)


def png(figure: Figure, *, dpi: int = 150) -> bytes:
    """The figure as a PNG file's bytes, the same on every run."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
    return buffer.getvalue()


def data_uri(figure: Figure) -> str:
    """The figure as the `src` of an image in a self-contained HTML page, the same on every run."""
    buffer = io.BytesIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "estruin"}),
        warnings.catch_warnings(),
    ):
        # The browser draws the text, so a script that Matplotlib's font lacks is no loss.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
