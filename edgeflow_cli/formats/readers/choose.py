"""Chooses the reader for a file, by its kind and by what it is wanted for."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import limits, roles
from edgeflow_cli.formats.readers.edge_list import read_edge_list
from edgeflow_cli.formats.readers.epanet import read_epanet
from edgeflow_cli.formats.readers.geojson import read_geojson
from edgeflow_cli.formats.readers.gis_file import read_gis_file
from edgeflow_cli.formats.readers.graphml import read_graphml
from edgeflow_cli.formats.readers.kinds import kind_of
from edgeflow_cli.formats.readers.layer import Layer
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.readers.matpower import read_matpower
from edgeflow_cli.formats.readers.matrix_market import read_matrix_market
from edgeflow_cli.formats.readers.osm import as_ways, read_osm
from edgeflow_cli.formats.readers.pandapower import read_pandapower
from edgeflow_cli.formats.readers.parquet import read_parquet
from edgeflow_cli.formats.readers.pypsa import read_pypsa
from edgeflow_cli.formats.readers.quotes import LAYOUTS, Quotes, parse_quotes
from edgeflow_cli.formats.readers.sumo import read_edge_data, read_sumo
from edgeflow_cli.formats.readers.tntp import read_tntp, read_tntp_nodes
from edgeflow_cli.formats.text.delimited import read_delimited
from edgeflow_cli.formats.text.excel import is_workbook, read_workbook
from edgeflow_cli.formats.text.headers import Role
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.formats.text.units import without_summary, without_units

LINK_READERS: dict[str, Callable[[InputFile], LinkTable]] = {
    "tntp": read_tntp,
    "epanet": read_epanet,
    "matpower": read_matpower,
    "pandapower": read_pandapower,
    "pypsa": read_pypsa,
    "parquet": read_parquet,
    "mtx": read_matrix_market,
    "sumo": read_sumo,
    "graphml": read_graphml,
}
LAYER_READERS: dict[str, Callable[[InputFile, bool], Layer]] = {
    "geojson": read_geojson,
    "gis": read_gis_file,
    "osm": read_osm,
}


def read_links(file: InputFile) -> LinkTable:
    kind = kind_of(file)
    if kind == "edge data":
        raise InputError(
            f"{file}: these are SUMO's counts. Pass them as --counts, with the .net.xml."
        )
    if kind in LAYER_READERS:
        if (layer := LAYER_READERS[kind](file, False)).has_points:
            raise InputError(f"{file}: holds points, not links. Pass it as --nodes or --counts.")
        return (layer if kind == "osm" else as_ways(layer)).as_links()
    return _links_or_table(file, kind, "links", roles.ENDS, [roles.GEOMETRY])


def read_listing(file: InputFile, sheet: str, tagged: bool = False) -> LinkTable:
    """Rows that name links: by their ends, by id, or by a point on them; or else are `tagged`."""
    kind = kind_of(file)
    if kind == "edge data":
        return LinkTable(read_edge_data(file, next(iter(roles.FLOW.chosen), None)))
    if kind in LAYER_READERS:
        layer = LAYER_READERS[kind](file, True)
        return layer.as_points() if layer.has_points else LinkTable(layer.table)
    naming = [[roles.LINK_ID], [roles.X, roles.Y], [roles.GEOMETRY], [roles.TIME]]
    naming += [list(roles.TURN), [roles.MOVEMENTS], [roles.SENSOR]]
    naming += [[roles.NODE, roles.GAUGES[kind]] for kind in ("pressure", "level")]
    naming += [[roles.TIMELIKE]]
    if kind == "table" and not tagged and not is_workbook(file):
        _check_shape(file, [roles.ENDS, *naming])
    return _links_or_table(file, kind, sheet, roles.ENDS, *naming)


def _check_shape(file: InputFile, headers: Sequence[Sequence[Role]]) -> None:
    """A wide table that is past the limit is refused before its cells are read."""
    if len(file.text) < limits.LINK_TIMES:
        return
    top = file.text[: file.text.rfind("\n", 0, 1 << 20)]
    table = None
    with suppress(InputError):  # as when the cut is inside quotes
        table = next(filter(None, (read_delimited(file, top, wanted) for wanted in headers)), None)
    if table and not roles.FLOW.matches(table.columns):
        cells = (file.text.count("\n") - table.lines[0]) * (len(table.columns) - 1)
        limits.enforce(str(file), cells, limits.LINK_TIMES, "links × times")


def read_nodes(file: InputFile) -> LinkTable:
    kind = kind_of(file)
    if kind in LAYER_READERS:
        if not (layer := LAYER_READERS[kind](file, True)).has_points:
            raise InputError(f"{file}: holds no Points. Give one for each node, with an `id`.")
        return layer.as_points()
    if kind in ("tntp", "parquet"):
        return LinkTable(read_tntp_nodes(file)) if kind == "tntp" else read_parquet(file)
    for wanted in roles.NODE, roles.TIME, roles.TIMELIKE:
        if (table := _find_table(file, [wanted], "nodes")) is not None:
            return LinkTable(table)
    raise _no_header(file, [roles.NODE])


def read_quotes(file: InputFile) -> Quotes:
    for wanted in LAYOUTS:
        if (table := _find_table(file, wanted, "quotes")) is not None:
            return parse_quotes(table)
    raise _no_header(file, LAYOUTS[0])


def read_table(file: InputFile, wanted: Sequence[Role], sheet: str = "") -> Table:
    """A table whose header has a column for every role."""
    table = _find_table(file, wanted, sheet)
    if table is None:
        raise _no_header(file, wanted)
    return table


def _links_or_table(file: InputFile, kind: str, sheet: str, *headers: Sequence[Role]) -> LinkTable:
    if kind in LINK_READERS:
        return LINK_READERS[kind](file)
    for wanted in headers:
        if (table := _find_table(file, wanted, sheet)) is not None:
            return LinkTable(table)
    if kind == "table" and not is_workbook(file) and (links := read_edge_list(file, file.text)):
        return links
    raise _no_header(file, headers[0])


def _find_table(file: InputFile, wanted: Sequence[Role], sheet: str) -> Table | None:
    if kind_of(file) == "parquet":
        return read_parquet(file).table
    if is_workbook(file):
        table = read_workbook(file, wanted, sheet)
    else:
        table = read_delimited(file, file.text, wanted)
    return None if table is None else without_summary(without_units(table))


def _no_header(file: InputFile, wanted: Sequence[Role]) -> InputError:
    names = ("+".join(role.chosen) or role.meaning for role in wanted)
    missing = f"found no header with the columns {', '.join(names)}"
    flags = " and ".join(role.flag for role in wanted if role in roles.named())
    remedy = f"Use those names, or pass {flags}." if flags else "Use those names."
    if is_workbook(file):
        return InputError(f"{file}: {missing} on any sheet. {remedy}")
    first = re.search(r"\S.{0,120}", file.text)
    if first is None:
        return InputError(f"{file}: the file is empty. Check that it is the right one.")
    line = file.text.count("\n", 0, first.start()) + 1
    return file.error(line, f"{missing}; the file starts {first[0]!r}. {remedy}")
