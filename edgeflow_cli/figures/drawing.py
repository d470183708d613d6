"""Edges, arrows and nodes on a map, at any size of network."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from edgeflow_cli.figures import style
from edgeflow_cli.figures.layout import MAX_NAMED_NODES, Map
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.shapes import Shapes

_BACKING = {"fc": "white", "ec": "none", "alpha": 0.8, "pad": 0.8}
MAX_ARROWS = 400
MAX_LINES = 150_000
_DRAWN_SINGLY, _BUNDLE = 5000, 200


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
        axes.update_datalim(places.lines.points)
        axes.margins(0.08 if places.network.n <= MAX_NAMED_NODES else 0.02)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
        return cls(
            axes, places, widest or thinning * float(np.clip(22 / places.network.m**0.25, 1.6, 6))
        )

    @property
    def figure(self) -> Figure:
        return cast(Figure, self.axes.figure)

    @cached_property
    def middles(self) -> Floats:
        return self.places.lines.middles()[0]

    @cached_property
    def headings(self) -> np.ndarray:
        """Each edge's direction at its middle, as a unit complex number."""
        return np.exp(1j * np.angle(self.places.lines.middles()[1] @ [1, 1j]))

    def lines(self, edges: Mask | Ints, colour: str, widths: Floats | float) -> None:
        paths = np.arange(self.places.network.m)[edges]
        widths = np.broadcast_to(widths, len(paths))
        if len(paths) > MAX_LINES:  # more would only be a blot, so keep the widest
            kept = np.lexsort((np.random.default_rng(0).random(len(paths)), widths))[-MAX_LINES:]
            paths, widths = paths[kept], widths[kept]
        look: dict[str, Any] = {"capstyle": "round", "zorder": 2}
        shapes = self.places.lines
        if len(paths) <= _DRAWN_SINGLY:
            courses = shapes.take(paths).lines()
            lines: Collection = LineCollection(courses, colors=colour, linewidths=widths, **look)
        else:
            bundles, shared = zip(*_bundles(shapes, paths, widths), strict=True)
            lines = PathCollection(bundles, fc="none", ec=colour, linewidths=shared, **look)
        lines.set_rasterized(len(paths) > 20_000)
        self.axes.add_collection(lines, autolim=False)

    def flows(
        self, flow: Floats, edges: Mask, colour: str, scale: float, arrows: bool | None = None
    ) -> None:
        """Width in proportion to size, up to `widest` at `scale`, with a hairline at zero."""
        self.lines(edges, colour, self._widths(flow[edges], scale))
        if arrows if arrows is not None else self.places.network.m <= MAX_ARROWS:
            self.arrows(flow, edges, colour, scale)

    def arrows(self, flow: Floats, edges: Mask, colour: str, scale: float) -> None:
        shown = np.flatnonzero(edges & (np.abs(flow) > 1e-3 * scale))
        sizes = self.widest * 0.3 + self._widths(flow[shown], scale) * 0.9
        self._arrowheads(shown, np.sign(flow[shown]), sizes, colour)

    def _widths(self, flow: Floats, scale: float) -> Floats:
        return self.widest * (0.07 + 0.93 * np.minimum(np.abs(flow) / (scale or 1), 1))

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
        network, points = self.places.network, self.places.points @ [1, 1j]
        right = -1j * self.headings[edges]
        chords = (points[network.tail[edges]] + points[network.head[edges]]) / 2
        aside = (self.middles[edges] @ [1, 1j] - chords) / right
        side = np.where(aside.real < -1e-9 * np.ptp(np.abs(points)), -1, 1)
        self.label(self.middles[edges], texts, 12 * right * side)

    def label(self, points: Floats, texts: Sequence[str], offsets: np.ndarray) -> None:
        """`offsets` are complex, in points."""
        for point, text, offset in zip(points, texts, offsets, strict=True):
            self.axes.annotate(
                text,
                point,
                (offset.real, offset.imag),
                textcoords="offset points",
                ha="center",
                va="center",
                size=8,
                color=style.BLUE,
                bbox=_BACKING,
                zorder=5,
            )

    def _arrowheads(self, edges: Ints, sign: Floats, sizes: Floats, colour: str) -> None:
        heading = sign * self.headings[edges]
        corners = np.outer(heading * sizes, [1.2, -0.9 + 1j, -0.9 - 1j])
        heads = PolyCollection(
            list(np.stack([corners.real, corners.imag], axis=2)),
            offsets=self.middles[edges],
            offset_transform=self.axes.transData,
            transform=Affine2D().scale(1 / 72) + self.axes.figure.dpi_scale_trans,
            facecolors=colour,
            linewidths=0,
            zorder=2,
        )
        self.axes.add_collection(heads, autolim=False)


def _bundles(shapes: Shapes, edges: Ints, widths: Floats) -> Iterator[tuple[Path, float]]:
    """Lines of one width, to a twentieth of a point, as one path: matplotlib pays by the path."""
    widths = np.round(20 * widths) / 20
    for width in np.unique(widths):
        alike = edges[widths == width]
        for part in map(shapes.take, np.array_split(alike, 1 + len(alike) // _BUNDLE)):
            codes = np.full(len(part.points), Path.LINETO)
            codes[part.starts] = Path.MOVETO
            yield Path(part.points, codes), width


def add_legend(figure: Figure, entries: dict[str, tuple[str, float]]) -> None:
    """A row of lines under the figure; each label gives a colour and a width."""
    handles = [Line2D([], [], color=colour, lw=width) for colour, width in entries.values()]
    columns = min(len(entries), int(figure.get_figwidth() / 2.1))  # in inches, for a long label
    figure.legend(handles, entries.keys(), loc="outside lower center", ncols=columns)
