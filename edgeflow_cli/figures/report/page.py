"""One self-contained page. Bokeh draws it; `report.js` fills Bokeh's empty sources."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.models import ColumnDataSource, HoverTool, Range1d, Span, WheelZoomTool, WMTSTileSource
from bokeh.plotting import figure
from bokeh.resources import Resources
from jinja2 import Environment

from edgeflow_cli.figures.report.content import Content, packed
from edgeflow_cli.model.arrays import Floats

Curve = tuple[Floats, Floats, str]  # the money or sensors spent, the error, and the first's name

# Each kind has its own shape, so that none depends on colour: its label, shape, colour and glyph.
_MARKS = {
    "sensors": ("sensors", "circle", "#FFFFFF", "○"),
    "suspect": ("links with suspect readings", "diamond", "#D55E00", "◆"),
    "junctions": ("unbalanced junctions", "triangle", "#CC79A7", "▲"),
    "loggers": ("pressure loggers", "square", "#FFFFFF", "□"),
    "draws": ("more is drawn than in the model", "inverted_triangle", "#009E73", "▼"),
    "unmatched": ("unmatched counts", "square", "#E69F00", "■"),
    "sites": ("proposed sites", "star", "#D55E00", "★"),
    "nodes": ("node names", "", "#111111", ""),
}


def report_page(
    title: str, words: Mapping[str, Sequence[str]], content: Content, curve: Curve | None = None
) -> bytes:
    """`words` holds the sentences under each heading."""
    data, omitted = packed(content)
    plots = {"map": _map(content)}
    if content.times:
        plots["series"] = _series()
    if curve and np.isfinite(curve[1]).all():
        plots["curve"] = _curve(*curve[:2])
    data["plots"] = {name: json_item(plot, name) for name, plot in plots.items()}
    page = _template().render(
        title=title,
        words={heading: said for heading, said in {**words, "Left out": omitted}.items() if said},
        marks={kind: (*_MARKS[kind], len(marks.texts)) for kind, marks in content.marks.items()},
        plots=plots,
        spent=curve and curve[2],
        on_earth=content.on_earth,
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        scripts=[*_bokeh(), _asset("report.js")],
    )
    return page.encode(errors="replace")


def _source(name: str, *columns: str) -> ColumnDataSource:
    return ColumnDataSource({column: [] for column in columns}, name=name)


def _map(content: Content) -> Any:
    plot: Any = figure(
        name="map",
        sizing_mode="stretch_both",
        tools="pan",
        toolbar_location=None,
        x_range=Range1d(),
        y_range=Range1d(),
        min_border=0,
        lod_threshold=5000,
    )
    plot.axis.visible = plot.grid.visible = False
    plot.add_tools(zoom := WheelZoomTool(zoom_on_axis=False))
    plot.toolbar.active_scroll = zoom
    if content.on_earth:  # it gets its address only when it is switched on
        plot.add_tile(WMTSTileSource(url="", max_zoom=19), name="tiles", visible=False, alpha=0.45)
    chosen = _source("chosen", "xs", "ys")
    plot.multi_line("xs", "ys", source=chosen, color="#F0E442", line_width=16, line_cap="round")
    source = _source("links", "xs", "ys", "colour", "width", "alpha", "name", "text")
    look = {"line_color": "colour", "line_width": "width", "line_alpha": "alpha"}
    lines = plot.multi_line("xs", "ys", source=source, line_cap="round", **look)
    plot.add_tools(
        HoverTool(
            renderers=[lines], tooltips="<b>@name</b><br>@text", line_policy="interp", limit=2
        )
    )
    source = _source("arrows", "x", "y", "angle", "size", "colour", "alpha")
    look = {"angle": "angle", "size": "size", "fill_color": "colour", "fill_alpha": "alpha"}
    plot.scatter("x", "y", source=source, marker="triangle", line_color=None, **look)
    for kind, marks in content.marks.items():
        _, shape, colour, _ = _MARKS[kind]
        source = _source(f"{kind} source", "x", "y", "text", "link")
        if kind == "nodes":
            backing = {"background_fill_color": "white", "background_fill_alpha": 0.8}
            plot.text(
                source=source,
                name=kind,
                text_font_size="12px",
                text_align="center",
                y_offset=-6,
                **backing,
            )
            continue
        size = (7 if kind in ("sensors", "loggers") else 16) / (1 + (len(marks.texts) > 150) / 2)
        drawn = plot.scatter(
            "x",
            "y",
            source=source,
            name=kind,
            marker=shape,
            size=size,
            fill_color=colour,
            line_color="#111111",
            line_width=1,
        )
        if kind != "sensors":
            plot.add_tools(
                HoverTool(renderers=[drawn], tooltips="@text", attachment="above", limit=2)
            )
    return plot


def _small(**options: Any) -> Any:
    plot: Any = figure(sizing_mode="stretch_both", toolbar_location=None, tools="", **options)
    plot.xaxis.ticker.desired_num_ticks = 3
    return plot


def _series() -> Any:
    plot, source = (
        _small(name="series", x_range=Range1d(), y_range=Range1d()),
        _source("values", "x", "flow", "lower", "upper", "read", "bad"),
    )
    plot.varea("x", "lower", "upper", source=source, color="#0072B2", alpha=0.25)
    plot.line("x", "flow", source=source, color="#0072B2")
    plot.line("x", "read", source=source, color="#111111", line_width=1.3)
    plot.scatter("x", "bad", source=source, marker="diamond", size=8, color="#D55E00")
    plot.add_layout(Span(name="now", location=0, dimension="height", line_color="#D55E00"))
    plot.xaxis.visible = False
    return plot


def _curve(spent: Floats, errors: Floats) -> Any:
    plot = _small(y_range=Range1d(0, 1.05 * errors[0] or 1))
    plot.line(spent, errors, color="#0072B2", line_width=2)
    plot.scatter(spent[:60], errors[:60], color="#0072B2", size=5)
    return plot


@cache
def _bokeh() -> list[str]:
    return Resources("inline", components=["bokeh"], log_level="warn").js_raw


@cache
def _template() -> Any:
    return Environment(autoescape=True).from_string(_asset("report.html"))


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
