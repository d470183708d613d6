"""Writing: CSV that is safe in a spreadsheet, strict JSON, and files that are whole or absent."""

import io
import json
import math
import os
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic_core import to_json

from edgeflow_cli import progress
from edgeflow_cli.errors import EdgeflowError, InputError
from edgeflow_cli.formats.text.escaping import escape

_NEEDS_CARE = '",\n\r=+-@'
_NEEDS_QUOTES = re.compile(r'[",\n\r]')
_ROWS_AT_ONCE = 100_000


def csv_chunks(frame: pd.DataFrame) -> Iterator[bytes]:
    """UTF-8 CSV with every digit of each float, NaN as blank, and formulas defused."""
    yield (",".join(_text_cell(str(name)) for name in frame.columns) + "\n").encode()
    columns = [frame[name].to_numpy() for name in frame.columns]
    starts = range(0, len(frame), _ROWS_AT_ONCE)
    for start in progress.track(starts, "Writing", len(starts)) if len(starts) > 1 else starts:
        texts = [_cells(column[start : start + _ROWS_AT_ONCE]) for column in columns]
        yield ("\n".join(map(",".join, zip(*texts, strict=True))) + "\n").encode()


def csv_bytes(frame: pd.DataFrame) -> bytes:
    buffer = io.BytesIO()  # joining the chunks would hold a large table twice
    buffer.writelines(csv_chunks(frame))
    return buffer.getvalue()


def _cells(values: np.ndarray) -> list[str]:
    if values.dtype.kind == "b":
        return np.array(["false", "true"], dtype=object)[values.astype(int)].tolist()
    if values.dtype.kind == "f":
        return _float_cells(values + 0.0)  # which clears −0.0
    if values.dtype.kind in "mM":
        values = pd.Series(values).astype(object).to_numpy()
    strings = values.tolist()
    try:
        whole = "".join(strings)
    except TypeError:
        whole = "".join(strings := ["" if _is_blank(value) else str(value) for value in strings])
    return list(map(_text_cell, strings)) if any(mark in whole for mark in _NEEDS_CARE) else strings


def _float_cells(values: np.ndarray) -> list[str]:
    """As `repr` writes them. A JSON encoder is several times quicker, and alike bar exponents."""
    blank, sizes = np.isnan(values), np.abs(values, dtype=float)
    if blank.all():
        return [""] * len(values)
    texts = to_json(values.tolist())[1:-1].replace(b"NaN", b"").decode().split(",")
    for row in np.flatnonzero(((sizes > 0) & (sizes < 1e-4)) | (sizes >= 1e15)).tolist():
        texts[row] = repr(float(values[row]))
    return texts


def _is_blank(value: Any) -> bool:
    return pd.isna(value) is True


def _text_cell(cell: str) -> str:
    cell = escape(cell)
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell


def json_bytes(document: Any) -> bytes:
    text = json.dumps(_plain(document), indent=2, ensure_ascii=False, allow_nan=False)
    return (text + "\n").encode(errors="replace")  # a file's name may not be valid Unicode


def compact_json(plain: Any) -> bytes:
    try:
        return to_json(plain)  # several times quicker
    except ValueError:  # text that is not valid Unicode
        return json.dumps(plain, ensure_ascii=False, separators=(",", ":")).encode(errors="replace")


def plain_values(column: pd.Series) -> list[Any]:
    """As JSON can hold them."""
    if column.dtype == float:
        return [value if math.isfinite(value) else None for value in column.tolist()]
    values = column.to_numpy(dtype=object).tolist()
    return [value if type(value) in (str, bool, int) else _plain(value) for value in values]


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if _is_blank(value) or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value if isinstance(value, str | int | float) else str(value)


def write_files(files: Mapping[Path, bytes], inputs: Iterable[str] = ()) -> None:
    """Write every file beside its place, then move them all in. No input is ever replaced."""
    for given in map(Path, inputs):
        for path in files:
            if path.exists() and given.exists() and path.samefile(given):
                raise InputError(f"{path}: writing it would replace an input. Use another --out.")
    drafts = {path: path.with_name(f".{uuid.uuid4().hex}.part") for path in files}
    try:
        for path, draft in drafts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.is_dir():
                raise IsADirectoryError(0, "A folder has that name")
            with draft.open("wb") as stream:
                stream.write(files[path])
                stream.flush()
                os.fsync(stream.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise EdgeflowError(
            f"{path}: cannot write it ({error.strerror}). Use a folder that is writable and has "
            "room, or close the program that has the file open."
        ) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
