"""GeoPackages, Shapefiles and file geodatabases, loose or zipped, through GDAL."""

import io
import re
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from edgeflow_cli.errors import InputError, suggest
from edgeflow_cli.formats import limits, roles
from edgeflow_cli.formats.extras import require_extra
from edgeflow_cli.formats.readers.layer import Layer, from_shapely
from edgeflow_cli.formats.scratch import scratch
from edgeflow_cli.formats.text.headers import spelt
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.process import muted

DATASETS = ".shp", ".gpkg", ".gdbtable"
_ROW_NUMBERS = "", "fid", "ogc_fid", "objectid"  # keys that GDAL and ArcGIS make up
_MISREAD = re.compile(r"[!;?\t\r\n\udc80-\udcff]")  # pyogrio takes a path for a URL


def read_gis_file(file: InputFile, points: bool) -> Layer:
    """The layer named, or else the only one of the kind wanted."""
    path = file.path.absolute()
    if path.is_dir():
        files = sorted(filter(Path.is_file, path.iterdir()))
    elif file.suffix == ".shp":
        files = [other for other in path.parent.iterdir() if other.stem == path.stem]
    elif path.suffix.lower() == ".gpkg" and not _MISREAD.search(str(path)):
        files = [path]
    else:
        with scratch() as folder:
            return read_layer(file, points, _datasets(file, _unpacked(file, folder)))
    if not any(_MISREAD.search(str(one)) for one in files):
        return read_layer(file, points, _datasets(file, files))
    with scratch() as folder:
        copies = [Path(shutil.copyfile(one, _place(folder, one))) for one in files]
        return read_layer(file, points, _datasets(file, copies))


def read_layer(
    file: InputFile,
    points: bool,
    datasets: list[Path],
    kind: str = "GeoPackage, Shapefile or geodatabase",
    remedy: str = "Export the layer again from your GIS",
) -> Layer:
    pyogrio, shapely = (
        require_extra(name, f"{file}: this format") for name in ("pyogrio", "shapely")
    )
    try:
        with muted():  # GDAL's remarks on a file's conformance
            layers = [(path, *layer) for path in datasets for layer in pyogrio.list_layers(path)]
            path, layer = _choose(file, layers, "Point" if points else "Line")
            about = pyogrio.read_info(path, layer=layer)
            limits.enforce(str(file), about["features"], limits.EDGES, "features")
            found, keys, geometries, values = pyogrio.raw.read(
                path, layer=layer, encoding=file.encoding, datetime_as_string=True, return_fids=True
            )
        shapes = shapely.from_wkb(geometries)
    except InputError:
        raise
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        cause = str(error).split(";")[0].replace(str(datasets[0]), file.path.name).strip(" .")
        raise InputError(f"{file}: not a readable {kind} ({cause[:200]}). {remedy}.") from None
    columns, key = dict(zip(found["fields"], values, strict=True)), about.get("fid_column") or ""
    if key.lower() not in _ROW_NUMBERS or spelt(roles.LINK_ID.chosen + roles.NODE.chosen, [key]):
        columns = {key: keys} | columns
    table = Table(
        str(file), columns, np.arange(1, len(shapes) + 1), delimiter=",", unit="feature", typed=True
    )
    return from_shapely(table, shapes, found["crs"])


def _place(folder: Path, like: PurePosixPath | Path) -> Path:
    """In `folder`, under plain forms of its own name and its folder's."""
    parent, name = (
        _MISREAD.sub("_", part).replace("\\", "_")[-100:] for part in (like.parent.name, like.name)
    )
    (home := folder / f"in {parent.replace(':', '_')}").mkdir(exist_ok=True)
    return home / name.replace(":", "_")


def _unpacked(file: InputFile, folder: Path) -> list[Path]:
    if not file.content.startswith(b"PK"):
        (path := folder / "layers.gpkg").write_bytes(file.content)
        return [path]
    paths = []
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            members = [
                m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename
            ]
            size = sum(member.file_size for member in members)
            limits.enforce(str(file), size, limits.FILE_BYTES, "bytes after decompression")
            limits.enforce(str(file), len(members), limits.ZIPPED_FILES, "files")
            for member in members:
                paths.append(_place(folder, PurePosixPath(member.filename.replace("\\", "/"))))
                if paths[-1].exists():
                    raise InputError(
                        f"{file}: holds two of {paths[-1].name}. Unpack it, and pass one."
                    )
                paths[-1].write_bytes(archive.read(member))
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError):
        raise InputError(f"{file}: this zip is damaged or locked. Unpack it first.") from None
    return paths


def _datasets(file: InputFile, files: list[Path]) -> list[Path]:
    """What GDAL opens: each Shapefile and GeoPackage, and each geodatabase's folder."""
    names, found = {str(path).lower() for path in files}, []
    for path in files:
        suffix = path.suffix.lower()
        for part in (".shx", ".dbf") if suffix == ".shp" else ():
            if str(path.with_suffix(part)).lower() not in names:
                raise InputError(
                    f"{file}: a Shapefile needs its {part} file beside it. Copy that too."
                )
        found += [path.parent if suffix == ".gdbtable" else path] * (suffix in DATASETS)
    return list(dict.fromkeys(found)) or files


def _choose(file: InputFile, layers: list[Any], kind: str) -> tuple[Path, str]:
    layers = [layer for layer in layers if layer[2]]
    if file.layer is not None:
        if not (chosen := [layer for layer in layers if layer[1].lower() == file.layer.lower()]):
            names = (name for _, name, _ in layers)
            raise InputError(f"{file}: no layer '{file.layer}'. {suggest(file.layer, names)}")
        layers = chosen
    if not (layers := [layer for layer in layers if kind in layer[2]] or layers):
        raise InputError(
            f"{file}: holds no layer with geometry. Export one of lines as a GeoPackage."
        )
    if len(layers) > 1:
        choosing = kind == "Line" and file.layer is None
        remedy = (
            "Choose one with --layer." if choosing else "Export the one you want to its own file."
        )
        names = (name for _, name, _ in layers)
        raise InputError(f"{file}: the layers {', '.join(names)} all look right. {remedy}")
    return layers[0][:2]
