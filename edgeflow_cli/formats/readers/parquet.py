"""Parquet tables, where pyarrow is installed."""

import io
from importlib.util import find_spec

import pandas as pd

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.readers.in_memory import read_in_memory
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table


def read_parquet(file: InputFile) -> Table:
    if find_spec("pyarrow") is None:
        raise InputError(
            f"{file}: Parquet needs pyarrow. Run `pip install pyarrow`, or save it as CSV."
        )
    from pyarrow import ArrowException, parquet

    try:
        size = parquet.read_metadata(io.BytesIO(file.content))
        limits.enforce(str(file), size.num_rows * size.num_columns, limits.CELLS, "cells")
        frame = pd.read_parquet(io.BytesIO(file.content))
    except (ArrowException, OSError):
        raise InputError(f"{file}: not a readable Parquet file. Copy it again.") from None
    return read_in_memory(frame, str(file)).table
