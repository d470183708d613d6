"""What the benchmarks share: whole commands measured from outside, and tables with targets."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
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
    as_installed = {"PYTHONDONTWRITEBYTECODE": ""}
    peak = int(subprocess.check_output(watched, env=os.environ | as_installed | environment))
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
    """Prints a Markdown row for each figure as it arrives.

    A figure that misses its bar fails, unless it is within its own of the `known_limits`.
    """

    known_limits: Mapping[str, float]
    verdicts: list[str] = field(default_factory=list)

    def at_least(self, what: str, value: float, must: float, aim: float | None = None) -> None:
        aimed = "" if aim is None else f"≥ {aim:g}"
        self._judge(what, value, (must, math.inf), f"≥ {must:g}", aimed, value >= (aim or must))

    def at_most(self, what: str, value: float, must: float, aim: float | None = None) -> None:
        aimed = "" if aim is None else f"≤ {aim:g}"
        self._judge(what, value, (-math.inf, must), f"≤ {must:g}", aimed, value <= (aim or must))

    def between(self, what: str, value: float, low: float, high: float) -> None:
        self._judge(what, value, (low, high), f"{low:g} to {high:g}", "", True)

    def note(self, what: str, value: float) -> None:
        self._print(what, value, "", "", "")

    @property
    def status(self) -> int:
        return int("MISSED" in self.verdicts)

    def _judge(
        self, what: str, value: float, bars: tuple[float, float], must: str, aim: str, hit: bool
    ) -> None:
        limit, verdict = self.known_limits.get(what, bars[0]), "MISSED"
        if bars[0] <= value <= bars[1]:
            verdict = "met" if hit else "met; aim missed"
        elif min(*bars, limit) <= value <= max(*bars, limit):
            verdict = f"known limit, held to {limit:g}"
        self._print(what, value, must, aim, verdict)

    def _print(self, what: str, value: float, must: str, aim: str, verdict: str) -> None:
        if not self.verdicts:
            print("| figure | measured | must | aim | verdict |\n|---|---|---|---|---|")
        self.verdicts.append(verdict)
        figure = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        print("|", " | ".join([what, figure, must, aim, verdict]), "|", flush=True)
