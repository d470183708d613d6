"""One self-contained page, whose scripts draw with BokehJS."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from jinja2 import Environment

from edgeflow_cli.figures.report.content import Content, packed
from edgeflow_cli.model.arrays import Floats

Curve = tuple[Floats, Floats, str]  # the money or sensors spent, the error, and the first's name

# Each kind has its own shape, so that none depends on colour: its label, shape, colour and glyph.
_MARKS = {
    "sensors": ("sensors", "circle", "#FFFFFF", "○"),
    "loggers": ("pressure loggers", "square", "#FFFFFF", "□"),
    "suspect": ("suspect sensors", "diamond", "#D55E00", "◆"),
    "junctions": ("worst imbalances", "triangle", "#CC79A7", "▲"),
    "draws": ("extra draws", "inverted_triangle", "#009E73", "▼"),
    "unmatched": ("unmatched counts", "square", "#E69F00", "■"),
    "sites": ("proposed sites", "star", "#D55E00", "★"),
    "nodes": ("node names", "", "#111111", ""),
}


def report_page(
    title: str,
    headlines: Sequence[tuple[str, str]],
    words: Mapping[str, Sequence[str]],
    content: Content,
    curve: Curve | None = None,
) -> bytes:
    """`words` holds the sentences under each heading."""
    data, omitted = packed(content)
    if curve and np.isfinite(curve[1]).all():
        data["curve"] = {"x": curve[0].tolist(), "y": curve[1].tolist(), "spent": curve[2]}
    for kind, marks in data["marks"].items():
        marks |= dict(zip(("label", "shape", "colour", "glyph"), _MARKS[kind], strict=True))
    page = (
        Environment(autoescape=True)
        .from_string(_asset("report.html"))
        .render(
            title=title,
            headlines=headlines,
            words={
                heading: said for heading, said in {**words, "Left out": omitted}.items() if said
            },
            data=data,
            on_earth=content.on_earth,
            json=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
            scripts=[*_bokeh(), *map(_asset, ("plots.js", "charts.js", "report.js"))],
        )
    )
    return page.encode(errors="replace")


@cache
def _bokeh() -> list[str]:
    """Read as files, since importing the package would take longer than a small job."""
    package = find_spec("bokeh")
    assert package and package.origin
    folder = Path(package.origin).parent / "server/static/js"
    return [(folder / f"{name}.min.js").read_text("utf-8") for name in ("bokeh", "bokeh-api")]


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
