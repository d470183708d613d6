"""Held-out readings against their estimates."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from edgeflow_cli.figures import style
from edgeflow_cli.model.arrays import Floats

_MOST_POINTS = 50_000


def validation_figure(truth: Floats, guesses: Mapping[str, Floats]) -> Figure:
    rows = -(-len(guesses) // 4)
    columns = -(-len(guesses) // rows)
    figure = Figure(figsize=(max(2.7 * columns, 4), 3 * rows + 0.4))
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)
    for spare in grid.ravel()[len(guesses) :]:
        spare.remove()
    panels = figure.axes
    step = 1 + len(truth) // _MOST_POINTS
    area = float(np.clip(2000 / len(truth), 2, 25))
    for axes, (method, guess) in zip(panels, guesses.items(), strict=True):
        axes.axline((truth[0], truth[0]), slope=1, color=style.GREY, lw=1)
        axes.scatter(truth[::step], guess[::step], area, style.BLUE, alpha=0.6, lw=0)
        rmse = np.sqrt(np.mean((guess - truth) ** 2))
        axes.set(title=f"{method}: RMSE {rmse:.4g}", xlabel="hidden reading")
        axes.locator_params(nbins=4)
    for axes in grid[:, 0]:
        axes.set_ylabel("estimate")
    return figure
