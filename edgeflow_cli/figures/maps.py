"""Maps of a user's network: flows, sensors and Hodge parts."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from edgeflow_cli.figures import style
from edgeflow_cli.figures.drawing import Canvas, add_legend
from edgeflow_cli.figures.layout import Map
from edgeflow_cli.methods.problem import Estimate
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.survey import Survey

_MAX_WRITTEN = 40  # edges whose flow or rank is written beside them
_MAX_ARROWS, _SQUARES = 80, 22
_FIRM, _ROUGH, _GUESS = "#B2182B", "#EF8A62", "#A9C4DC"


def flow_map(
    survey: Survey, title: str, estimate: Estimate, measured: Mask, unreached: Mask
) -> Figure:
    places, flow, suspect = Map.of_survey(survey), estimate.flow, estimate.suspect
    canvas, scale = _page(places, title), _scale(flow)
    legend = {"measured": (style.BLACK, 2.0)}
    if suspect is not None and suspect.any():
        canvas.lines(suspect, style.SKY, canvas.widest + 4)
        legend["contradicted reading"] = style.SKY, 5
    if unreached.any():
        canvas.lines(unreached, style.FAINT, canvas.widest / 3)
        legend["no measurement reaches"] = style.FAINT, 2
    inferred = _by_doubt(estimate, ~measured & ~unreached)
    for edges, colour in reversed([(measured, style.BLACK), *inferred.values()]):
        canvas.flows(flow, edges, colour, scale, arrows=False)
        canvas.arrows(flow, edges & _roomy(canvas, flow), colour, scale)
    legend |= {label: (colour, 2.0) for label, (edges, colour) in inferred.items() if edges.any()}
    canvas.nodes()
    if places.network.m <= _MAX_WRITTEN:
        edges = np.flatnonzero(~unreached)
        canvas.write(edges, [_number(abs(flow[edge]), scale) for edge in edges])
    legend[f"flow of {_number(scale, scale)}"] = style.GREY, canvas.widest
    add_legend(canvas.figure, legend)
    return canvas.figure


def _by_doubt(estimate: Estimate, inferred: Mask) -> dict[str, tuple[Mask, str]]:
    """The less sure a flow is, the paler it is drawn."""
    if estimate.lower is None or estimate.upper is None:
        return {"inferred": (inferred, style.INFERRED)}
    reach, size = (estimate.upper - estimate.lower) / 2, np.abs(estimate.flow)
    guess = inferred & ((reach > size) | np.asarray(estimate.extrapolated))
    firm = inferred & ~guess & (reach <= size / 3)
    return {
        "inferred to ± a third": (firm, _FIRM),
        "to ± 100 %": (inferred & ~guess & ~firm, _ROUGH),
        "a guess": (guess, _GUESS),
    }


def _roomy(canvas: Canvas, flow: Floats) -> Mask:
    """The edges that get an arrow: on a crowded map, the largest long one in each small square."""
    lines = canvas.places.lines
    if len(flow) <= _MAX_WRITTEN:
        return np.ones(len(flow), dtype=bool)
    side = np.ptp(lines.points, axis=0).max() / _SQUARES or 1
    order = np.argsort(-np.abs(flow), kind="stable")
    order = order[lines.lengths[order] > side / 2]
    first = np.unique(np.floor(canvas.middles[order] / side) @ [1, 1j], return_index=True)[1]
    return np.isin(np.arange(len(flow)), order[np.sort(first)[:_MAX_ARROWS]])


def sensor_map(
    survey: Survey,
    chosen: Ints | None,
    nodes: Ints | None,
    measured: Mask,
    forbidden: Mask,
    spent: Floats,
    errors: Floats,
    unit: str,
) -> Figure:
    """The sites are `chosen` links, or `nodes`; with both, every link at those nodes is read."""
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
    network, at = places.network, canvas.middles[chosen] if nodes is None else places.points[nodes]
    if chosen is not None:
        legs = (
            chosen if nodes is None else np.isin(network.tail, nodes) | np.isin(network.head, nodes)
        )
        canvas.lines(legs, style.INFERRED, width * 0.7)
    # Short links would be lost on a large map.
    area = min(16 if nodes is None else 90, 6000 / (len(at) or 1))
    canvas.axes.scatter(at[:, 0], at[:, 1], area, style.INFERRED, lw=0, zorder=2)
    canvas.nodes()
    ranks = [str(rank + 1) for rank in range(min(len(at), _MAX_WRITTEN // 2))]
    if nodes is not None:
        canvas.label(at[: len(ranks)], ranks, np.full(len(ranks), -10 - 10j))
    elif chosen is not None:
        canvas.write(chosen[: len(ranks)], ranks)
    if np.isfinite(errors).all():
        _add_curve(canvas, spent, errors, unit)
    add_legend(canvas.figure, legend)
    return canvas.figure


def _add_curve(canvas: Canvas, spent: Floats, errors: Floats, unit: str) -> None:
    """Under the map: the expected error against the budget, which shows where to stop."""
    figure, height = canvas.figure, canvas.figure.get_figheight()
    figure.set_figheight(height + 2)
    grid = figure.add_gridspec(2, height_ratios=[height, 1.8])
    canvas.axes.set_subplotspec(grid[0])
    axes = figure.add_subplot(grid[1], xlabel=style.shorten(unit), ylabel="expected RMSE")
    axes.plot(spent, errors, color=style.BLUE, marker="o" * (len(spent) <= 60), ms=4, clip_on=False)
    axes.set_ylim(0, 1.05 * errors[0] or 1)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.grid()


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
