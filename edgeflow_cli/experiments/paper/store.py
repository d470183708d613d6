"""A folder of results, one subfolder per config."""

import shlex
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from edgeflow_cli.formats.writers.results import Stored, load_result

SYNTHETIC = "minnesota", "powergrid", "balerma", "internet"
CITIES = "anaheim", "barcelona", "winnipeg", "chicago"
PLAYLISTS = "lastfm-songs", "lastfm-artists"
ALL = SYNTHETIC + CITIES + PLAYLISTS


@dataclass(frozen=True)
class Store:
    root: Path
    configs: dict[str, str] = field(default_factory=dict)  # paths of configs not built in
    _loaded: dict[tuple[str, str], Stored] = field(default_factory=dict)

    def load(self, command: str, name: str) -> Stored:
        if (command, name) not in self._loaded:
            remake = ["edgeflow", command, "--config", self.configs.get(name, name)]
            if self.root != Path("results"):
                remake += ["--out", str(self.root / name)]
            self._loaded[command, name] = load_result(self.root / name, command, shlex.join(remake))
        return self._loaded[command, name]

    def curve(self, name: str, method: str, selection: str = "random") -> pd.DataFrame:
        """Trial 0 of one curve, indexed by target ratio."""
        stored = self.load("ssl" if selection == "random" else "active", name)
        table = stored.table[stored.table["trial"] == 0]
        rows = (table["method"] == method) & (table["selection"] == selection)
        curve = table[rows].set_index("target_ratio")
        if not {percent / 100 for percent in range(1, 96)} <= set(curve.index):
            raise stored.lacking(f"the whole {method}/{selection} curve")
        return curve
