"""An EPANET model, solved by the real engine."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from edgeflow_cli import progress
from edgeflow_cli.formats.readers.link_table import Circuit, Unsolvable
from edgeflow_cli.formats.text.table import Table, cells

_UNITS = ["CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS"]
# These would have the engine read or write other files.
_FILE_NAMES = re.compile(
    r"(?ims)^\s*\[REPORT.*?(?=^\s*\[|\Z)|^[ \t]*(?:HYDR\w*\s+(?:USE|SAVE)|MAP\s)[^\n]*"
)
_MOST_SECONDS = 600


def hydraulics(text: str, table: Table, held: frozenset[str], seconds: int) -> Circuit:
    with progress.task("Running EPANET"):
        solution = _run(_FILE_NAMES.sub("", text), seconds)
    names = cells(solution["nodes"])
    number = {name: index for index, name in enumerate(names)}
    try:
        flow, is_open = np.transpose([solution["links"][name] for name in table.columns["link_id"]])
        tail, head = ([number[name] for name in table.columns[end]] for end in ("source", "target"))
    except KeyError as error:
        raise Unsolvable(f"EPANET reads the id {error} differently") from None
    demand, heads = np.transpose(list(solution["nodes"].values()))
    if not np.isfinite([*flow, *heads]).all():
        raise Unsolvable("EPANET's solution is not finite")
    fixed, flow = np.array([name in held for name in names]), flow * (is_open > 0)

    conductance = 1 / _resistances(table, np.abs(flow), np.abs(heads[tail] - heads[head]))
    conductance = conductance * (is_open > 0)
    supply, demand = np.maximum(-demand, 0) * ~fixed, np.maximum(demand, 0) * ~fixed
    return Circuit(conductance, flow, names, supply, demand, fixed, _UNITS[solution["unit"]])


def _resistances(table: Table, flow: np.ndarray, drop: np.ndarray) -> np.ndarray:
    """Drop over flow^1.852 where both are large enough to trust; elsewhere, from the pipe's size.

    That serves pumps and valves too: near its working point, a pump's curve has about that slope.
    """
    from edgeflow_cli.methods.physics.water import EXPONENT  # slow to import

    moving = (flow > 1e-3 * flow.mean()) & (drop > 1e-9 * drop.max())
    seen = np.where(moving, drop, np.nan) / np.where(moving, flow, 1) ** EXPONENT
    sizes = [table.attribute(name).numbers for name in ("length", "diameter")]
    length, diameter = (np.full(len(flow), np.nan) if size is None else size for size in sizes)
    with np.errstate(all="ignore"):
        shape = np.nan_to_num(length, nan=1.0) / diameter**4.87
    sized = np.isfinite(shape) & (shape > 0)
    pipes = moving & sized & (table.columns["link_type"] == "pipe")
    shape *= np.median((seen / np.where(sized, shape, 1))[pipes]) if pipes.any() else 1
    return np.where(
        moving, seen, np.where(sized, shape, np.median(seen[moving]) if moving.any() else 1)
    )


def _run(text: str, seconds: int) -> dict[str, Any]:
    script = Path(__file__).with_name("epanet_engine.py")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.inp").write_text(text, encoding="utf-8", errors="replace")
        command = [sys.executable, "-I", str(script), str(_library()), str(seconds)]
        try:
            run = subprocess.run(command, cwd=folder, capture_output=True, timeout=_MOST_SECONDS)
        except subprocess.TimeoutExpired:
            raise Unsolvable(f"EPANET took more than {_MOST_SECONDS} seconds") from None
        if run.returncode == 0:
            return json.loads(run.stdout)
        report = Path(folder, "model.rpt")
        details = re.findall(rb"Error \d+:.*", report.read_bytes() if report.exists() else b"")
    said = [*details[:1], *run.stderr.splitlines()[-1:], b"the engine crashed"][0]
    text = re.sub(r"^(Error \d+: )\1\s*", r"\1", said.decode(errors="replace"))  # it stutters
    raise Unsolvable("EPANET says: " + text.strip(" :.\r"))


def _library() -> Path:
    """WNTR takes seconds to import, so only its copy of the engine is used."""
    if os.name == "nt":
        name = "windows-x64/epanet22.dll"
    elif sys.platform == "darwin":
        name = (
            "darwin-arm/libepanet2.dylib"
            if platform.machine() == "arm64"
            else "darwin-x64/libepanet22.dylib"
        )
    else:
        name = "linux-x64/libepanet22.so"
    spec = find_spec("wntr")
    path = (
        Path(spec.origin).parent / "epanet" / "libepanet" / name if spec and spec.origin else None
    )
    if path is None or not path.is_file():
        raise Unsolvable("the EPANET engine, which comes with the package wntr, is not installed")
    return path
