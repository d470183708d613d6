"""Fair rates inside their spreads."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from edgeflow_cli.figures import style
from edgeflow_cli.model.arrays import Floats

_MAX_NAMED = 30


def fair_rates_figure(positions: Floats, pairs: Sequence[str] = ()) -> Figure:
    figure = Figure(figsize=(6.4, 3.8))
    axes, index = figure.add_subplot(), np.arange(1, len(positions) + 1)
    axes.axhline(0.5, color=style.RED, label="ask")
    axes.axhline(0, color=style.GREY, ls="--", lw=1, label="mid")
    axes.axhline(-0.5, color=style.GREEN, label="bid")
    named = 0 < len(pairs) <= _MAX_NAMED
    axes.plot(index, positions, "o", ms=6 if named else 2.5, color=style.BLUE, label="fair rate")
    axes.set(xlabel="currency pair", ylabel="rate, in spreads from mid", ylim=(-0.56, 0.56))
    axes.set_yticks([-0.5, -0.25, 0, 0.25, 0.5])
    if named:
        axes.set_xticks(index, [style.shorten(pair, 15) for pair in pairs], rotation=90)
    figure.legend(loc="outside lower center", ncols=4)
    return figure
