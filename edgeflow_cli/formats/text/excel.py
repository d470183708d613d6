"""Excel workbooks (.xlsx, .xlsm)."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from edgeflow_cli.errors import InputError, suggest
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.text.delimited import HEADER_SEARCH, Row, is_header, tabulate
from edgeflow_cli.formats.text.headers import Role
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table, cell_text
from edgeflow_cli.process import muted

_THREE_DECIMALS = re.compile(r"-?\d{1,3}\.\d{3}")
UNCALCULATED = "#FORMULA-NOT-CALCULATED"  # refused wherever a number is wanted


def is_workbook(file: InputFile) -> bool:
    return file.content.startswith(b"PK\x03\x04")


def read_workbook(file: InputFile, roles: Sequence[Role], usual_name: str) -> Table | None:
    """The one sheet with a header for every role. Of several, one called `usual_name` wins."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.enforce(str(file), size, limits.FILE_BYTES, "bytes after decompression")
        with muted(category=UserWarning):  # about styles and extensions
            return _read(file, roles, usual_name)
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged workbook can raise almost anything from the zip and XML readers
        raise InputError(
            f"{file}: not a readable Excel workbook. Unpack it, or save it again as .xlsx or CSV."
        ) from None


def _read(file: InputFile, roles: Sequence[Role], usual_name: str) -> Table | None:
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(file.content), read_only=True, data_only=calculated)
        for calculated in (True, False)
    )

    # A writer that cannot calculate stores 0 for a formula, and asks Excel to work it out.
    stale = _asks_for_calculation(file)

    def rows(name: str) -> Iterator[Row]:
        return _rows(file, values[name], formulas[name], stale)

    names = [sheet.title for sheet in values.worksheets]
    if file.sheet is not None:
        if not (chosen := [name for name in names if name.lower() == file.sheet.lower()]):
            raise InputError(f"{file}: no sheet '{file.sheet}'. {suggest(file.sheet, names)}")
        names = chosen
    names = [
        name
        for name in names
        if any(is_header(row, roles) for _, row in islice(rows(name), HEADER_SEARCH))
    ]
    names = [name for name in names if name.strip().lower() == usual_name] or names
    if not names:
        return None
    if len(names) > 1:
        raise InputError(
            f"{file}: the sheets {', '.join(names)} all look right. Choose one with --sheet, "
            f"or name it '{usual_name}'."
        )
    body = rows(names[0])
    header = next(row for _, row in body if is_header(row, roles))
    table = tabulate(f"{file}, sheet {names[0]}", header, list(body), unit="row")
    # A real number such as 1.234 must never be taken for a thousand, whatever the text cells hold.
    pinned = any(_THREE_DECIMALS.fullmatch(c) for column in table.columns.values() for c in column)
    return replace(table, delimiter=",", decimal=file.decimal_mark or ("." if pinned else None))


def _asks_for_calculation(file: InputFile) -> bool:
    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in books)


def _rows(file: InputFile, values: Any, formulas: Any, stale: bool) -> Iterator[Row]:
    values.reset_dimensions()  # some writers declare them wrongly
    formulas.reset_dimensions()
    count = 0
    for number, (row, written) in enumerate(zip(values.rows, formulas.rows, strict=True), start=1):
        limits.enforce(str(file), count := count + len(row) + 1, limits.CELLS, "cells")
        texts = [
            _text(file, cell, formula, stale) for cell, formula in zip(row, written, strict=True)
        ]
        if any(texts):
            yield number, texts


def _text(file: InputFile, cell: Any, written: Any, stale: bool) -> str:
    if stale and written.data_type == "f" and cell.value == 0:
        return UNCALCULATED
    if cell.value is None:
        return UNCALCULATED if written.data_type == "f" and cell.data_type == "n" else ""
    text = cell_text(cell.value)
    if isinstance(cell.value, int) and set(cell.number_format) == {"0"}:
        return text.zfill(len(cell.number_format))  # shown as 007
    return text.replace(".", file.decimal_mark or ".") if isinstance(cell.value, float) else text
