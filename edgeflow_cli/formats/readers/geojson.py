"""GeoJSON Points, as node positions."""

import json
from dataclasses import replace
from typing import Any

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.roles import NODE
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table, cell_text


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
