"""Gives a table of lines its shapes and, if it names no end nodes, its nodes."""

import re
from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from edgeflow_cli.errors import EdgeflowError, InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.projection import LONGITUDE_LATITUDE, checked_crs
from edgeflow_cli.formats.readers.layer import HEXADECIMAL, Layer, from_wkt
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.table import cell_text
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.geography import looks_geographic, unwrapped
from edgeflow_cli.model.shapes import Shapes
from edgeflow_cli.model.survey import Survey

_WKT = re.compile(r"(?i)(SRID=\d+;)?\s*(MULTI)?(LINE|POINT|POLYGON|GEOMETRY|CIRCULAR|COMPOUND)")


def written_geometry(given: LinkTable) -> Layer | None:
    """The layer that a column of WKT, or of Shapely's objects, makes of a table."""
    for header in roles.GEOMETRY.matches(given.table.columns)[:1]:
        first = next(filter(cell_text, given.table.columns[header]), "")
        if (
            isinstance(first, bytes)
            or _WKT.match(text := cell_text(first))
            or HEXADECIMAL.match(text)
        ):
            given.table.note("geometry", header)
            return from_wkt(given.table, header, given.crs)
    return None


def with_shapes(given: LinkTable, crs: str | None, snap: float | None) -> LinkTable:
    named = all(role.matches(given.table.columns) for role in roles.ENDS)
    try:
        if given.parts is None and (layer := written_geometry(given)):
            if layer.has_points and not named:
                raise InputError(
                    f"{given.table.origin}: holds points, not links. Pass it as --nodes or "
                    "--counts."
                )
            given = (
                given
                if layer.has_points
                else replace(
                    given, parts=layer.parts, heights=layer.heights, crs=layer.crs, gis=True
                )
            )
    except EdgeflowError as error:
        if not named:
            raise
        warn(f"{error} Going on without the links' shapes.")
    own = checked_crs(given.crs, given.table.origin)
    given = replace(given, crs=own or crs)
    if given.parts is None:
        return given
    lines, points = given.parts, np.vstack([np.zeros((0, 2)), *chain.from_iterable(given.parts)])
    if given.crs is None and looks_geographic(points):
        given = replace(given, crs=LONGITUDE_LATITUDE)
    if given.crs == LONGITUDE_LATITUDE and unwrapped(points) is not points:
        lines = [[part + [360, 0] * (part[:, :1] < 0) for part in parts] for parts in lines]
        given = replace(given, parts=lines)
    if named:
        return replace(given, shapes=Shapes.of(list(map(_chained, lines))), parts=None)
    from edgeflow_cli.formats.joins.snapping import snapped  # slow to import

    return snapped(given, snap)


def oriented(survey: Survey) -> Survey:
    """Turns each shape to run from its link's tail, and places the nodes that have no position."""
    shapes, network, position = survey.links.shapes, survey.network, survey.nodes.position
    if shapes is None or not shapes.sizes.any():
        return survey.with_links(shapes=None)
    drawn = np.flatnonzero(shapes.sizes)
    tips = shapes.points[np.array([shapes.starts, shapes.starts + shapes.sizes - 1])[:, drawn]]
    nodes = np.array([network.tail[drawn], network.head[drawn]])
    # A node is where most of its links' tips are, whichever way each was drawn.
    spot = np.unique(tips @ [1, 1j], return_inverse=True)[1].reshape(2, -1)
    claims = np.array([nodes * spot.size + spot, nodes * spot.size + spot[::-1]])
    _, claim, votes = np.unique(claims, return_inverse=True, return_counts=True)
    along, against = votes[claim.reshape(claims.shape)].sum(axis=1)
    backwards = against > along
    if position is not None:
        gaps = [np.hypot(*(position[nodes] - ends).T).sum(axis=1) for ends in (tips, tips[::-1])]
        if pd.Series(np.fmin(*gaps)).dropna().median() > 2 * np.ptp(shapes.points, axis=0).max():
            warn(
                f"{survey.origin}: the nodes' positions are far from their lines, so are not used. "
                "If they are in another CRS, give it with --crs."
            )
            position = None
        else:
            backwards = np.where(np.isnan(gaps[0]), backwards, gaps[1] < gaps[0])
    flipped = np.zeros(network.m, dtype=bool)
    flipped[drawn] = backwards
    from_tips = np.full((network.n, 2), np.nan)
    from_tips[nodes] = np.where(backwards[:, None], tips[::-1], tips)
    position = from_tips if position is None else np.where(np.isnan(position), from_tips, position)
    return survey.with_links(shapes=shapes.take(np.arange(network.m), flipped)).with_nodes(
        position=position
    )


def _chained(parts: list[Floats]) -> Floats:
    """One line through all the parts, each turned to start near where the last one ended."""
    joined = parts[:1]
    for part in parts[1:]:
        gaps = np.hypot(*(part[[0, -1]] - joined[-1][-1]).T)
        joined.append(part[::-1] if gaps[1] < gaps[0] else part)
    return np.vstack([np.zeros((0, 2)), *joined])
