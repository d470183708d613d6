"""Where nodes go on a map: at their coordinates, or else by a layout of the network."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist

from edgeflow_cli.methods.linalg.hops import hops
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.geography import flattened
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.shapes import Shapes
from edgeflow_cli.model.survey import Survey

MAX_NAMED_NODES = 60
_PIVOTS = 100
_WORK = 3e7  # node-pivot pairs that the refinement of one layout may visit
_layouts = WeakKeyDictionary[Network, Floats]()  # the picture and the report share one


@dataclass(frozen=True)
class Map:
    network: Network
    points: Floats  # n × 2
    shapes: Shapes | None = None

    @classmethod
    def of_survey(cls, survey: Survey) -> "Map":
        return cls.with_points(survey, np.zeros((0, 2)))[0]

    @classmethod
    def with_points(cls, survey: Survey, points: Floats) -> tuple["Map", Floats]:
        """The map, and where on it some other points of the survey's coordinates go."""
        network, position, shapes = survey.network, survey.nodes.position, survey.links.shapes
        if position is None or np.isnan(position).all():
            return cls.of(network, None), points
        bends = points[:0] if shapes is None else shapes.points
        both = flattened(np.vstack([_fill_gaps(network, position), points, bends]))
        nodes, points, bends = np.split(both, [network.n, network.n + len(points)])
        return cls(network, nodes, shapes and replace(shapes, points=bends)), points

    @cached_property
    def courses(self) -> Shapes:
        """Each link's own shape, or else its chord."""
        chords = Shapes.straight(self.points[self.network.tail], self.points[self.network.head])
        return chords if self.shapes is None else self.shapes.or_else(chords)

    @property
    def lanes(self) -> Floats:
        """How many widths to its right each link must move, to lie beside those with its ends."""
        network = self.network
        ends = pd.Series(network.tail * np.int64(network.n) + network.head)
        nth, count = ends.groupby(ends).cumcount(), ends.groupby(ends).transform("size")
        return np.where(network.has_reverse, nth + 0.5, nth - (count - 1) / 2)

    @cached_property
    def lines(self) -> Shapes:
        """Each link's shape. Straight links between the same two nodes bow apart."""
        network, points, pair = self.network, self.points, self.network.pair
        low, high = np.sort([network.tail, network.head], axis=0)
        order, count = np.argsort(pair, kind="stable"), np.bincount(pair)
        lane = np.empty(network.m)
        lane[order] = np.arange(network.m) - np.repeat(np.cumsum(count) - (count + 1) / 2, count)
        across = (points[high] - points[low])[:, ::-1] * [1, -1]
        bow = across * (lane * np.minimum(0.14, 0.6 / count[pair]))[:, None]
        tail, head = points[network.tail], points[network.head]
        bends = 0.75 * tail + 0.25 * head + bow, 0.25 * tail + 0.75 * head + bow
        bowed = Shapes(np.stack([tail, *bends, head], axis=1).reshape(-1, 2), np.full(network.m, 4))
        if self.shapes is None:
            return bowed
        # A road's two directions share one shape, so each moves a little to its right.
        lines = self.courses
        gap = min(np.ptp(lines.points, axis=0).max() / 150, np.median(lines.lengths) / 15)
        return lines.shifted(gap * network.has_reverse)

    @classmethod
    def of(cls, network: Network, positions: Floats | None) -> "Map":
        if positions is None or np.isnan(positions).all():
            if network not in _layouts:
                _layouts[network] = _layout(network)
            return cls(network, _layouts[network])
        return cls(network, flattened(_fill_gaps(network, positions)))


def _fill_gaps(network: Network, positions: Floats) -> Floats:
    """Put each node that lacks coordinates among its neighbours."""
    placed = ~np.isnan(positions[:, 0])
    if placed.all():
        return positions
    centre = positions[placed].mean(axis=0)
    solve = Workspace(network).stiff_solver(np.ones(network.m), np.where(placed, 1e4, 1e-6))
    offsets = np.where(placed[:, None], positions - centre, 0)
    filled = np.column_stack([solve(1e4 * column) for column in offsets.T])
    return np.where(placed[:, None], positions, centre + filled)


def _layout(network: Network) -> Floats:
    """Lay out each component, and pack them on shelves, largest first."""
    sizes = np.bincount(network.component)
    members = np.split(np.argsort(network.component, kind="stable"), np.cumsum(sizes)[:-1])
    members.sort(key=len, reverse=True)
    points = np.zeros((network.n, 2))
    for rank, nodes in enumerate(members):
        if len(nodes) <= 3 or rank >= 100:  # too small to have a shape on the page
            turn = np.exp(2j * np.pi * np.arange(len(nodes)) / len(nodes)) * len(nodes) ** 0.5 / 3
            shape = np.column_stack([turn.real, turn.imag])
        else:
            work = _WORK * len(nodes) / network.n
            shape = _stress_layout(network.adjacency[nodes][:, nodes].sign(), work)
        points[nodes] = shape - shape.min(axis=0)
    boxes = np.array([points[nodes].max(axis=0) + 1.5 for nodes in members])
    width = max(float(boxes[:, 0].max()), math.sqrt(1.5 * boxes.prod(axis=1).sum()))
    x = top = height = 0.0
    for nodes, (box_width, box_height) in zip(members, boxes, strict=True):
        if x + box_width > width:
            x, top, height = 0.0, top - height, 0.0
        points[nodes] += [x, top - box_height]
        x, height = x + box_width, max(height, box_height)
    return points


def _stress_layout(adjacency: sparse.csr_array, work: float) -> Floats:
    """Pivot MDS, refined by sparse stress majorisation on the edges and the pivots."""
    n = adjacency.shape[0]
    count = min(n, _PIVOTS, max(10, 2_000_000 // n))
    apart, pivots, nearest = np.empty((count, n)), [], np.full(n, np.inf)
    for index in range(count):
        pivots.append(int(nearest.argmax()))
        apart[index] = hops(adjacency, pivots[-1])
        nearest = np.minimum(nearest, apart[index])
    squares = apart**2 - (apart**2).mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    points = squares.T @ np.linalg.eigh(squares @ squares.T)[1][:, :-3:-1]
    points /= ((points**2).sum(axis=0) + 1e-18) ** 0.25
    points *= apart[0].sum() / cdist(points[pivots[:1]], points).sum()
    points += 0.1 * np.random.default_rng(0).normal(size=(2, n)).T  # parts twin nodes

    # Each neighbour and pivot pulls a node to itself, and pushes it off by their due distance.
    rows, columns = adjacency.nonzero()
    weights = (apart > 1) * (n / count) ** 0.5 / np.maximum(apart, 1) ** 2
    total, pushes = weights.sum(axis=0) + np.bincount(rows, minlength=n), weights * apart
    for _ in range(min(300, int(work / apart.size))):
        push = pushes / (cdist(points[pivots], points) + 1e-9)
        pulled = (weights - push).T @ points[pivots] + push.sum(axis=0)[:, None] * points
        ends = points.take(columns, axis=0)
        gaps = points.take(rows, axis=0) - ends
        ends += gaps / np.sqrt(gaps**2 @ [[1], [1]] + 1e-18)
        pulled += np.column_stack([np.bincount(rows, axis, n) for axis in ends.T])
        points = 0.2 * points + 0.8 * pulled / total[:, None]
    return points
