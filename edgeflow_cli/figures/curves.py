"""Correlation against the share of labelled edges."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from edgeflow_cli.figures import style
from edgeflow_cli.methods.registry import ESTIMATORS, SELECTORS

_NAMES = {"zerofill": "ZeroFill", "linegraph": "LineGraph", "flowssl": "FlowSSL"}
_NAMES |= {"rrqr": "RRQR", "rb": "bisection"}
_COLOURS = {
    ("zerofill", "random"): style.GREY,
    ("linegraph", "random"): style.ORANGE,
    ("flowssl", "random"): style.BLUE,
    ("flowssl", "rrqr"): style.GREEN,
    ("flowssl", "rb"): style.RED,
    ("auto", "random"): style.PURPLE,
    ("auto", "auto"): style.BLACK,
}
_SPARE_COLOURS = {"rrqr": style.GREEN, "rb": style.RED}  # with the method told by its dashes
_OWN_COLOURS = style.BLACK, style.PURPLE, style.SKY, "#7F4F24"
_DASHES = {"zerofill": (0, (4, 2)), "linegraph": (0, (5, 1, 1, 1)), "auto": (0, (1, 1))}
_MARKERS = {"zerofill": "s", "linegraph": "D", "rrqr": "^", "rb": "v"}


Curve = tuple[str, str]  # a method and a selection
Handles = dict[str, Line2D | Patch]
T = TypeVar("T")


def curves_figure(panels: Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]) -> Figure:
    """One panel per title, from our curves and the published points."""
    lowest = min(curves["rho"].fillna(0).min() for curves, _ in panels.values())
    return panel_figure(panels, lambda axes, tables: _draw_curves(axes, *tables), lowest)


def line_look(method: str, selection: str, own: Sequence[Curve] = ()) -> tuple[str, dict[str, Any]]:
    """A method's name, and the style that its curve has in every figure. `own` are the user's."""
    if (method, selection) in own:
        dashes, colour = divmod(own.index((method, selection)), len(_OWN_COLOURS))
        return method, {
            "color": _OWN_COLOURS[colour],
            "ls": ("-", "--", ":")[dashes % 3],
            "lw": 2.2,
        }
    shade = _COLOURS.get((method, selection)) or _SPARE_COLOURS.get(selection, style.SKY)
    return _NAMES.get(method, method), {"color": shade, "ls": _DASHES.get(method, "-"), "lw": 1.5}


def own_curves(curves: Iterable[Curve]) -> list[Curve]:
    return [c for c in dict.fromkeys(curves) if c[0] not in ESTIMATORS or c[1] not in SELECTORS]


def band_key() -> Patch:
    return Patch(color=style.GREY, alpha=0.25, lw=0)


def panel_figure(
    panels: Mapping[str, T], draw: Callable[[Axes, T], Handles], lowest: float
) -> Figure:
    """A grid of ρ against the labelled share. The legend sits below, clear of the data."""
    columns = 1 if len(panels) == 1 else 2 if len(panels) <= 4 else 4
    rows = -(-len(panels) // columns)
    size = (6.4, 4.6) if columns == 1 else (7.2 if columns == 2 else 11, 2.7 * rows + 0.5)
    figure = Figure(figsize=size)
    handles: Handles = {}
    for index, (title, data) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, columns, index + 1)
        handles |= draw(axes, data)
        axes.set(title=style.shorten(title), xlim=(0, 1), ylim=(min(0.0, lowest), 1.02))
        axes.grid()
        if index + columns >= len(panels):
            axes.set_xlabel("share of edges labelled")
        if index % columns == 0:
            axes.set_ylabel("correlation ρ")
    figure.legend(
        handles.values(),
        handles.keys(),
        loc="outside lower center",
        ncols=len(handles) if len(handles) <= 4 or columns == 4 else 3,
    )
    return figure


def _draw_curves(axes: Axes, curves: pd.DataFrame, published: pd.DataFrame) -> Handles:
    lines: Handles = {}
    keys: Handles = {}
    ours = dict(iter(curves.groupby(["method", "selection"], sort=False)))
    own, several_selections = own_curves(ours), set(curves["selection"]) != {"random"}

    def label_and_look(method: str, selection: str) -> tuple[str, dict[str, Any]]:
        label, look = line_look(method, selection, own)
        return label + f", {_NAMES.get(selection, selection)}" * several_selections, look

    for key, curve in ours.items():
        label, look = label_and_look(*key)
        at_ratio = curve.groupby("target_ratio")
        ratio, rho = at_ratio["ratio"].mean(), at_ratio["rho"]
        dot = "." if len(ratio) < 10 else ""
        (lines[label],) = axes.plot(ratio, rho.mean(), marker=dot, **look)
        if (trials := curve["trial"].nunique()) > 1:
            low, high = rho.quantile(0.05), rho.quantile(0.95)
            axes.fill_between(ratio, low, high, color=look["color"], alpha=0.2, lw=0)
            keys[f"middle 90 % of {trials} trials"] = band_key()
    edges = (curves["labeled"] / curves["ratio"]).max()
    for (method, selection), theirs in published.groupby(["method", "selection"], sort=False):
        # A user's curve is set beside all of the paper's that it could be compared with.
        rival = own and (method != "linegraph" if several_selections else selection == "random")
        if (method, selection) in ours or rival:
            label, look = label_and_look(method, selection)
            marker = _MARKERS.get(method) or _MARKERS.get(selection, "o")
            share, colour = theirs["labeled"] / edges, look["color"]
            points = axes.plot(
                share, theirs["rho"], marker, color=colour, mfc="none", ms=4, mew=0.8
            )
            lines.setdefault(label, points[0])
            keys["published (Jia et al., 2019)"] = Line2D(
                [], [], marker="o", ls="", color=style.BLACK, mfc="none", ms=4
            )
    return lines | keys
