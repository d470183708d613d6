"""The literal matrices in a MATLAB file, which is read as data and never run."""

import io
import re
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from edgeflow_cli.errors import InputError, plural
from edgeflow_cli.formats.text.delimited import Row
from edgeflow_cli.formats.text.input_file import InputFile

MAT_FILE = b"MATLAB "


@dataclass(frozen=True)
class MatlabFile:
    file: InputFile

    @cached_property
    def code(self) -> str:
        """The text without its comments, line for line."""
        if self.file.content.startswith(MAT_FILE):
            return _as_code(self.file)
        lines, depth = [], 0
        for line in self.file.decoded(remarks=rb"[%#][^\r\n]*|'[^'\r\n]*'").split("\n"):
            mark = line.strip().replace("#", "%")
            depth += mark == "%{"
            lines.append("" if depth else re.sub("[%#].*", "", line))
            depth -= mark == "%}" and depth > 0
        return "\n".join(lines)

    def line_of(self, match: re.Match[str]) -> int:
        return self.code.count("\n", 0, match.end()) + 1

    def scalar(self, name: str) -> str | None:
        found = re.findall(
            rf"(?m)(?:^|;)[ \t]*(?:\w+\.)?{name}[ \t]*=[ \t]*['\"]?([^'\";\s]+)", self.code
        )
        return found[-1] if found else None

    def matrix(self, name: str, least: int) -> list[Row]:
        """The rows of its last assignment, each with at least so many values."""
        starts = list(re.finditer(rf"(?m)(?:^|;)[ \t]*(?:\w+\.)?{name}[ \t]*=\s*\[", self.code))
        if not starts:
            return []
        line, rows = self.line_of(starts[-1]), list[Row]()
        body = re.compile(r"[^\]=]*\]").match(self.code, starts[-1].end())
        if body is None:
            raise self.file.error(line, f"the {name} matrix is never closed. Copy the file again.")
        joined = re.sub(r"\.\.\..*\n", "\v", body[0][:-1])  # \v: a line end inside a row
        for piece in re.findall(r"[^;\n]*[;\n]?", joined):
            if fields := re.findall(r"[^\s,;]+", piece):
                if len(fields) < least or (rows and len(fields) != len(rows[0][1])):
                    raise self.file.error(
                        line, f"this {name} row has {plural(len(fields), 'value')}. Complete it."
                    )
                rows.append((line, fields))
            line += piece.count("\n") + piece.count("\v")
        return rows


def _as_code(file: InputFile) -> str:
    """The real matrices and the words of a .mat file, whether or not a struct holds them."""
    from scipy.io import loadmat  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):
            saved = loadmat(io.BytesIO(file.content))
    except Exception:  # SciPy raises all sorts on a damaged file
        raise InputError(
            f"{file}: this .mat file is damaged, or is of version 7.3. Save the case again with "
            "savecase, as a .m file."
        ) from None
    lines = []
    for name, value in saved.items():
        fields = value.dtype.names if isinstance(value, np.ndarray) and value.size == 1 else None
        for key, part in (
            {f: value[f].item() for f in fields}.items() if fields else [(name, value)]
        ):
            if not isinstance(part, np.ndarray) or not re.fullmatch(r"\w+", key):
                continue
            if part.size == 1 and part.dtype.kind in "Ufiu":
                lines.append(f"{key} = {part.item()!r};")
            elif part.ndim == 2 and part.dtype.kind in "fiuc":
                rows = (" ".join(map(repr, row)) for row in part.real.tolist())
                lines.append(f"{key} = [{';'.join(rows)}];")
    return "\n".join(lines)
