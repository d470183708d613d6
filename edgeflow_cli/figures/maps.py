"""Maps of a user's network: flows, sensors and Hodge parts."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from edgeflow_cli.figures import style
from edgeflow_cli.figures.drawing import Canvas, add_legend
from edgeflow_cli.figures.layout import Map
from edgeflow_cli.methods.problem import Estimate
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.survey import Survey

_MAX_WRITTEN = 40  # edges whose flow or rank is written beside them


def flow_map(
    survey: Survey, title: str, estimate: Estimate, measured: Mask, unreached: Mask
) -> Figure:
    places, flow, suspect = Map.of_survey(survey), estimate.flow, estimate.suspect
    canvas, scale = _page(places, title), _scale(flow)
    legend = {"measured": (style.BLACK, 2.0), "inferred": (style.INFERRED, 2.0)}
    if suspect is not None and suspect.any():
        canvas.lines(suspect, style.SKY, canvas.widest + 4)
        legend["contradicted reading"] = style.SKY, 5
    if unreached.any():
        canvas.lines(unreached, style.FAINT, canvas.widest / 3)
        legend["no measurement reaches"] = style.FAINT, 2
    canvas.flows(flow, ~measured & ~unreached, style.INFERRED, scale)
    canvas.flows(flow, measured, style.BLACK, scale)
    canvas.nodes()
    if places.network.m <= _MAX_WRITTEN:
        edges = np.flatnonzero(~unreached)
        canvas.write(edges, [_number(abs(flow[edge]), scale) for edge in edges])
    legend[f"flow of {_number(scale, scale)}"] = style.GREY, canvas.widest
    add_legend(canvas.figure, legend)
    return canvas.figure


def sensor_map(survey: Survey, chosen: Ints, measured: Mask, forbidden: Mask) -> Figure:
    places = Map.of_survey(survey)
    canvas = _page(places, "Where to measure next")
    width = canvas.widest
    canvas.lines(np.ones(places.network.m, dtype=bool), style.FAINT, width / 4)
    legend = {"new sensor": (style.INFERRED, 3.0)}
    for label, edges, colour in [
        ("forbidden", forbidden & ~measured, style.SKY),
        ("existing sensor", measured, style.BLACK),
    ]:
        if edges.any():
            canvas.lines(edges, colour, width / 2.5)
            legend[label] = colour, 2
    canvas.lines(chosen, style.INFERRED, width * 0.7)
    x, y = canvas.middles[chosen].T  # short links would be lost on a large map
    canvas.axes.scatter(x, y, min(16, 6000 / len(chosen)), style.INFERRED, lw=0, zorder=2)
    canvas.nodes()
    first = chosen[: _MAX_WRITTEN // 2]
    canvas.write(first, [str(rank + 1) for rank in range(len(first))])
    add_legend(canvas.figure, legend)
    return canvas.figure


def parts_map(
    survey: Survey, flow: Floats, parts: Mapping[str, Floats], shares: Mapping[str, float]
) -> Figure:
    places = Map.of_survey(survey)
    figure, scale = Figure(figsize=(9, 7.5)), _scale(flow)
    panels = {"flow": flow} | {f"{name}: {shares[name]:.1%}": part for name, part in parts.items()}
    colours = style.BLACK, style.BLUE, style.RED, style.GREEN
    for index, ((title, part), colour) in enumerate(zip(panels.items(), colours, strict=True)):
        canvas = Canvas.on(figure.add_subplot(2, 2, index + 1), places, thinning=0.7)
        canvas.flows(part, np.ones(len(flow), dtype=bool), colour, scale)
        canvas.nodes()
        canvas.axes.set_title(title.replace(": nan%", ""))
    label = f"flow of {_number(scale, scale)}; shares are of the sum of squares"
    add_legend(figure, {label: (style.GREY, canvas.widest)})
    return figure


def _page(places: Map, title: str) -> Canvas:
    """A figure shaped like the network, and larger for a larger one."""
    width, height = np.ptp(places.points, axis=0) + 1e-12
    side = float(np.clip(2.2 * np.log10(places.network.m + 1) + 1, 7, 12))
    figure = Figure(figsize=(side, side * np.clip(height / width, 0.5, 1.1) + 0.6))
    return Canvas.on(figure.add_subplot(title=title), places)


def _scale(flow: Floats) -> float:
    """The flow that gets the full width. On a large map a few extremes must not thin the rest."""
    sizes = np.abs(flow)
    return float((np.quantile(sizes, 0.995) if len(flow) > 1000 else 0) or sizes.max())


def _number(value: float, scale: float) -> str:
    return f"{value:,.0f}" if 100 <= scale < 1e9 else f"{value * (value > 1e-4 * scale):.3g}"
