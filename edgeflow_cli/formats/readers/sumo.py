"""SUMO networks, and their edgeData counts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, plural, warn
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.delimited import Row
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table, cell_text
from edgeflow_cli.formats.text.xml import Element, elements
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.shapes import Shapes

_HEADER = ["link_id", "source", "target", "name", "type", "priority", "lanes", "speed", "length"]
_MOTORS = {"all", "passenger", "private", "taxi", "bus", "coach", "delivery", "truck", "motorcycle"}
_COUNTS = "entered", "count", "nVehContrib", "left"


def read_sumo(file: InputFile) -> LinkTable:
    """The one-way edges between junctions. Those inside junctions are left out."""
    rows, lines, usable, position = (
        list[Row](),
        list[Floats | None](),
        list[bool](),
        dict[str, Floats](),
    )
    offset: Floats = np.zeros((1, 2))
    crs = None
    for element in elements(file, "edge", "junction", "location"):
        given = element.attributes
        if element.tag == "location":
            offset = _points(file, element, given.get("netOffset", "0,0"))[:1]
            crs = (
                projection
                if (projection := given.get("projParameter", "!")).startswith("+")
                else None
            )
        elif element.tag == "junction":
            if "x" in given and given.get("type") != "internal":
                position[given.get("id", "")] = _points(
                    file, element, f"{given['x']},{given.get('y')}"
                )[0]
        elif given.get("function", "normal") in ("normal", "connector"):
            limits.enforce(str(file), len(rows), limits.EDGES, "edges")
            lanes = [lane.attributes for lane in element.within("lane")]
            driven = list(filter(_admits_motors, lanes))
            lane = (driven or lanes or [given])[0]
            cells = [
                given.get(name, "") for name in ("id", "from", "to", "name", "type", "priority")
            ]
            cells += [
                str(len(driven)) if lanes else "",
                lane.get("speed", ""),
                lane.get("length", ""),
            ]
            rows.append((element.line, [cell.strip() for cell in cells]))
            # A lane's own shape keeps the two directions of a road apart.
            shape = (driven or lanes or [given])[len(driven) // 2].get("shape")
            lines.append(_points(file, element, shape) if shape else None)
            usable.append(bool(driven or not lanes))
    if not rows:
        raise InputError(f"{file}: holds no edges. Give the .net.xml file that netconvert writes.")
    table = Table.from_rows(str(file), _HEADER, rows)
    table = replace(
        table, columns={h: c for h, c in table.columns.items() if c.any() or h in _HEADER[:3]}
    )
    places = [(0, [name, *map(cell_text, point - offset[0])]) for name, point in position.items()]
    shapes = Shapes.of([[] if line is None or len(line) < 2 else line - offset for line in lines])
    return LinkTable(
        table,
        nodes=Table.from_rows(str(file), ["node", "x", "y"], places) if places else None,
        shapes=shapes if shapes.sizes.any() else None,
        bounds=_bounds(file, np.array(usable)),
        crs=crs,
        volumes=True,
    )


def read_edge_data(file: InputFile, chosen: str | None) -> Table:
    """A row for each edge, or else each turn, and interval. The lanes of an edge are summed."""
    rows: list[Row] = []
    intervals = list(elements(file, "interval"))
    turns = [turn for interval in intervals for turn in interval.within("edgeRelation")]
    kind, naming = "edge", {"link_id": "id"}
    if turns and any(interval.within("edge") for interval in intervals):
        warn(f"{file}, line {turns[0].line}: turns are left out. Give them in a file of their own.")
    elif turns:
        kind, naming = "edgeRelation", {"from_link": "from", "to_link": "to"}
    for interval in intervals:
        for edge in interval.within(kind):
            for part in edge.within("lane") or [edge]:
                name = chosen or next((name for name in _COUNTS if name in part.attributes), "")
                cells = (
                    *(edge.attributes.get(key, "") for key in naming.values()),
                    interval.attributes.get("begin", ""),
                    part.attributes.get(name, ""),
                )
                if not cells[0].startswith(":"):
                    rows.append((edge.line, [cell.strip() for cell in cells]))
    flow = chosen or "flow"
    table = Table.from_rows(str(file), [*naming, "time", flow], rows)
    if np.isnan(values := table.numbers(flow)).all():
        raise InputError(
            f"{file}: no <edge> in an <interval> has the attribute '{chosen or _COUNTS[0]}'. Give "
            "edgeData output, or name its count with --flow-column."
        )
    group = pd.MultiIndex.from_arrays([table.columns[h] for h in (*naming, "time")]).factorize()[0]
    summed = table.take(np.unique(group, return_index=True)[1])
    columns = summed.columns | {flow: np.bincount(group, values)}
    if len(set(columns["time"])) == 1:
        del columns["time"]
    return replace(summed, columns=columns, typed=True)


def _admits_motors(lane: dict[str, str]) -> bool:
    if "allow" in lane:
        return bool(_MOTORS & set(lane["allow"].split()))
    barred = set(lane.get("disallow", "").split())
    return "all" not in barred and bool(_MOTORS - {"all"} - barred)


def _bounds(file: InputFile, usable: np.ndarray) -> Floats | None:
    if usable.all() or not usable.any():
        return None
    warn(
        f"{file}: {plural(int((~usable).sum()), 'edge')} with no lane for motor vehicles will "
        "carry nothing."
    )
    return np.where(usable[:, None], [0, np.inf], 0)


def _points(file: InputFile, element: Element, text: str) -> Floats:
    try:
        points = np.array([point.split(",")[:2] for point in text.split()], dtype=float)
        if points.ndim == 2 and points.shape[1] == 2 and (np.abs(points) < 1e12).all():
            return points
    except ValueError:
        pass
    raise file.error(element.line, f"'{text[:40]}' is not a list of x,y points. Correct it.")
