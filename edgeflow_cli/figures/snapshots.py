"""One estimate on a map (the paper's figure 3) or among its clusters (figure 10)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scipy.spatial import KDTree

from edgeflow_cli.errors import plural
from edgeflow_cli.figures import style
from edgeflow_cli.figures.drawing import Canvas, add_legend
from edgeflow_cli.figures.layout import Map
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.network import Network

_ZOOMED_NODES = 330
_CLUSTER_COLOURS = style.BLUE, style.ORANGE, style.GREEN, style.PURPLE, style.SKY, style.RED


def zoomed_map_figure(places: Map, flow: Floats, labeled: Mask, rho: float | None) -> Figure:
    figure = Figure(figsize=(7.2, 4.3))
    whole, zoomed = figure.subplots(1, 2, width_ratios=[1.1, 1])
    for axes, widest in (whole, 2.0), (zoomed, 3.2):
        canvas = Canvas.on(axes, places, widest)
        for edges, colour in (~labeled, style.INFERRED), (labeled, style.BLACK):
            canvas.flows(flow, edges, colour, np.abs(flow).max(), arrows=axes is zoomed)

    # Zoom where the nodes are most crowded.
    count = min(_ZOOMED_NODES, places.network.n)
    reaches = KDTree(places.points).query(places.points, [count], p=np.inf)[0].ravel()
    (x, y), reach = places.points[reaches.argmin()], reaches.min() or 1.0
    whole.add_patch(
        Rectangle((x - reach, y - reach), 2 * reach, 2 * reach, fill=False, ec=style.BLUE, zorder=5)
    )
    whole.set_title(f"{labeled.mean():.0%} of edges labelled; ρ = {rho or np.nan:.3f}")
    zoomed.set_aspect("equal", adjustable="box")
    zoomed.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach), xticks=[], yticks=[])
    zoomed.set_title("inside the blue box")
    zoomed.set_axis_on()
    zoomed.spines[:].set(visible=True, color=style.BLUE)
    add_legend(figure, {"labelled flow": (style.BLACK, 2), "inferred flow": (style.INFERRED, 2)})
    return figure


@dataclass(frozen=True)
class Clustering:
    places: Map
    flow: Floats
    labeled: Mask
    rho: float | None


def clusters_figure(panels: Mapping[str, Clustering]) -> Figure:
    figure = Figure(figsize=(4.2 * len(panels), 4.4))
    for index, (title, panel) in enumerate(panels.items(), start=1):
        canvas = Canvas.on(figure.add_subplot(1, len(panels), index), panel.places, 3.2)
        canvas.lines(~panel.labeled, style.FAINT, 0.4)
        colours = _cluster_colours(panel.places.network, panel.labeled)
        canvas.dots(7, c=colours, lw=0).set_zorder(1.9)
        scale = np.abs(panel.flow[panel.labeled]).max(initial=0)
        canvas.flows(panel.flow, panel.labeled, style.BLACK, scale, arrows=True)
        labels = plural(int(panel.labeled.sum()), "label")
        canvas.axes.set_title(f"{style.shorten(title)}: {labels}; ρ = {panel.rho or np.nan:.3f}")
    add_legend(figure, {"true flow on a labelled edge; dots are coloured by cluster": ("k", 2)})
    return figure


def _cluster_colours(network: Network, cut: Mask) -> list[str]:
    """Colour the pieces that the cuts leave, largest first, each unlike its neighbours."""
    cluster = Network(network.names, network.tail[~cut], network.head[~cut]).component
    touching = Network(range(cluster.max() + 1), cluster[network.tail], cluster[network.head])
    chosen = np.full(touching.n, -1)
    for rank, piece in enumerate(np.argsort(-np.bincount(cluster), kind="stable")):
        taken = chosen[touching.adjacency[[piece]].indices].tolist()
        chosen[piece] = min(np.roll(range(len(_CLUSTER_COLOURS)), -rank), key=taken.count)
    return [_CLUSTER_COLOURS[index] for index in chosen[cluster]]
