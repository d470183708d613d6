"""Links with their results, as GIS features."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from edgeflow_cli.formats.extras import require_extra
from edgeflow_cli.formats.writers.output import json_bytes
from edgeflow_cli.model.shapes import Shapes


@dataclass(frozen=True)
class Geometry:
    """A line for each row of a result."""

    shapes: Shapes
    crs: str | None

    def geojson(self, table: pd.DataFrame) -> bytes:
        """A LineString for each row, in the coordinates as given; null where it has none."""
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "LineString", "coordinates": line} if len(line) else None,
                "properties": row,
            }
            for row, line in zip(table.to_dict("records"), self.shapes.lines(), strict=True)
        ]
        return json_bytes({"type": "FeatureCollection", "features": features}, indent=None)

    def frame(self, table: pd.DataFrame) -> Any:
        geopandas, shapely = (
            require_extra(name, "a GeoDataFrame") for name in ("geopandas", "shapely")
        )
        lines = [shapely.LineString(line) if len(line) else None for line in self.shapes.lines()]
        return geopandas.GeoDataFrame(table.copy(), geometry=lines, crs=self.crs)
