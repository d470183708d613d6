"""The literal matrices in a MATLAB file, which is read as data and never run."""

import re
import subprocess
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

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
    command = [sys.executable, "-P", str(Path(__file__).with_name("mat_file.py"))]
    with suppress(subprocess.SubprocessError):
        run = subprocess.run(
            command, input=file.content, capture_output=True, check=True, timeout=60
        )
        return run.stdout.decode()
    raise InputError(
        f"{file}: this .mat file is damaged, or is of version 7.3. Save the case again with "
        "savecase, as a .m file."
    )
