"""Makes a network of bare lines, by joining those that touch.

Ends that lie together become a node. An end on another line's side splits that line. Lines that
only cross are not joined, since one may be a bridge; nor are those that meet at different heights.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from edgeflow_cli.errors import plural, warn
from edgeflow_cli.formats import limits, roles
from edgeflow_cli.formats.extras import require_extra
from edgeflow_cli.formats.projection import Plane
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.table import Table, cells
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.shapes import Shapes

# In metres: above the rounding of a degree to seven decimals, and below the 3 cm by which two of
# ky4's dead ends miss pipes that they do not join.
DEFAULT_SNAP = 0.02
_NEAR_MISS = 5.0  # metres, or five times the snap
_CLEARANCE = 3.0  # metres of height between a bridge and the road below
_AT_GRADE = "", "0", "no", "n", "f", "false", "none"


def snapped(given: LinkTable, snap: float | None) -> LinkTable:
    """A row that becomes several links keeps its flow on the longest; the others go last."""
    table, parts, snap = given.table, given.parts or [], DEFAULT_SNAP if snap is None else snap
    shapely = require_extra("shapely", f"{table.origin}: joining its lines")
    if (blank := np.array([not lines for lines in parts], dtype=bool)).any():
        raise table.error(
            blank.argmax(), "has no geometry and no end nodes. Draw it, or remove it."
        )
    row = np.repeat(np.arange(len(parts)), [len(lines) for lines in parts])
    drawn = Shapes.of([line for lines in parts for line in lines])
    metres = replace(drawn, points=Plane.about(drawn.points, given.crs).of(drawn.points))
    if np.isnan(metres.points).any():
        raise table.error(
            0, "some coordinates do not fit the layer's CRS. Correct the CRS in your GIS."
        )
    lines = shapely.linestrings(metres.points, indices=metres.owner)
    tips, joined_node = _nodes(table, metres, snap)
    node = _grade_separated(joined_node, _heights(given, row))
    first_tip = np.unique(node, return_index=True)[1]
    tree = shapely.STRtree(lines)
    spots = shapely.points(tips[first_tip])
    ends = node.reshape(2, -1)

    touching, line = tree.query(spots, "dwithin", max(snap, 1e-9))
    level = _levels(table)[row]
    at_level = np.isin(touching * (level.max() + 1) + level[line], ends * (level.max() + 1) + level)
    # A bridge's node and the one below it share a spot.
    spot = joined_node[first_tip]
    splits = (spot[ends[:, line]] != spot[touching]).all(axis=0) & at_level
    touching, line = touching[splits], line[splits]
    along = shapely.line_locate_point(lines[line], spots[touching])
    owner, start, stop, tail, head = _pieces(metres.lengths, ends, line, along, touching)
    shapes = _cut(drawn, metres, owner, start, stop)
    network = Network(range(len(spots)), tail, head)
    _report(
        table,
        network,
        _near_misses(shapely, tree, spots, network, ends, snap),
        drawn.points[_tip_index(drawn)][first_tip],
        snap,
    )

    rows, lengths = row[owner], stop - start
    longest = np.lexsort((-lengths, rows))[np.searchsorted(np.sort(rows), np.arange(len(table)))]
    order = np.append(longest, np.setdiff1d(np.arange(len(rows)), longest))
    links = replace(given, parts=None, heights=None).take(rows[order])
    share = (lengths / np.maximum(np.bincount(rows, lengths), 1e-300)[rows])[order]
    names = {"source": cells(map(str, tail[order] + 1)), "target": cells(map(str, head[order] + 1))}
    others = {
        f"input_{h}" if roles.SOURCE.matches([h]) + roles.TARGET.matches([h]) else h: c
        for h, c in links.table.columns.items()
    }
    joined = replace(links.table, columns=names | others)
    return replace(
        links, table=_prorated(joined, share), shapes=shapes.take(order), joined=len(table)
    )


def _tip_index(shapes: Shapes) -> Ints:
    return np.append(shapes.starts, shapes.starts + shapes.sizes - 1)


def _nodes(table: Table, metres: Shapes, snap: float) -> tuple[Floats, Ints]:
    """Every line's first point, then every line's last; and the node that each belongs to."""
    tips = metres.points[_tip_index(metres)]
    spots, spot = np.unique(tips @ [1, 1j], return_inverse=True)
    tree = KDTree(np.column_stack([spots.real, spots.imag]))
    crowd = tree.query_ball_point(tree.data[:: 1 + tree.n // 1000], snap, return_length=True).mean()
    if crowd > limits.ENDS_IN_A_SNAP:
        raise table.error(
            0,
            f"about {crowd:,.0f} line ends lie within {snap:g} of each. Lower --snap, or give the "
            "layer's --crs.",
        )
    node = Network(range(tree.n), *tree.query_pairs(snap, output_type="ndarray").T).component[spot]
    first = np.unique(node.reshape(2, -1).T.ravel(), return_index=True)[1]
    return tips, np.argsort(np.argsort(first))[node]  # numbered as they appear


def _heights(given: LinkTable, row: Ints) -> Floats:
    """Of every line's first point, then of every line's last; NaN where unknown."""
    table, heights = given.table, given.heights
    if all(headers := [table.find(role) for role in roles.Z_LEVELS]):
        heights = 2 * _CLEARANCE * np.column_stack([table.numbers(str(h)) for h in headers])
    if heights is None:
        return np.full(2 * len(row), np.nan)
    outer = np.array([np.diff(row, prepend=-1), np.diff(row, append=len(table))]) > 0
    return np.where(outer, heights[row].T, np.nan).ravel()


def _grade_separated(node: Ints, heights: Floats) -> Ints:
    """Parts a node where lines pass through it at different heights, two or more at each."""
    order = np.lexsort((heights, node))
    opens = np.append(True, (np.diff(node[order]) > 0) | (np.diff(heights[order]) > _CLEARANCE))
    deck = np.empty_like(node)
    deck[order] = opens.cumsum() - 1
    unsure = np.bincount(node, (np.bincount(deck)[deck] < 2) | np.isnan(heights)) > 0
    parted = np.where(unsure[node], deck[order][np.searchsorted(node[order], node)], deck)
    return np.unique(parted, return_inverse=True)[1]


def _levels(table: Table) -> Ints:
    """The same number for rows at the same height, by their bridge, tunnel and layer columns."""
    marks = np.full(len(table), "", dtype=object)
    for header in table.columns:
        if roles.LEVEL.matches([header]):
            marks += cells(
                f"{header}={cell};" * (cell.lower() not in _AT_GRADE) for cell in table.text(header)
            )
    return np.unique(marks, return_inverse=True)[1]


def _pieces(
    lengths: Floats, ends: Ints, line: Ints, along: Floats, node: Ints
) -> tuple[Ints, Floats, Floats, Ints, Ints]:
    """Each piece's line, its start and stop along that line, and its two nodes."""
    each = np.arange(len(lengths))
    owner, at = np.concatenate([each, line, each]), np.concatenate([0 * lengths, along, lengths])
    order = np.lexsort((at, owner))
    owner, at, nodes = owner[order], at[order], np.concatenate([ends[0], node, ends[1]])[order]
    first = np.flatnonzero(owner[:-1] == owner[1:])
    return owner[first], at[first], at[first + 1], nodes[first], nodes[first + 1]


def _cut(drawn: Shapes, metres: Shapes, owner: Ints, start: Floats, stop: Floats) -> Shapes:
    lines, distances = drawn.lines(), np.split(metres.distances, metres.starts[1:])
    whole, pieces = np.bincount(owner) == 1, []
    for line, first, last in zip(owner, start, stop, strict=True):
        points, at = lines[line], distances[line]
        if not whole[line]:
            stations = np.concatenate([[first], at[(first < at) & (at < last)], [last]])
            points = np.column_stack([np.interp(stations, at, axis) for axis in points.T])
        pieces.append(points)
    return Shapes.of(pieces)


def _prorated(table: Table, share: Floats) -> Table:
    """A piece has its share of its row's length and travel time."""
    columns, split = dict(table.columns), np.abs(share - 1) > 1e-9
    for header in roles.LENGTH.matches(columns) + roles.FREE_FLOW_TIME.matches(columns):
        if split.any() and (numbers := table.attribute(header).numbers) is not None:
            parts = (
                numbers * share
                if table.typed
                else [
                    f"{x:.6g}".replace(".", table.decimal or ".").replace("nan", "")
                    for x in numbers * share
                ]
            )
            columns[header] = np.where(split, np.array(parts, dtype=object), columns[header])
    return replace(table, columns=columns)


def _near_misses(
    shapely: Any, tree: Any, spots: Any, network: Network, ends: Ints, snap: float
) -> tuple[Ints, Floats]:
    """The loose ends that stop just short of a line that theirs does not meet, and by how much."""
    loose = np.flatnonzero(network.degree == 1)
    index, line = tree.query(spots[loose], "dwithin", max(_NEAR_MISS, 5 * snap))
    node = loose[index]
    neighbour = network.adjacency.indices[network.adjacency.indptr[loose[index]]]
    gaps = shapely.distance(spots[node], tree.geometries[line])
    strangers: Mask = ((ends[:, line] != node) & (ends[:, line] != neighbour)).all(axis=0)
    strangers &= (gaps > snap) & (shapely.distance(spots[neighbour], tree.geometries[line]) > snap)
    order = np.flatnonzero(strangers)[np.argsort(gaps[strangers], kind="stable")]
    nearest = np.sort(np.unique(node[order], return_index=True)[1])
    return node[order[nearest]], gaps[order[nearest]]


def _report(
    table: Table, network: Network, misses: tuple[Ints, Floats], places: Floats, snap: float
) -> None:
    (nodes, gaps), sizes = misses, np.bincount(network.component[network.tail])
    if len(sizes) == 1 and not len(nodes):
        return
    parts = plural(len(sizes), "separate part")
    said = f"{table.origin}: joined within {snap:g} m, the lines make {parts}"
    said += (
        f", the largest with {sizes.max():,} of the {network.m:,} links" * (len(sizes) > 1) + "."
    )
    if len(nodes):
        x, y = places[nodes[0]]
        said += (
            f" There {'is' if len(nodes) == 1 else 'are'} {plural(len(nodes), 'near miss')}, where "
            f"a loose end stops short of a line: the nearest by {gaps[0]:.2g} m at ({x:.9g}, "
            f"{y:.9g})"
        )
        said += f", and the farthest by {gaps[-1]:.2g} m" * (len(nodes) > 1)
        said += ". A larger --snap would join them."
    warn(said)
