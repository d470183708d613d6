"""A table whose rows have geometry, from whichever GIS format."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from edgeflow_cli.formats import roles
from edgeflow_cli.formats.extras import require_extra
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.table import Cells, Table, cell_text, cells
from edgeflow_cli.model.arrays import Floats

HEXADECIMAL = re.compile("0[01]0[0-6][0-9A-Fa-f]{38}")  # WKB, as PostGIS exports it


@dataclass(frozen=True)
class Layer:
    table: Table
    parts: list[list[Floats]]  # each row's lines, or its one point, or nothing
    crs: str | None
    ids: Cells | None = None  # the features' own, which are often only their row numbers
    heights: Floats | None = None  # rows × 2: of each one's first and last point, or NaN

    @property
    def has_points(self) -> bool:
        return any(len(parts[0]) == 1 for parts in self.parts if parts)

    def as_links(self) -> LinkTable:
        table, ids = self.table, [] if self.ids is None else list(map(cell_text, self.ids))
        counted = [list(map(str, range(first, first + len(ids)))) for first in (0, 1)]
        if all(ids) and ids not in counted and not roles.LINK_ID.matches(table.columns):
            table = replace(table, columns={"id": cells(ids)} | table.columns)
        return LinkTable(table, parts=self.parts, crs=self.crs, gis=True, heights=self.heights)

    def as_points(self) -> LinkTable:
        """The coordinates become the columns x and y, in place of any that the table had."""
        x, y = np.transpose([parts[0][0] if parts else [np.nan] * 2 for parts in self.parts])
        columns = {
            h: c
            for h, c in self.table.columns.items()
            if not roles.X.matches([h]) + roles.Y.matches([h])
        }
        if (
            self.ids is not None
            and not roles.NODE.matches(columns)
            and all(i is not None for i in self.ids)
        ):
            columns["id"] = self.ids
        return LinkTable(
            replace(self.table, columns=columns | {"x": x, "y": y}, typed=True), crs=self.crs
        )


def from_shapely(table: Table, geometries: Any, crs: str | None) -> Layer:
    shapely = require_extra("shapely", f"{table.origin}: its geometry")
    pieces, row = shapely.get_parts(geometries, return_index=True)
    points, piece = shapely.get_coordinates(pieces, return_index=True)
    # Points and lines have the type ids 0 to 2.
    if (bad := (shapely.get_type_id(pieces) > 2)).any():
        kind = pieces[bad.argmax()].geom_type
        raise table.error(
            row[bad.argmax()], f"a {kind} is no link or point. Give a layer of lines or of points."
        )
    if (bad := ~(np.abs(points) < 1e12).all(axis=1)).any():
        raise table.error(
            row[piece[bad.argmax()]], "a coordinate is not a finite number. Correct it."
        )
    parts: list[list[Floats]] = [[] for _ in range(len(table))]
    lines = np.split(points, np.cumsum(np.bincount(piece, minlength=len(pieces)))[:-1])
    for index, line in zip(row, lines, strict=False):
        parts[index] += [line] if len(line) else []
    levels, owner = shapely.get_coordinates(geometries, include_z=True, return_index=True)
    heights = np.full((len(table), 2), np.nan)
    heights[owner[::-1], 0], heights[owner, 1] = levels[::-1, 2], levels[:, 2]
    return Layer(table, parts, crs, heights=heights)


def from_wkt(table: Table, header: str, crs: str | None) -> Layer:
    """From a column of well-known text or binary, or of Shapely's objects."""
    shapely = require_extra("shapely", f"{table.origin}: the column '{header}'")
    geometries = table.columns[header].astype(object)
    binary = np.array(
        [
            isinstance(g, bytes) or bool(HEXADECIMAL.match(g) if isinstance(g, str) else 0)
            for g in geometries
        ],
        bool,
    )
    with np.errstate(all="ignore"), suppress(NotImplementedError):
        decoded = shapely.from_wkb(geometries[binary], on_invalid="ignore")
        geometries[binary] = np.where(shapely.is_missing(decoded), "?", decoded)
        crs = crs or next((f"EPSG:{code}" for code in shapely.get_srid(decoded) if code > 0), None)
    written = ~shapely.is_geometry(geometries)
    texts = replace(table, columns={header: geometries}).take(written).text(header)
    if (
        found := next((text for text in texts if text.upper().startswith("SRID=")), None)
    ) and not crs:
        crs = f"EPSG:{found[5:].partition(';')[0]}"  # as PostGIS writes it
    plain = np.array([text.rpartition(";")[2] or None for text in texts], dtype=object)
    # Nothing but a collection nests this deep, and the parser has no limit of its own.
    plain[[text.upper().count("COLLECTION") > 1 for text in texts]] = "?"
    with np.errstate(all="ignore"):
        try:
            geometries[written] = shapely.from_wkt(plain, on_invalid="ignore")
        except NotImplementedError:
            raise table.error(
                0, f"'{header}' holds curves. Export them as straight segments."
            ) from None
    if (bad := shapely.is_missing(geometries[written]) & (texts != "")).any():
        row = np.flatnonzero(written)[bad.argmax()]
        raise table.error(
            row,
            f"'{texts[bad.argmax()][:40]}' in '{header}' is not WKT. Write LINESTRING (x y, x y), "
            "or leave it blank.",
        )
    return from_shapely(table, geometries, crs)
