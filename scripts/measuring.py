"""What the benchmarks share: whole commands measured from outside, and tables with targets."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import pandas as pd

from edgeflow_cli.formats.writers.output import csv_bytes
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

T = TypeVar("T")
EDGEFLOW = sys.executable, "-m", "edgeflow_cli"

# A child starts from its parent's peak memory, so a small process in between does the measuring.
_WATCHER = """
import resource, subprocess, sys
run = subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
if run.returncode:
    sys.exit(run.stderr)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def run_measured(*command: str | os.PathLike[str], **environment: str) -> tuple[float, float]:
    """A command's seconds and peak megabytes."""
    start = time.perf_counter()
    watched = [sys.executable, "-c", _WATCHER, *command]
    peak = int(subprocess.check_output(watched, env=os.environ | environment))
    return time.perf_counter() - start, peak / (1e6 if sys.platform == "darwin" else 1e3)


def timed(work: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The best of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def write_links(path: Path, network: Network, readings: Floats) -> Path:
    columns = {"source": network.tail, "target": network.head, "flow": readings.round(6)}
    path.write_bytes(csv_bytes(pd.DataFrame(columns)))
    return path


@dataclass
class Targets:
    """Prints a Markdown row for each figure as it arrives."""

    rows: list[tuple[str, float, str, str, str]] = field(default_factory=list)

    def at_least(self, what: str, value: float, must: float, aim: float | None = None) -> None:
        self._add(what, value, "≥", [must, aim or must], [value >= must, value >= (aim or must)])

    def at_most(self, what: str, value: float, must: float, aim: float | None = None) -> None:
        self._add(what, value, "≤", [must, aim or must], [value <= must, value <= (aim or must)])

    def between(self, what: str, value: float, low: float, high: float) -> None:
        self._print(
            (what, value, f"{low:g} to {high:g}", "", "met" if low <= value <= high else "MISSED")
        )

    def note(self, what: str, value: float) -> None:
        self._print((what, value, "", "", ""))

    @property
    def status(self) -> int:
        return int(any(row[-1] == "MISSED" for row in self.rows))

    def _add(
        self, what: str, value: float, sign: str, bars: Sequence[float], met: list[bool]
    ) -> None:
        must, aim = (f"{sign} {bar:g}" for bar in bars)
        verdict = "met" if all(met) else "met; aim missed" if met[0] else "MISSED"
        self._print((what, value, must, aim if aim != must else "", verdict))

    def _print(self, row: tuple[str, float, str, str, str]) -> None:
        if not self.rows:
            print("| figure | measured | must | aim | verdict |\n|---|---|---|---|---|")
        self.rows.append(row)
        value = f"{row[1]:,.0f}" if abs(row[1]) >= 100 else f"{row[1]:.3g}"
        print("|", " | ".join([row[0], value, *row[2:]]), "|", flush=True)
