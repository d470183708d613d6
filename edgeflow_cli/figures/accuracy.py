"""`auto` against the paper's methods."""

import pandas as pd
from matplotlib.figure import Figure

from edgeflow_cli.figures import style

_LINES = {
    ("flowssl", "random"): ("FlowSSL, random labels", style.BLUE, "o-"),
    ("flowssl", "rb"): ("FlowSSL, bisection", style.RED, "v-"),
    ("auto", "random"): ("auto, random labels", style.PURPLE, "D-"),
    ("auto", "auto at once"): ("auto, placed at once", style.GREEN, "^-"),
    ("auto", "auto"): ("auto, placed in rounds", style.BLACK, "*-"),
}


def accuracy_figure(cells: pd.DataFrame) -> Figure:
    """One panel per dataset, those with placements first. The last cell holds the legend."""
    names = cells["dataset"].value_counts(sort=False).sort_values(ascending=False, kind="stable")
    figure = Figure(figsize=(10, 7))
    panels = figure.subplots(len(names) // 4 + 1, 4, sharey=True, squeeze=False).ravel()
    for axes, name in zip(panels, names.index, strict=False):
        for key, curve in cells[cells["dataset"] == name].groupby(["method", "selection"]):
            if key in _LINES:
                label, colour, look = _LINES[key]
                axes.plot(100 * curve["ratio"], curve["rho"], look, color=colour, ms=5, label=label)
        axes.set(title=name, xticks=100 * cells["ratio"].unique())
        axes.grid()
    panels[0].set_ylim(min(cells["rho"].min(), 0) - 0.05, 1.03)
    for axes in panels[len(names) :]:
        axes.set_axis_off()
    panels[-1].legend(*panels[0].get_legend_handles_labels(), loc="center")
    figure.supxlabel("% of edges labelled")
    figure.supylabel("mean correlation ρ on the unlabelled edges")
    return figure
