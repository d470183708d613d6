"""The pinned list of datasets, and what the cache holds of them."""

import hashlib
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import platformdirs
import yaml

from edgeflow_cli.bundled import DATA


@dataclass(frozen=True)
class File:
    name: str
    size: int
    sha256: str
    url: str | None = None
    wheel: str | None = None  # a pinned requirement
    wheel_sha256: str | None = None
    member: str | None = None
    member_sha256: str | None = None  # where the wheel's copy differs in layout

    @property
    def path(self) -> Path:
        return cache_folder() / self.name

    def accepts(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() in (self.sha256, self.member_sha256)

    def is_cached(self) -> bool:
        """Checked by content every time, so that a damaged file is never used."""
        return self.path.is_file() and self.accepts(self.path.read_bytes())


@dataclass(frozen=True)
class Dataset:
    name: str
    about: str
    credit: str
    terms: str
    files: tuple[File, ...]
    substitutes: tuple[File, ...] = ()  # other files that give the same network

    @property
    def editions(self) -> list[tuple[File, ...]]:
        return [files for files in (self.files, self.substitutes) if files]

    def cached(self) -> tuple[File, ...] | None:
        return next((files for files in self.editions if all(map(File.is_cached, files))), None)


def cache_folder() -> Path:
    return Path(
        os.environ.get("EDGEFLOW_DATA") or platformdirs.user_cache_dir("edgeflow")
    ).expanduser()


@cache
def catalogue() -> dict[str, Dataset]:
    listing = yaml.safe_load((DATA / "catalogue.yaml").read_text(encoding="utf-8"))
    files = {
        name: File(name, wheel_sha256=listing["wheels"].get(entry.get("wheel")), **entry)
        for name, entry in listing["files"].items()
    }
    for entry in listing["datasets"].values():
        for key in "files", "substitutes":
            entry[key] = tuple(files[name] for name in entry.get(key, ()))
    return {name: Dataset(name, **entry) for name, entry in listing["datasets"].items()}
