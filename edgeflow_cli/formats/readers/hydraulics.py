"""An EPANET model, solved by the real engine."""

import pickle
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli import progress
from edgeflow_cli.errors import plural
from edgeflow_cli.formats.readers.link_table import Unsolvable
from edgeflow_cli.formats.scratch import scratch
from edgeflow_cli.formats.text.table import Cells, Table
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.plant import Conditions, Solution

_UNITS = ["CFS", "GPM", "MGD", "IMGD", "AFD", "LPS", "LPM", "MLD", "CMH", "CMD", "CMS"]
_SECTION = r"(?ims)^\s*\[{}.*?(?=^\s*\[|\Z)"
_FILE_OPTIONS = r"(?im)^[ \t]*(?:HYDR\w*\s+(?:USE|SAVE)|MAP\s)[^\n]*"
_MOST_SECONDS = 600
_REDUCING, _SUSTAINING, _FLOW_CONTROL = 3, 4, 6  # kinds of valve
_UNBALANCED = 1
_WARNINGS = {
    _UNBALANCED: "it did not converge",
    2: "its solution is unstable",
    3: "the network is disconnected",
    4: "a pump cannot deliver enough flow or head",
    5: "a valve cannot deliver enough flow",
    6: "some pressures are negative",
}


def hydraulics(
    text: str, table: Table, held: frozenset[str], nodes: Cells, conditions: Conditions
) -> Solution:
    """For the links of `table`, and these `nodes`."""
    ids, start = table.columns["link_id"], conditions.start
    grids = {"levels": nodes, "states": ids, "meters": ids}
    times = [
        (
            float(seconds),
            {k: _known(names, getattr(conditions, k)[:, time]) for k, names in grids.items()},
        )
        for time, seconds in enumerate(conditions.seconds)
    ]
    clock = conditions.clock
    with progress.task("Running EPANET"):
        found = _run(text, (0 if start is None and clock is None else start, clock, times))
    node, link = _order(found["nodes"], nodes), _order(found["links"], ids)
    flow, is_open, setting, demand, head, pressure = (
        np.array([solved[name] for solved in found["times"]]).T[order]
        for order, names in ((link, "flow open setting"), (node, "demand head pressure"))
        for name in names.split()
    )
    if not (np.isfinite(flow).all() and np.isfinite(head).all()):
        raise Unsolvable("EPANET's solution is not finite")
    if all(solved["warning"] == _UNBALANCED for solved in found["times"]):
        raise Unsolvable(f"EPANET says that {_WARNINGS[_UNBALANCED]}")
    fixed, flow = np.isin(nodes, list(held)), flow * (is_open > 0)
    depth = head - np.array(found["elevation"])[node, None]
    per_level = float(np.median((pressure / (depth + 1e-300))[depth != 0])) if depth.any() else 1.0

    ends = [_order(nodes, table.columns[end]) for end in ("source", "target")]
    drop = per_level * np.abs(head[ends[0]] - head[ends[1]])
    kind = np.array(found["kinds"])[link, None]
    resistance = _resistances(table, np.abs(flow), drop)
    upstream, downstream, steady = (
        (kind == valve) & (is_open > 0) & np.isclose(value, setting, 1e-3)
        for valve, value in (
            (_SUSTAINING, pressure[ends[0]]),
            (_REDUCING, pressure[ends[1]]),
            (_FLOW_CONTROL, flow),
        )
    )
    return Solution(
        flow,
        np.where(steady, 1e-9, is_open > 0) / resistance,
        np.maximum(-demand, 0) * ~fixed[:, None],
        np.maximum(demand, 0) * ~fixed[:, None],
        fixed,
        _UNITS[found["unit"]],
        _remarks(found),
        pressure=pressure,
        per_level=per_level,
        regulating=1.0 * downstream - upstream,
    )


def _known(names: Cells, values: Floats) -> dict[str, float]:
    return dict(zip(names[~np.isnan(values)], values[~np.isnan(values)].tolist(), strict=True))


def _order(theirs: Any, ours: Cells) -> Ints:
    if ((order := pd.Index(theirs).get_indexer(pd.Index(ours))) < 0).any():
        raise Unsolvable(f"EPANET reads the id '{ours[order.argmin()]}' differently")
    return order


def _remarks(found: dict[str, Any]) -> tuple[str, ...]:
    """Each kind of warning once, with the first time that it holds."""
    said: dict[int, list[str]] = {}
    for solved in found["times"]:
        when = "At {}:{:02} of the run".format(*divmod(solved["time"] // 60, 60))
        if dry := [found["nodes"][node - 1] for node in sorted(solved["dry"])]:
            said.setdefault(0, []).append(
                f"{when}, the network is disconnected: shut links or empty tanks cut off "
                f"{plural(len(dry), 'junction')}, such as '{dry[0]}'. Their demand is left out"
            )
        if code := solved["warning"]:
            said.setdefault(code, []).append(f"{when}, EPANET says that {_WARNINGS[code]}")
    return tuple(
        first + f" ({len(more) + 1:,} times in all)" * bool(more) for first, *more in said.values()
    )


def _resistances(table: Table, flow: Floats, drop: Floats) -> Floats:
    """Drop over flow^1.852 where both are large enough to trust; elsewhere, from the pipe's size.

    That serves pumps and valves too: near its working point, a pump's curve has about that slope.
    """
    from edgeflow_cli.methods.physics.water import EXPONENT  # slow to import

    moving = (flow > 1e-3 * flow.mean()) & (drop > 1e-9 * drop[flow > 0].max(initial=0))
    seen = np.where(moving, drop, np.nan) / np.where(moving, flow, 1) ** EXPONENT
    sizes = [table.attribute(name).numbers for name in ("length", "diameter")]
    length, diameter = (np.full(len(flow), np.nan) if size is None else size for size in sizes)
    with np.errstate(all="ignore"):
        shape = (np.nan_to_num(length, nan=1.0) / diameter**4.87)[:, None]
    sized = np.isfinite(shape) & (shape > 0)
    pipes = moving & sized & (table.columns["link_type"] == "pipe")[:, None]
    shape *= np.median((seen / np.where(sized, shape, 1))[pipes]) if pipes.any() else 1
    return np.where(
        moving, seen, np.where(sized, shape, np.median(seen[moving]) if moving.any() else 1)
    )


def _run(text: str, asked: tuple[Any, ...]) -> dict[str, Any]:
    # These would have the engine read or write other files.
    text = re.sub(_SECTION.format("REPORT"), "", text)
    text = re.sub(_SECTION.format("OPTIONS"), lambda s: re.sub(_FILE_OPTIONS, "", s[0]), text)
    command = [sys.executable, "-P", str(Path(__file__).with_name("epanet_engine.py"))]
    with scratch() as folder:
        Path(folder, "model.inp").write_text(text, encoding="utf-8", errors="replace")
        Path(folder, "asked.pickle").write_bytes(pickle.dumps(asked))
        try:
            run = subprocess.run(command, cwd=folder, capture_output=True, timeout=_MOST_SECONDS)
        except subprocess.TimeoutExpired:
            raise Unsolvable(f"EPANET took more than {_MOST_SECONDS} seconds") from None
        if run.returncode == 0:
            return pickle.loads(Path(folder, "solved.pickle").read_bytes())
        if b"OSError" in run.stderr:
            raise OSError
        report = Path(folder, "model.rpt")
        details = re.findall(rb"Error \d+:.*", report.read_bytes() if report.exists() else b"")
    said = [*details[:1], *run.stderr.splitlines()[-1:], b"the engine crashed"][0]
    text = re.sub(r"^(Error \d+: )\1\s*", r"\1", said.decode(errors="replace"))  # it stutters
    raise Unsolvable("EPANET says: " + text.strip(" :.\r"))
