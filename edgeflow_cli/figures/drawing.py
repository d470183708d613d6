"""Edges, arrows and nodes on a map, at any size of network."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D

from edgeflow_cli.figures import style
from edgeflow_cli.figures.layout import Map
from edgeflow_cli.model.arrays import Floats, Ints, Mask

_BACKING = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 0.8}
MAX_NAMED_NODES = 60
MAX_ARROWS = 400
MAX_LINES = 150_000


@dataclass(frozen=True)
class Canvas:
    """A map on a pair of axes. `widest` is the line width, in points, of the largest flow."""

    axes: Axes
    places: Map
    widest: float

    @classmethod
    def on(
        cls, axes: Axes, places: Map, widest: float | None = None, thinning: float = 1
    ) -> "Canvas":
        axes.update_datalim(places.points)
        axes.margins(0.08 if places.network.n <= MAX_NAMED_NODES else 0.02)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
        return cls(
            axes, places, widest or thinning * float(np.clip(22 / places.network.m**0.25, 1.6, 6))
        )

    @property
    def figure(self) -> Figure:
        return cast(Figure, self.axes.figure)

    @property
    def middles(self) -> Floats:
        return self.paths[:, 1:3].mean(axis=1)

    @cached_property
    def paths(self) -> Floats:
        """Each edge as tail, bend, bend, head. Edges between the same nodes bow apart."""
        network, points = self.places.network, self.places.points
        low, high = np.sort([network.tail, network.head], axis=0)
        pair = np.unique(low * np.int64(network.n) + high, return_inverse=True)[1]
        order, count = np.argsort(pair, kind="stable"), np.bincount(pair)
        lane = np.empty(network.m)
        lane[order] = np.arange(network.m) - np.repeat(np.cumsum(count) - (count + 1) / 2, count)
        across = (points[high] - points[low])[:, ::-1] * [1, -1]
        bow = across * (lane * np.minimum(0.14, 0.6 / count[pair]))[:, None]
        tail, head = points[network.tail], points[network.head]
        bends = 0.75 * tail + 0.25 * head + bow, 0.25 * tail + 0.75 * head + bow
        return np.stack([tail, *bends, head], axis=1)

    def lines(self, edges: Mask | Ints, colour: str, widths: Floats | float) -> None:
        paths = self.paths[edges]
        widths = np.broadcast_to(widths, len(paths))
        if len(paths) > MAX_LINES:  # more would only be a blot, so keep the widest
            kept = np.lexsort((np.random.default_rng(0).random(len(paths)), widths))[-MAX_LINES:]
            paths, widths = paths[kept], widths[kept]
        lines = LineCollection(list(paths), colors=colour, linewidths=widths, capstyle="round")
        lines.set_rasterized(len(paths) > 20_000)
        self.axes.add_collection(lines)

    def flows(
        self, flow: Floats, edges: Mask, colour: str, scale: float, arrows: bool | None = None
    ) -> None:
        """Width in proportion to size, up to `widest` at `scale`, with a hairline at zero."""
        widths = self.widest * (0.07 + 0.93 * np.minimum(np.abs(flow[edges]) / (scale or 1), 1))
        self.lines(edges, colour, widths)
        if arrows if arrows is not None else self.places.network.m <= MAX_ARROWS:
            moving = np.abs(flow[edges]) > 1e-3 * scale
            paths, sign = self.paths[edges][moving], np.sign(flow[edges][moving])
            self._arrowheads(paths, sign, self.widest * 0.3 + widths[moving] * 0.9, colour)

    def dots(self, area: float, **look: Any) -> PathCollection:
        """A dot on each node; white, unless `look` says otherwise."""
        x, y = self.places.points.T
        return self.axes.scatter(x, y, area, zorder=3, **({"c": "white", "ec": style.GREY} | look))

    def nodes(self) -> None:
        """Dots with names, if there are few enough to read."""
        if self.places.network.n > MAX_NAMED_NODES:
            return
        self.dots(36)
        for name, point in zip(self.places.network.names, self.places.points, strict=True):
            text = style.shorten(name, 20)
            self.axes.annotate(
                text, point, (5, 5), textcoords="offset points", size=8, bbox=_BACKING, zorder=4
            )

    def write(self, edges: Ints, texts: Sequence[str]) -> None:
        """Put a short text beside each edge, on the side to which it bows."""
        for path, text in zip(self.paths[edges], texts, strict=True):
            tail, bend, other_bend, head = path @ [1, 1j]
            middle, aside = (bend + other_bend) / 2, bend + other_bend - tail - head
            straight = abs(aside) <= 1e-6 * abs(head - tail)
            offset = 12 * np.exp(1j * np.angle(1j * (tail - head) if straight else aside))
            self.axes.annotate(
                text,
                (middle.real, middle.imag),
                (offset.real, offset.imag),
                textcoords="offset points",
                ha="center",
                va="center",
                size=8,
                color=style.BLUE,
                bbox=_BACKING,
                zorder=5,
            )

    def _arrowheads(self, paths: Floats, sign: Floats, sizes: Floats, colour: str) -> None:
        heading = sign * np.exp(1j * np.angle((paths[:, 3] - paths[:, 0]) @ [1, 1j]))
        corners = np.outer(heading * sizes, [1.2, -0.9 + 1j, -0.9 - 1j])
        heads = PolyCollection(
            list(np.stack([corners.real, corners.imag], axis=2)),
            offsets=paths[:, 1:3].mean(axis=1),
            offset_transform=self.axes.transData,
            transform=Affine2D().scale(1 / 72) + self.axes.figure.dpi_scale_trans,
            facecolors=colour,
            linewidths=0,
            zorder=2,
        )
        self.axes.add_collection(heads, autolim=False)


def add_legend(figure: Figure, entries: dict[str, tuple[str, float]]) -> None:
    """A row of lines under the figure; each label gives a colour and a width."""
    handles = [Line2D([], [], color=colour, lw=width) for colour, width in entries.values()]
    figure.legend(handles, entries.keys(), loc="outside lower center", ncols=min(len(entries), 5))
