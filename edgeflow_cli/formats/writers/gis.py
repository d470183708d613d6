"""Links with their results, as GIS features."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import EdgeflowError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.extras import require_extra
from edgeflow_cli.formats.projection import in_degrees
from edgeflow_cli.formats.scratch import scratch
from edgeflow_cli.formats.text.table import cell_text
from edgeflow_cli.formats.writers.output import compact_json, plain_values
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.shapes import Shapes
from edgeflow_cli.process import muted


@dataclass(frozen=True)
class Geometry:
    """A line for each row of a result."""

    shapes: Shapes
    crs: str | None
    numbers: Mapping[str, Floats]  # the result's columns of text that are numbers
    from_gis: bool

    def geojson(self, table: pd.DataFrame) -> bytes:
        """In longitude and latitude if the CRS is known, and otherwise as given."""
        shapes, degrees = self.shapes, None
        try:
            if (degrees := in_degrees(shapes.points, self.crs)) is not None:
                shapes = replace(
                    shapes, points=degrees if degrees is shapes.points else degrees.round(8)
                )
            elif self.crs:
                warn("the coordinates do not fit their CRS, so the GeoJSON keeps them as they are.")
        except EdgeflowError as error:
            warn(f"the GeoJSON is not in longitude and latitude: {error}")
        typed = self._typed(table)
        names = list(typed)
        rows = zip(*(plain_values(typed[name]) for name in names), strict=True)
        crossing = degrees is not None and np.abs(shapes.points[:, 0]).max(initial=0) > 170
        features = [
            {
                "type": "Feature",
                "geometry": _line(line, crossing),
                "properties": dict(zip(names, row, strict=True)),
            }
            for row, line in zip(rows, shapes.lines(), strict=True)
        ]
        return compact_json({"type": "FeatureCollection", "features": features}) + b"\n"

    def frame(self, table: pd.DataFrame) -> Any:
        geopandas, shapely = (
            require_extra(name, "a GeoDataFrame") for name in ("geopandas", "shapely")
        )
        lines = np.full(len(table), None)
        shapely.linestrings(self.shapes.points, indices=self.shapes.owner, out=lines)
        return geopandas.GeoDataFrame(self._typed(table), geometry=lines, crs=self.crs)

    def geopackage(self, table: pd.DataFrame, layer: str) -> bytes:
        frame = self.frame(table)
        for name in frame.select_dtypes(
            include=object, exclude="str" if int(pd.__version__[0]) > 2 else None
        ):
            frame[name] = [cell_text(value) or None for value in frame[name]]
        # A GeoPackage keeps the name fid for itself, and ignores case.
        names = pd.Series(["fid", "geom", *frame.columns]).str.lower()
        copy = names.groupby(names).cumcount()[2:]
        frame.columns = [
            f"{name}_{n}" if n else name for name, n in zip(frame.columns, copy, strict=True)
        ]
        with scratch(RuntimeError) as folder, muted():  # pyogrio's errors are of that kind
            frame.to_file(path := folder / "links.gpkg", layer=layer, index=False, engine="pyogrio")
            return path.read_bytes()

    def _typed(self, table: pd.DataFrame) -> pd.DataFrame:
        typed = table.drop(columns=roles.GEOMETRY.matches(table.columns))
        for name, numbers in self.numbers.items():
            if name in typed:
                whole = (np.nan_to_num(numbers) % 1 == 0).all() and not (
                    np.abs(numbers) > 2**53
                ).any()
                typed[name] = pd.array(numbers, dtype="Int64") if whole else numbers
        return typed


def _line(points: Floats, crossing: bool) -> dict[str, Any] | None:
    """One that crosses the antimeridian is cut there, as RFC 7946 asks."""
    if not len(points):
        return None
    if not crossing:
        return {"type": "LineString", "coordinates": points.tolist()}
    east = np.unwrap(points[:, 0], period=360)
    # A point on the line itself goes with its neighbour.
    turn = np.floor((east + 1e-9 * np.sign(east.mean() - east) + 180) / 360)
    parts = [[[east[0] - 360 * turn[0], points[0, 1]]]]
    for (x0, y0, before), (x1, y1, after) in pairwise(zip(east, points[:, 1], turn, strict=True)):
        if before != after:
            edge = 180 + 360 * min(before, after)
            y = y0 + (y1 - y0) * (edge - x0) / (x1 - x0)
            parts[-1].append([edge - 360 * before, y])
            parts.append([[edge - 360 * after, y]])
        parts[-1].append([round(x1 - 360 * after, 10), y1])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
