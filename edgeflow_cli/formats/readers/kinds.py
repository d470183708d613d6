"""Tells what kind of file this is, by its content and then by its name."""

import io
import zipfile
from contextlib import suppress

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.readers.gis_file import DATASETS
from edgeflow_cli.formats.readers.matlab import MAT_FILE
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.xml import root_tag

_BY_SUFFIX = {".tntp": "tntp", ".inp": "epanet", ".m": "matpower", ".mtx": "mtx", ".csv": "table"}
_BY_SUFFIX |= {".geojson": "geojson", ".json": "geojson"}
_BY_OPENING = {  # for files whose extension says nothing
    b"%%matrixmarket": "mtx",
    b"<number of ": "tntp",
    b"[title]": "epanet",
    b"function mpc": "matpower",
    b"{": "geojson",
}
_BY_ROOT = {
    "net": "sumo",
    "graphml": "graphml",
    "meandata": "edge data",
    "data": "edge data",
    "osm": "osm",
}
_REFUSED_ROOTS = {
    "network": "a MATSim network. Convert it with SUMO's `netconvert --matsim`, or list its links' "
    "id, from and to in a CSV.",
    "counts": "MATSim counts. List each count's loc_id and volume in a CSV, as link_id and flow.",
    "edges": "SUMO's plain edges. Build a .net.xml from them with `netconvert`.",
    "detector": "SUMO detector output. Turn it into edgeData with SUMO's `edgeDataFromFlow.py`, or "
    "list link_id and flow in a CSV.",
    "kml": "KML. Export its lines from a GIS as a GeoPackage or as GeoJSON.",
}
_SHAPEFILE_PARTS = ".dbf", ".shx", ".prj", ".cpg"


def kind_of(file: InputFile) -> str:
    """Raises for a kind that is known and not read, with what to do instead."""
    if all((file.path / f"{name}.csv").is_file() for name in ("buses", "lines")):
        return "pypsa"
    if file.path.is_dir():
        if not any(path.suffix.lower() in DATASETS for path in file.path.iterdir()):
            raise InputError(f"{file}: this is a folder. Name the file in it that you mean.")
        return "gis"
    start = file.content[:200]
    if start.startswith(MAT_FILE) and b"MAT-file" in start:
        return "matpower"
    if b"pandapower" in start and start.lstrip().startswith(b"{"):
        return "pandapower"
    if start.startswith((b"SQLite format 3", b"\0\0\x27\x0a")) and file.suffix != ".shx":
        return "gis"
    if start.startswith(b"PK\x03\x04"):
        return "gis" if _holds_layers(file) else "table"
    if start.startswith(b"PAR1") and b"\0" in start:
        return "parquet"
    if file.suffix in _SHAPEFILE_PARTS:
        raise InputError(f"{file}: this is part of a Shapefile. Pass the .shp file beside it.")
    if file.suffix == ".raw":
        raise InputError(
            f"{file}: this is PSS/E RAW. Convert it with MATPOWER's `psse2mpc`, and `savecase` it "
            "as a .m file."
        )
    if b"OSMHeader" in start or ".osm" in file.path.suffixes:
        return "osm"
    if start.startswith((b"BZh91AY", b"\xfd7zXZ", b"7z\xbc\xaf")):
        raise InputError(f"{file}: this is a compressed file. Unpack it first.")
    if file.suffix != ".tntp" and (root := root_tag(file)) is not None:
        if root in _BY_ROOT:
            return _BY_ROOT[root]
        other = f"XML with the root <{root}>. Give SUMO's .net.xml or edgeData, GraphML, or a CSV."
        raise InputError(f"{file}: this is {_REFUSED_ROOTS.get(root, other)}")
    opening = start.lstrip(b"\xef\xbb\xbf \t\r\n").lower()
    by_opening = (kind for mark, kind in _BY_OPENING.items() if opening.startswith(mark))
    return _BY_SUFFIX.get(file.suffix) or next(by_opening, "table")


def _holds_layers(file: InputFile) -> bool:
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        return any(name.lower().endswith(DATASETS) for name in archive.namelist())
    return False
