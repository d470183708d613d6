"""Spectral coefficients of flows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from edgeflow_cli.figures import style
from edgeflow_cli.model.arrays import Floats

_RANK = "percentile of singular value"


def spectra_figure(panels: Mapping[str, pd.DataFrame]) -> Figure:
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(7.2, 2.7 * rows + 0.7))
    for index, (title, table) in enumerate(panels.items(), start=1):
        axes, rank = figure.add_subplot(rows, columns, index), table["percentile"]
        cyclic = 100 * (table["singular_value"] == 0).mean()
        axes.axvspan(0, cyclic, color="#EFEFEF", label="cycle space")
        axes.plot(rank, table["coefficient"], ".", ms=2, color=style.BLUE, label="this flow")
        axes.plot(rank, table["synthetic"], color=style.RED, label="synthetic, b / (σ + ε)")
        axes.set(title=style.shorten(title), xlim=(0, 100), yscale="log", ylim=(1e-4, 20))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set(xlabel=_RANK, ylabel="|coefficient|, normalised")
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, markerscale=4
    )
    return figure


def synthetic_figure(title: str, flow: Floats, profile: Floats | None) -> Figure:
    """The sizes of a synthetic flow, and its spectrum where an SVD gave one."""
    figure = Figure(figsize=(7.2, 3.2))
    figure.suptitle(f"Synthetic flow on {style.shorten(title)}")
    axes = figure.add_subplot(1, 1 if profile is None else 2, 1)
    axes.hist(flow, bins=50, color=style.BLUE)
    axes.set(xlabel="flow", ylabel="edges")
    if profile is not None:
        axes = figure.add_subplot(1, 2, 2)
        axes.plot(np.linspace(0, 100, len(profile)), profile, color=style.RED)
        axes.set(xlabel=_RANK, ylabel="spectral coefficient", xlim=(0, 100), ylim=(0, None))
    return figure
