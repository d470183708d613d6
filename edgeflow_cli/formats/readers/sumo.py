"""SUMO networks, and their edgeData counts."""

from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, plural, warn
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.delimited import Row
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.numbers import is_number, parse
from edgeflow_cli.formats.text.table import Table, cell_text
from edgeflow_cli.formats.text.xml import Element, elements
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.shapes import Shapes

_HEADER = ["link_id", "source", "target", "name", "type", "priority", "lanes", "speed", "length"]
_COMMON = {"passenger", "private", "hov", "taxi", "bus", "coach", "delivery", "truck", "motorcycle"}
_MOTORS = _COMMON | {"all", "trailer", "moped", "evehicle", "emergency", "authority", "army", "vip"}
_MOTORS |= {"custom1", "custom2", "transport", "public_transport", "public_emergency"}
# The attributes that add up to a volume, best first. A trip that starts on an edge never enters it.
_VOLUMES = ("entered", "departed"), ("count",), ("nVehContrib",), ("left", "arrived"), ("flow",)
_NAMING = {"edge": {"link_id": "id"}, "edgeRelation": {"from_link": "from", "to_link": "to"}}


def read_sumo(file: InputFile) -> LinkTable:
    """The one-way edges between junctions. Those inside junctions are left out."""
    rows = list[Row]()
    lines = list[Floats | None]()
    usable = list[bool]()
    position = dict[str, Floats]()
    offset: Floats = np.zeros((1, 2))
    crs = None
    for element in elements(file, "edge", "junction", "location"):
        given = element.attributes
        if element.tag == "location":
            offset = _points(file, element, given.get("netOffset", "0,0"))[:1]
            crs = (
                projection
                if (projection := given.get("projParameter", "!")).startswith(("+", "EPSG:"))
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
    rows: dict[str, list[Row]] = {kind: [] for kind in _NAMING}
    for interval in elements(file, "interval"):
        when = [interval.attributes.get(key, "").strip() for key in ("id", "begin", "end")]
        for kind, naming in _NAMING.items():
            for edge in interval.within(kind):
                names = [edge.attributes.get(key, "").strip() for key in naming.values()]
                volume = None if names[0].startswith(":") else _volume(file, edge, chosen)
                rows[kind] += [] if volume is None else [(edge.line, [*names, *when, volume])]
            limits.enforce(str(file), len(rows[kind]), limits.LINK_TIMES, "links × times")
    if not (kind := next((kind for kind in rows if rows[kind]), "")):
        raise InputError(
            f"{file}: no <edge> in an <interval> has the attribute '{chosen or 'entered'}'. Give "
            "edgeData output, or name its count with --flow-column."
        )
    if kind == "edge" and (turns := rows["edgeRelation"]):
        warn(f"{file}, line {turns[0][0]}: turns are left out. Give them in a file of their own.")
    header = [*_NAMING[kind], "class", "time", "end", chosen or "flow"]
    table = _of_one_period(Table.from_rows(str(file), header, rows[kind]), list(_NAMING[kind]))
    sites, times = table.codes(*_NAMING[kind]), table.codes("time")
    if b"sampledSeconds" in file.content[:10_000] and len(table) < (sites.max() + 1) * (
        times.max() + 1
    ):
        warn(
            f"{file}: some edges are missing from some intervals, and are taken as gaps. If they "
            "were empty, run SUMO again without excludeEmpty."
        )
    again = pd.Series(table.codes(*_NAMING[kind], "time")).duplicated().any()
    return table.without(["end", *["class"] * (not again), *["time"] * (not times.any())])


def _volume(file: InputFile, edge: Element, chosen: str | None) -> str | None:
    """None if it has no count, as in an interval of emissions."""
    parts = [part.attributes for part in edge.within("lane") or [edge]]
    options = (
        ((chosen,),)
        if chosen and any(chosen in part for part in parts)
        else _VOLUMES * (not chosen)
    )
    names = next((names for names in options if any(names[0] in part for part in parts)), ())
    written = [part[name].strip() for part in parts for name in names if name in part]
    if len(written) < 2:
        return next(iter(written), None)
    if not all(map(is_number, written)):
        raise file.error(edge.line, f"its {' or '.join(names)} is not a number. Correct it.")
    return cell_text(sum(parse(cell) or 0.0 for cell in written))


def _of_one_period(table: Table, naming: list[str]) -> Table:
    """Several edgeData may share a file. A long interval that holds shorter ones repeats them."""
    rows = pd.DataFrame({"site": table.codes(*naming), "kind": table.codes("class")})
    for side, header in ("begin", "time"), ("end", "end"):
        code, written = pd.factorize(table.columns[header])
        rows[side] = np.array(list(map(_seconds, written)))[code]
    rows["length"] = (rows["end"] - rows["begin"]).groupby(rows["kind"]).transform("max")
    shortest = rows["length"] == rows.groupby("site")["length"].transform("min")
    spans = rows[shortest].groupby("site").agg({"begin": "min", "end": "max"}).reindex(rows["site"])
    longer = (
        ~shortest & (rows["begin"] < spans["end"].values) & (rows["end"] > spans["begin"].values)
    )
    if longer.any():
        row = longer.argmax()
        warn(
            f"{table.place(row)}: the intervals '{table.columns['class'][row]}' overlap shorter "
            f"ones, so they are left out ({longer.sum():,} counts in all). To use them, have SUMO "
            "write them to a file of their own."
        )
    return table.take(~longer.to_numpy())


def _seconds(time: str) -> float:
    """SUMO writes seconds, or days:hours:minutes:seconds."""
    parts = [parse(part) for part in time.split(":")[::-1]]
    sizes = zip(parts, (1, 60, 3600, 86_400), strict=False)
    return sum(np.nan if part is None else part * size for part, size in sizes)


def _admits_motors(lane: dict[str, str]) -> bool:
    if lane.get("allow", "").strip():
        return bool(_MOTORS & set(lane["allow"].split()))
    barred = set(lane.get("disallow", "").split())
    return "all" not in barred and bool(_COMMON - barred)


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
