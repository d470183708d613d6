"""The spread of the curves over many label draws."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from edgeflow_cli.figures import style
from edgeflow_cli.figures.curves import Handles, band_key, line_look, own_curves, panel_figure


def bands_figure(panels: Mapping[str, pd.DataFrame]) -> Figure:
    def draw(axes: Axes, table: pd.DataFrame) -> Handles:
        handles: Handles = {}
        own = own_curves((method, "random") for method in table["method"])
        for method, band in table.groupby("method", sort=False):
            label, look = line_look(method, "random", own)
            ratio, colour = band["target_ratio"], look["color"]
            axes.fill_between(
                ratio, band["rho_low"], band["rho_high"], color=colour, alpha=0.25, lw=0
            )
            (handles[label],) = axes.plot(ratio, band["rho_mean"], **look)
            axes.plot(ratio, band["rho_authors_draw"], ".", color=colour, ms=4)
        dot = Line2D([], [], marker=".", ls="", color=style.BLACK)
        return handles | {"middle 90 % of draws": band_key(), "the authors' draw": dot}

    return panel_figure(panels, draw, min(table["rho_low"].min() for table in panels.values()))
