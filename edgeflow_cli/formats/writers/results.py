"""A command's result on disk: a table, a picture, and a JSON summary with its provenance."""

import hashlib
import io
import json
import platform
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from edgeflow_cli.errors import EdgeflowError, warn
from edgeflow_cli.formats.writers.output import csv_bytes, json_bytes, write_files

FORMAT_VERSION = 1
_PACKAGES = "edgeflow-cli numpy scipy pandas matplotlib qdldl numba osqp"
# Not every run writes these.
_OPTIONAL = (
    ".geojson",
    ".gpkg",
    "_counts.csv",
    "_groups.csv",
    "_means.csv",
    "_turns.csv",
    "_pressures.csv",
)
_TEXT_COLUMNS = dict.fromkeys(["dataset", "source", "target", "base", "quote"], str)


@dataclass(frozen=True)
class Report:
    command: str
    name: str
    table: pd.DataFrame
    summary: dict[str, Any]
    settings: dict[str, Any]
    inputs: Mapping[str, str]  # each file's SHA-256
    # Further files by the ending of their names, made only when they are written.
    extras: Mapping[str, Callable[[], bytes]] = field(default_factory=dict)

    def save(self, folder: Path, others: Mapping[Path, bytes] | None = None) -> list[Path]:
        table = csv_bytes(self.table)
        contents = {".csv": table} | {ending: make() for ending, make in self.extras.items()}
        contents[".json"] = json_bytes(self._document(contents))
        files = {folder / f"{self.command}{ending}": data for ending, data in contents.items()}
        files |= others or {}
        earlier = _files_listed(folder / f"{self.command}.json")
        write_files(files, self.inputs)
        for ending in set(_OPTIONAL) - set(contents):
            self._retire(folder / f"{self.command}{ending}", earlier.get(ending))
        return list(files)

    def _retire(self, path: Path, digest: str | None) -> None:
        """Remove what an earlier run left, but only if it is still as that run wrote it."""
        if not path.is_file() or any(
            Path(given).exists() and path.samefile(given) for given in self.inputs
        ):
            return
        with suppress(OSError):
            if hashlib.sha256(path.read_bytes()).hexdigest() == digest:
                path.unlink()
                return
        warn(
            f"{path} is not from this run, and may be out of date. Remove it, or use another --out."
        )

    def _document(self, contents: Mapping[str, bytes]) -> dict[str, Any]:
        digests = {ending: hashlib.sha256(data).hexdigest() for ending, data in contents.items()}
        versions = {name: version(name) for name in _PACKAGES.split()}
        return {
            "format_version": FORMAT_VERSION,
            "command": self.command,
            "name": self.name,
            "summary": self.summary,
            "settings": self.settings,
            "seed": self.settings.get("seed"),
            "inputs": [
                {"file": Path(path).name, "sha256": sha} for path, sha in self.inputs.items()
            ],
            "csv_sha256": digests[".csv"],
            "files": {ending: digests[ending] for ending in _OPTIONAL if ending in digests},
            "versions": {"python": platform.python_version()} | versions,
        }


def _files_listed(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


class MissingResult(EdgeflowError):
    """A stored result is absent or unusable; the message names the command that makes it."""

    def __init__(self, problem: str, remake: str) -> None:
        super().__init__(f"{problem}. Make it with `{remake}`.")


@dataclass(frozen=True)
class Stored:
    """A result read back. The table is read only if it is asked for."""

    path: Path  # of the JSON
    remake: str  # the command that makes it
    summary: dict[str, Any]
    settings: dict[str, Any]
    csv_sha256: str

    @cached_property
    def table(self) -> pd.DataFrame:
        path = self.path.with_suffix(".csv")
        content = _read(path, self.remake).replace(b"\r\n", b"\n")
        if hashlib.sha256(content).hexdigest() != self.csv_sha256:
            raise MissingResult(f"{path} has changed since it was written", self.remake)
        return pd.read_csv(
            io.BytesIO(content),
            dtype=_TEXT_COLUMNS,
            keep_default_na=False,
            na_values=[""],
        )

    def lacking(self, what: str) -> MissingResult:
        return MissingResult(f"{self.path.with_suffix('')} does not hold {what}", self.remake)


def load_result(folder: Path, command: str, remake: str) -> Stored:
    path = folder / f"{command}.json"
    try:
        document = json.loads(_read(path, remake))
        if document["format_version"] > FORMAT_VERSION:
            raise MissingResult(f"{path} is from a newer edgeflow than this one", remake)
        summary, settings = dict(document["summary"]), dict(document["settings"])
        return Stored(path, remake, summary, settings, document["csv_sha256"])
    except (ValueError, KeyError, TypeError):
        raise MissingResult(f"{path} is damaged", remake) from None


def _read(path: Path, remake: str) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError:
        raise MissingResult(f"{path} is missing", remake) from None
