"""What a report shows, and its form as data for the page's script."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edgeflow_cli.methods.series.history import Checks
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.shapes import Shapes
from edgeflow_cli.model.timeline import Timeline

MAX_LINKS, MAX_POINTS, MAX_CELLS, MAX_LINK_TIMES = 120_000, 1_500_000, 2_000_000, 1_000_000
_LONGEST = 200  # characters of one value
_LEVELS, _MOST_CHECKS = 65_535, 3000


@dataclass(frozen=True)
class Marks:
    """Points of one kind, each with a line of text."""

    points: Floats
    texts: Sequence[str]
    links: Ints | None = None


@dataclass(frozen=True)
class Times:
    line: Timeline
    grids: Floats  # flow, lower and upper × links × times
    support: Ints  # each a `Support`


@dataclass(frozen=True)
class Pressures:
    network: Network
    grids: Floats  # pressure, lower and upper × nodes × times
    measured: Mask


@dataclass(frozen=True)
class Content:
    lines: Shapes
    lanes: Floats  # widths by which each line is drawn to its right
    on_earth: bool  # the coordinates are Web Mercator's
    names: Sequence[str]
    flows: Floats  # flow, lower and upper, as three rows; NaN where there is none
    support: Ints
    attributes: Mapping[str, np.ndarray]
    marks: Mapping[str, Marks] = field(default_factory=dict)
    times: Times | None = None
    pressures: Pressures | None = None
    checks: Checks | None = None
    turns: Mapping[int, Sequence[tuple[str, str]]] = field(default_factory=dict)  # by link
    unit: str = ""  # of the flows


def packed(content: Content) -> tuple[dict[str, Any], list[str]]:
    """The script's data, and a sentence on each thing that had to be left out."""
    size, omitted = len(content.names), []
    marked: Mask = np.zeros(size, dtype=bool)
    for marks in content.marks.values():
        marked[[] if marks.links is None else marks.links] = True
    # The largest flows are drawn last, and so on top.
    kept = np.lexsort((np.nan_to_num(np.abs(content.flows[0])), marked))[-MAX_LINKS:]
    if len(kept) < size:
        omitted.append(
            f"The map leaves out {size - len(kept):,} of the {size:,} links: those with the least "
            "flow and no sensor."
        )
    lines = content.lines.take(kept)
    if len(lines.points) > MAX_POINTS:
        lines = Shapes.straight(*lines.points[[lines.starts, lines.starts + lines.sizes - 1]])
        omitted.append("The links' shapes have too many points, so they are drawn straight.")
    columns = list(content.attributes)[: MAX_CELLS // len(kept)]
    if len(columns) < len(content.attributes):
        omitted.append(f"Only the first {len(columns)} of the attributes can be shown.")
    origin, position = lines.points.mean(axis=0), np.full(size, -1)
    position[kept] = np.arange(len(kept))
    data: dict[str, Any] = {
        "origin": origin.tolist(),
        "unit": content.unit,
        "points": _bytes(lines.points - origin, "<f4"),
        "lanes": _bytes(content.lanes[kept], "<f4"),
        "sizes": _bytes(lines.sizes, "<u4"),
        "flows": _bytes(content.flows[:, kept], "<f8"),
        "support": _bytes(content.support[kept], "u1"),
        "names": [content.names[link][:_LONGEST] for link in kept],
        "attributes": [[name, *_coded(content.attributes[name][kept])] for name in columns],
        "marks": {
            kind: {
                "x": marks.points[:MAX_LINKS, 0].tolist(),
                "y": marks.points[:MAX_LINKS, 1].tolist(),
                "text": list(marks.texts[:MAX_LINKS]),
                "link": (
                    [-1] * len(marks.texts)
                    if marks.links is None
                    else position[marks.links].tolist()
                )[:MAX_LINKS],
            }
            for kind, marks in content.marks.items()
        },
    }
    count = 1
    if times := content.times:
        count = min(len(times.line), MAX_LINK_TIMES // len(kept))
        if count < len(times.line):
            omitted.append(f"The slider has the first {count:,} of the {len(times.line):,} times.")
        data["labels"], data["steps"] = (
            list(times.line.labels[:count]),
            times.line.steps[:count].tolist(),
        )
        data["times"] = _quantised(times.grids[:, kept, :count], times.support[kept, :count])
    if found := content.pressures:
        ends = np.array([found.network.tail, found.network.head])[:, kept]
        nodes, ends = np.unique(ends, return_inverse=True)
        data["pressures"] = _quantised(
            found.grids[:, nodes, :count], 2 * ~found.measured[nodes, :count]
        )
        data["ends"] = _bytes(ends, "<u4")
    if checks := content.checks:
        shown = np.flatnonzero((position[checks.link] >= 0) & (checks.time < count))
        shown = shown[:: 1 + len(shown) // _MOST_CHECKS]
        checks = checks._replace(link=position[checks.link])
        data["checks"] = {name: values[shown].tolist() for name, values in checks._asdict().items()}
    data["turns"] = {int(position[link]): turns for link, turns in content.turns.items()}
    return data, omitted


def _quantised(grids: Floats, support: Ints) -> dict[str, Any]:
    """Two bytes for each value, within each series' own range."""
    grids = np.array([grids[0], np.fmin(grids[1], grids[0]), np.fmax(grids[2], grids[0])])
    least = grids.min(axis=(0, 2))
    step = (grids.max(axis=(0, 2)) - least) / _LEVELS
    levels = np.round((grids - least[:, None]) / np.where(step, step, 1)[:, None])
    return {
        "least": _bytes(least, "<f8"),
        "step": _bytes(step, "<f8"),
        "levels": _bytes(levels, "<u2"),
        "support": _bytes(support, "u1"),
    }


def _coded(values: np.ndarray) -> tuple[list[str], list[int]]:
    distinct: dict[str, int] = {}
    texts = (
        f"{v:.10g}".replace("nan", "") if isinstance(v, float) else "" if v is None else str(v)
        for v in values.tolist()
    )
    codes = [distinct.setdefault(text[:_LONGEST], len(distinct)) for text in texts]
    return list(distinct), codes


def _bytes(values: np.ndarray, kind: str) -> str:
    return base64.b64encode(np.ascontiguousarray(values, dtype=kind).tobytes()).decode()
