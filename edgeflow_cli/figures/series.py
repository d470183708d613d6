"""A few links over time, with their gaps filled."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from edgeflow_cli.figures import style
from edgeflow_cli.figures.drawing import add_legend
from edgeflow_cli.model.arrays import Floats, Mask
from edgeflow_cli.model.timeline import Timeline

_MOST_TIMES = 336  # two weeks of hours; more would be a blot


def series_figure(
    timeline: Timeline,
    names: Sequence[str],
    readings: Floats,
    flow: Floats,
    lower: Floats,
    upper: Floats,
    suspect: Mask,
) -> Figure:
    figure = Figure(figsize=(10, 1 + 1.4 * len(names)))
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    times = _window(np.isnan(readings) | suspect)
    marker = "o" if len(times) <= 50 else ""
    sound = np.where(suspect, np.nan, readings)
    stretches = np.split(times, 1 + np.flatnonzero(np.diff(timeline.steps[times]) > 1.5))
    broken = np.concatenate([np.append(stretch, -1) for stretch in stretches])
    x = np.where(broken < 0, np.nan, broken)  # no line is drawn across a gap in the times
    for link, axes in enumerate(panels):
        ends = lower[broken, link], upper[broken, link]
        axes.fill_between(x, *ends, color=style.INFERRED, alpha=0.2, lw=0)
        axes.plot(x, flow[broken, link], color=style.INFERRED, lw=0.9, marker=marker, ms=3)
        axes.plot(x, sound[broken, link], color=style.BLACK, lw=1.1, marker=marker, ms=3)
        wrong = times[suspect[times, link]]
        axes.plot(wrong, readings[wrong, link], "x", color=style.BLUE, ms=4)
        axes.set_title(style.shorten(names[link], 70), loc="left", size=9)
        axes.margins(x=0.01)
    ticks = np.unique(np.linspace(times[0], times[-1], 5).round().astype(int))
    panels[-1].set_xticks(ticks, [style.shorten(label, 20) for label in timeline.labels[ticks]])
    part = (
        "" if len(times) == len(timeline) else f", at {len(times)} of the {len(timeline):,} times"
    )
    figure.suptitle(f"Flows on typical links{part}")
    legend = {"measured": (style.BLACK, 2.0), "inferred, with 90 % interval": (style.INFERRED, 2.0)}
    add_legend(figure, legend | ({"suspect": (style.BLUE, 2.0)} if suspect[times].any() else {}))
    return figure


def _window(gaps: Mask) -> np.ndarray:
    """The stretch in which most links have both readings and gaps."""
    size = min(len(gaps), _MOST_TIMES)
    running = np.vstack([np.zeros(gaps.shape[1]), gaps.cumsum(axis=0)])
    inside = running[size:] - running[:-size]
    return np.sqrt(np.minimum(inside, (size - inside) / 2)).sum(axis=1).argmax() + np.arange(size)
