"""OpenStreetMap's ways: from an extract, through GDAL, or from a layer that a GIS made of one."""

import bz2
import io
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import limits, roles
from edgeflow_cli.formats.readers.gis_file import read_layer
from edgeflow_cli.formats.readers.layer import Layer
from edgeflow_cli.formats.scratch import scratch
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table, cells
from edgeflow_cli.model.arrays import Floats

_MAIN = "motorway", "trunk", "primary", "secondary", "tertiary"
_DRIVABLE = (
    *_MAIN,
    *(f"{kind}_link" for kind in _MAIN),
    "unclassified",
    "residential",
    "living_street",
    "road",
)
_SHUT = "no", "private"
_TAGS = "oneway", "junction", "lanes", "maxspeed", "bridge", "tunnel", "layer"
_TAG = re.compile(r'"((?:[^"\\]|\\.)*+)"=>"((?:[^"\\]|\\.)*+)"')


def read_osm(file: InputFile, points: bool) -> Layer:
    """The public roads that a car may use."""
    if points:
        raise InputError(
            f"{file}: an OpenStreetMap extract can only be the network. Pass it first."
        )
    with scratch() as folder:
        path = Path(folder, "extract.pbf" if b"OSMHeader" in file.content[:200] else "extract.osm")
        path.write_bytes(_unpacked(file))
        lines = replace(file, layer="lines")
        layer = read_layer(lines, False, [path], "OpenStreetMap extract", "Download it again")
    table = replace(layer.table, unit="way")
    access = [
        tags.get("motor_vehicle", tags.get("access")) not in _SHUT and tags.get("area") != "yes"
        for tags in _tags(table)
    ]
    kept = np.flatnonzero(np.isin(table.text("highway"), _DRIVABLE) & np.array(access, dtype=bool))
    if not len(kept):
        raise InputError(f"{file}: holds no road that a car may use. Take a larger extract.")
    columns = {name: table.columns[name] for name in ("osm_id", "name", "highway", "other_tags")}
    table = replace(table, columns=columns, lines=table.text("osm_id").astype(np.int64)).take(kept)
    ways = as_ways(Layer(table, [layer.parts[row] for row in kept], layer.crs))
    columns = {name: column for name, column in ways.table.columns.items() if name != "other_tags"}
    return replace(ways, table=replace(ways.table, columns=columns))


def _unpacked(file: InputFile) -> bytes:
    if not file.content.startswith(b"BZh"):
        return file.content
    try:
        with bz2.open(io.BytesIO(file.content)) as stream:
            content = stream.read(limits.FILE_BYTES + 1)
    except (OSError, EOFError):
        raise InputError(f"{file}: its compression is damaged. Download it again.") from None
    limits.enforce(str(file), len(content), limits.FILE_BYTES, "bytes when unpacked")
    return content


def as_ways(layer: Layer) -> Layer:
    """If these are OpenStreetMap's lines, with their tags as columns, and split where they meet."""
    table = layer.table
    if "osm_id" not in table.columns or not {"highway", "fclass"} & set(table.columns):
        return layer
    tags = _tags(table)
    columns = {name: cells(each.get(name, "") for each in tags) for name in _TAGS}
    columns = {name: values for name, values in columns.items() if any(values)} | table.columns
    columns = {name: columns[name] for name in (*table.columns, *columns)}
    if not roles.ONE_WAY.matches(table.columns):
        implied = [
            each.get("junction") in ("roundabout", "circular") or kind == "motorway"
            for each, kind in zip(
                tags, table.text("highway" if "highway" in columns else "fclass"), strict=True
            )
        ]
        written = cells(each.get("oneway", "") for each in tags)
        known = np.isin(
            written,
            ["yes", "true", "1", "-1", "reverse", "no", "false", "0", "reversible", "alternating"],
        )
        columns["oneway"] = np.where(known, written, np.where(implied, "yes", "no")).astype(object)
    return replace(layer, table=replace(table, columns=columns), parts=_split(layer.parts))


def _tags(table: Table) -> list[dict[str, str]]:
    """GDAL keeps most of a way's tags in one column."""
    if "other_tags" not in table.columns:
        return [{}] * len(table)
    return [dict(_TAG.findall(cell)) for cell in table.text("other_tags")]


def _split(parts: list[list[Floats]]) -> list[list[Floats]]:
    """Ways meet just where they share a point, which a bridge and the road below do not."""
    lines = [line for row in parts for line in row]
    points = np.vstack([np.zeros((0, 2)), *lines]) @ np.array([1, 1j])
    _, spot, uses = np.unique(points, return_inverse=True, return_counts=True)
    shared = iter(np.split(uses[spot] > 1, np.cumsum([len(line) for line in lines])))

    def pieces(line: Floats) -> list[Floats]:
        cuts = [0, *np.flatnonzero(next(shared)[1:-1]) + 1, len(line) - 1]
        return [
            line[a : b + 1] for a, b in pairwise(cuts) if np.ptp(line[a : b + 1], axis=0).any()
        ] or [line]

    return [[piece for line in row for piece in pieces(line)] for row in parts]
