"""GeoPackages and Shapefiles, through GDAL."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from edgeflow_cli.errors import InputError, suggest
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.extras import require_extra
from edgeflow_cli.formats.readers.layer import Layer, from_shapely
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table


def read_gis_file(
    file: InputFile,
    points: bool,
    copy: Path | None = None,
    kind: str = "GeoPackage or Shapefile",
    remedy: str = "Export the layer again from your GIS",
) -> Layer:
    """The layer named, or else the only one of the kind wanted. GDAL may be given a `copy`."""
    pyogrio, shapely = (
        require_extra(name, f"{file}: this format") for name in ("pyogrio", "shapely")
    )
    path = copy or file.path.absolute()
    if file.suffix == ".shp":
        for suffix in ".shx", ".dbf":
            if not any(path.with_suffix(spelt).is_file() for spelt in (suffix, suffix.upper())):
                raise InputError(
                    f"{file}: a Shapefile needs its {suffix} file beside it. Copy that too."
                )
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's remarks on a file's conformance
            layer = _choose(file, pyogrio.list_layers(path), "Point" if points else "Line")
            limits.enforce(
                str(file),
                pyogrio.read_info(path, layer=layer)["features"],
                limits.EDGES,
                "features",
            )
            about, _, geometries, values = pyogrio.raw.read(
                path, layer=layer, encoding=file.encoding, datetime_as_string=True
            )
        shapes = shapely.from_wkb(geometries)
    except InputError:
        raise
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        cause = str(error).split(";")[0].replace(str(path), file.path.name).strip(" .")
        raise InputError(f"{file}: not a readable {kind} ({cause[:200]}). {remedy}.") from None
    columns = dict(zip(about["fields"], values, strict=True))
    table = Table(
        str(file), columns, np.arange(1, len(shapes) + 1), delimiter=",", unit="feature", typed=True
    )
    return from_shapely(table, shapes, about["crs"])


def _choose(file: InputFile, layers: Any, kind: str) -> str:
    names = [name for name, geometry in layers if geometry]
    if file.layer is not None:
        if not (chosen := [name for name in names if name.lower() == file.layer.lower()]):
            raise InputError(f"{file}: no layer '{file.layer}'. {suggest(file.layer, names)}")
        return chosen[0]
    names = [name for name, geometry in layers if kind in (geometry or "")] or names
    if not names:
        raise InputError(
            f"{file}: holds no layer with geometry. Export one of lines as a GeoPackage."
        )
    if len(names) > 1:
        remedy = (
            "Choose one with --layer."
            if kind == "Line"
            else "Export the one you want to its own file."
        )
        raise InputError(f"{file}: the layers {', '.join(names)} all look right. {remedy}")
    return names[0]
