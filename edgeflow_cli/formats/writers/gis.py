"""Links with their results, as GIS features."""

import tempfile
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import EdgeflowError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.extras import require_extra
from edgeflow_cli.formats.projection import in_degrees
from edgeflow_cli.formats.text.table import cell_text
from edgeflow_cli.formats.writers.output import json_bytes
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.shapes import Shapes


@dataclass(frozen=True)
class Geometry:
    """A line for each row of a result."""

    shapes: Shapes
    crs: str | None
    numbers: Mapping[str, Floats]  # the result's columns of text that are numbers
    from_gis: bool

    def geojson(self, table: pd.DataFrame) -> bytes:
        """In longitude and latitude if the CRS is known, and otherwise as given."""
        shapes = self.shapes
        try:
            if (degrees := in_degrees(shapes.points, self.crs)) is not None:
                shapes = replace(
                    shapes, points=degrees if degrees is shapes.points else degrees.round(8)
                )
            elif self.crs:
                warn("the coordinates do not fit their CRS, so the GeoJSON keeps them as they are.")
        except EdgeflowError as error:
            warn(f"the GeoJSON is not in longitude and latitude: {error}")
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "LineString", "coordinates": line} if len(line) else None,
                "properties": row,
            }
            for row, line in zip(self._typed(table).to_dict("records"), shapes.lines(), strict=True)
        ]
        return json_bytes({"type": "FeatureCollection", "features": features}, indent=None)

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
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            frame.to_file(
                path := Path(folder, "links.gpkg"), layer=layer, index=False, engine="pyogrio"
            )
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
