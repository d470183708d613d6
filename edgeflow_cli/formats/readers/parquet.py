"""Parquet tables, where pyarrow is installed."""

import io
import json
from importlib import import_module
from importlib.util import find_spec

import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.readers.in_memory import read_in_memory
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.input_file import InputFile


def read_parquet(file: InputFile) -> LinkTable:
    """With GeoParquet's geometry and CRS, if it has them."""
    if find_spec("pyarrow") is None:
        raise InputError(
            f"{file}: Parquet needs pyarrow. Run `pip install pyarrow`, or save it as CSV."
        )
    from pyarrow import ArrowException, parquet

    try:
        size = parquet.read_metadata(io.BytesIO(file.content))
        limits.enforce(str(file), size.num_rows * size.num_columns, limits.CELLS, "cells")
        frame = _frame(file, (size.metadata or {}).get(b"geo"))
    except InputError:
        raise
    except (ArrowException, OSError, ValueError, LookupError, TypeError, RuntimeError):
        raise InputError(f"{file}: not a readable Parquet file. Copy it again.") from None
    return read_in_memory(frame, str(file))


def _frame(file: InputFile, geo: bytes | None) -> pd.DataFrame:
    if geo and find_spec("geopandas"):
        frame = import_module("geopandas").read_parquet(io.BytesIO(file.content))
        others = frame.select_dtypes("geometry").columns.drop(frame.geometry.name)
        return frame.drop(columns=others)
    frame = pd.read_parquet(io.BytesIO(file.content))
    if geo:
        warn(f"{file}: its geometry is dropped. To use it, install edgeflow's [gis] extra.")
    return frame.drop(columns=list(json.loads(geo)["columns"])) if geo else frame
