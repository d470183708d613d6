"""The paper's two explanatory figures, computed on small graphs of our own."""

import numpy as np
from matplotlib.figure import Figure

from edgeflow_cli.figures import style
from edgeflow_cli.figures.drawing import Canvas, add_legend
from edgeflow_cli.figures.layout import Map
from edgeflow_cli.methods.estimators.paper import flowssl
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.flows.spectrum import singular_basis
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Settings
from edgeflow_cli.model.network import Network

_LADDER = Map(
    Network.from_edges([0, 0, 1, 1, 2, 3, 3, 4, 5, 6, 4], [1, 2, 2, 3, 4, 4, 5, 6, 7, 7, 5]),
    np.array([[0, 1], [1, 2], [1, 0], [2.6, 2], [2.6, 0], [4.2, 2], [4.2, 0], [5.2, 1]]),
)
_KITE = Map(
    Network.from_edges([0, 0, 1, 2, 3, 3, 4, 5], [1, 2, 2, 3, 4, 5, 6, 6]),
    np.array([[-0.8, 4.8], [0.8, 4.8], [0, 3.6], [0, 2.3], [-0.9, 1.15], [0.9, 1.15], [0, 0]]),
)


def labels_and_flows_figure() -> Figure:
    """Figure 1: smooth labels on vertices, and conserved flows on edges, from a few of each."""
    network, points = _LADDER.network, _LADDER.points
    figure = Figure(figsize=(7.2, 2.4))
    left, right = (Canvas.on(axes, _LADDER, 5) for axes in figure.subplots(1, 2))

    given, values = np.isin(range(network.n), [0, 7]), np.linspace(-1, 1, network.n)
    pinned = 1e9 * given
    labels = Workspace(network).solver(np.ones(network.m), pinned)(pinned * values)
    left.lines(np.arange(network.m), style.FAINT, 1.5)
    rims = np.where(given, style.BLACK, style.INFERRED)
    left.dots(520, c=labels, cmap="PuOr", vmin=-2.5, vmax=2.5, ec=rims, lw=2)
    for (x, y), label in zip(points, labels, strict=True):
        left.axes.text(x, y, f"{label:.1f}", ha="center", va="center", size=8)
    left.axes.set_title("Vertex labels: neighbours are alike")

    readings = np.full(network.m, np.nan)
    readings[[0, 3, 6, 8]] = 2, 3, 1, 2
    evidence = Evidence(readings)
    flow = flowssl(Workspace(network), evidence, Settings()).flow
    right.flows(flow, evidence.measured, style.BLACK, 4)
    right.flows(flow, ~evidence.measured, style.INFERRED, 4)
    right.dots(90)
    for middle, heading, size in zip(right.middles, right.headings, np.abs(flow), strict=True):
        aside = 0.3 * np.array([heading.imag, -heading.real])
        aside *= np.sign(aside @ (middle - [2.5, 1]))  # outwards
        x, y = middle + aside
        right.axes.text(x, y, f"{size:.1f}", ha="center", va="center", size=8)
    right.axes.set_title("Edge flows: what enters a vertex leaves it")
    add_legend(figure, {"labelled": (style.BLACK, 2), "inferred": (style.INFERRED, 2)})
    return figure


def singular_vectors_figure() -> Figure:
    """Figure 2: left singular vectors, singular values and right singular vectors of B."""
    network, everywhere = _KITE.network, np.ones(_KITE.network.m, dtype=bool)
    left, values, right = singular_basis(network)
    figure = Figure(figsize=(7.2, 5.2))
    cells = figure.add_gridspec(3, network.m, height_ratios=[2, 1, 2])
    for index in range(network.m):
        if index < network.n:
            top = Canvas.on(figure.add_subplot(cells[0, index]), _KITE)
            top.lines(everywhere, style.FAINT, 1)
            dots = top.dots(70, c=left[:, index], cmap="RdBu_r", vmin=-0.8, vmax=0.8)
            top.axes.set_title(f"u{chr(0x2081 + index)}")
            top.axes.margins(0.2, 0.08)
        bottom = Canvas.on(figure.add_subplot(cells[2, index]), _KITE, 4)
        colour = style.BLUE if values[index] else style.GREEN
        bottom.flows(right[index], everywhere, colour, np.abs(right).max())
        bottom.dots(14)
        bottom.axes.set_title(f"v{chr(0x2081 + index)}")
        bottom.axes.margins(0.2, 0.08)
    key = figure.add_subplot(cells[0, -1])
    key.set_axis_off()
    figure.colorbar(dots, cax=key.inset_axes((0.1, 0.1, 0.15, 0.8)), ticks=[-0.5, 0, 0.5])
    middle = figure.add_subplot(cells[1, :])
    middle.bar_label(middle.bar(range(network.m), values, 0.3, color=style.GREY), fmt="σ = %.2f")
    middle.set(xlim=(-0.45, network.m - 0.55), ylim=(0, 1.25 * values[0]), xticks=[], yticks=[])
    middle.spines["left"].set_visible(False)
    add_legend(figure, {"cut space": (style.BLUE, 2), "cycle space": (style.GREEN, 2)})
    return figure
