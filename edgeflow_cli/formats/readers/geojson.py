"""GeoJSON: node positions in, edges with their results out."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.roles import NODE
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table, cell_text
from edgeflow_cli.formats.writers.output import json_bytes
from edgeflow_cli.model.network import Floats


def read_points(file: InputFile) -> Table:
    """One row per Point, named by a property such as `id` or `node`, or by the feature's id."""
    remedy = "Give a FeatureCollection of Points, each with an `id` or `node` property."
    try:
        document = json.loads(file.text)
    except json.JSONDecodeError as error:
        raise file.error(error.lineno, f"not valid JSON ({error.msg}). {remedy}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{file}: too deeply nested or too large. {remedy}") from None
    features = document.get("features") if isinstance(document, dict) else None
    rows, header = [], ["node", "x", "y"]
    for number, feature in enumerate(features if isinstance(features, list) else [], start=1):
        try:
            if point := _point(feature):
                rows.append((number, [cell_text(value) for value in point[:4]]))
                header[3:] = header[3:] or ["injection"] * (len(point) > 3)
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError(f"{file}, feature {number}: not a named Point. {remedy}") from None
    if not rows:
        raise InputError(f"{file}: holds no Points. {remedy}")
    return replace(Table.from_rows(str(file), header, rows), unit="feature")


def _point(feature: Any) -> list[Any] | None:
    if (feature["geometry"] or {}).get("type") != "Point":
        return None
    properties = {"id": feature["id"]} if "id" in feature else {}
    properties |= {key.strip().lower(): v for key, v in (feature.get("properties") or {}).items()}
    name, *_ = NODE.matches(properties)
    x, y, *_ = list.copy(feature["geometry"]["coordinates"])
    injection = [properties["injection"]] if "injection" in properties else []
    return [properties[name], x, y, *injection]


def lines_bytes(table: pd.DataFrame, starts: Floats, ends: Floats) -> bytes:
    """A LineString for each row, in the coordinates as given; null where an end has none."""
    lines = np.stack([starts, ends], axis=1)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line} if placed else None,
            "properties": row,
        }
        for row, line, placed in zip(
            table.to_dict("records"),
            lines.tolist(),
            np.isfinite(lines).all(axis=(1, 2)),
            strict=True,
        )
    ]
    return json_bytes({"type": "FeatureCollection", "features": features}, indent=None)
