"""GeoJSON: LineStrings as links, and Points as nodes or counts."""

import json
from typing import Any

import numpy as np

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.projection import LONGITUDE_LATITUDE
from edgeflow_cli.formats.readers.layer import Layer
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table, cells
from edgeflow_cli.model.arrays import Floats

_REMEDY = "Give a FeatureCollection of LineStrings for links, or of Points for nodes or counts."


def read_geojson(file: InputFile, points: bool) -> Layer:
    """The features of the kind wanted; of the other kind, if there are none of those."""
    try:
        document = json.loads(file.text)
    except json.JSONDecodeError as error:
        raise file.error(error.lineno, f"not valid JSON ({error.msg}). {_REMEDY}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{file}: too deeply nested or too large. {_REMEDY}") from None
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list) or not features:
        raise InputError(f"{file}: holds no GeoJSON features. {_REMEDY}")
    limits.enforce(str(file), len(features), limits.EDGES, "features")
    found = []
    for number, feature in enumerate(features, start=1):
        try:
            found.append(
                (
                    number,
                    dict(feature.get("properties") or {}),
                    feature.get("id"),
                    _parts(feature.get("geometry")),
                )
            )
        except (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError):
            raise InputError(
                f"{file}, feature {number}: not a Point or a LineString. {_REMEDY}"
            ) from None
    kinds = {len(parts[0]) == 1 for *_, parts in found if parts}
    points = points if points in kinds or not kinds else not points
    numbers, properties, ids, parts = zip(
        *(f for f in found if not f[3] or (len(f[3][0]) == 1) == points), strict=True
    )
    headers = list(dict.fromkeys(key for values in properties for key in values))
    limits.enforce(str(file), len(headers) * len(numbers), limits.CELLS, "cells")
    columns = {key.strip(): cells(values.get(key) for values in properties) for key in headers}
    table = Table(str(file), columns, np.array(numbers), delimiter=",", unit="feature", typed=True)
    heights = np.array([_heights(features[number - 1].get("geometry")) for number in numbers])
    return Layer(table, list(parts), _crs(document, parts), cells(ids), heights)


def _heights(geometry: Any) -> Floats:
    """Of a line's first and last points."""
    try:
        lines = geometry["coordinates"]
        first, last = (lines, lines) if geometry["type"] == "LineString" else (lines[0], lines[-1])
        return np.array([float(first[0][2]), float(last[-1][2])])
    except (IndexError, KeyError, OverflowError, TypeError, ValueError):
        return np.full(2, np.nan)


def _parts(geometry: Any) -> list[Floats]:
    if not geometry:
        return []
    depth = {"Point": 0, "LineString": 1, "MultiLineString": 2}[geometry["type"]]
    lines = [[[geometry["coordinates"]]], [geometry["coordinates"]], geometry["coordinates"]][depth]
    parts = [
        np.array([list.copy(point)[:2] for point in line], dtype=float) for line in lines if line
    ]
    if any(
        part.shape[1:] != (2,) or not (np.abs(part) < 1e12).all() or len(part) < 1 + (depth > 0)
        for part in parts
    ):
        raise ValueError
    return parts


def _crs(document: Any, parts: Any) -> str | None:
    """Files from before RFC 7946 name theirs, and some that should be in degrees are not."""
    try:
        return str(document["crs"]["properties"]["name"])
    except (KeyError, TypeError):
        degrees = all((np.abs(part) <= [180, 90]).all() for feature in parts for part in feature)
        return LONGITUDE_LATITUDE if degrees else None
