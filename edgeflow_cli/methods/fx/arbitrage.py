"""Cycles of trades that end with more than they began."""

import numpy as np

from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.network import Network

_ROUNDING = 1e-12  # in log rate


def best_cycle(trades: Network, gains: Floats) -> Ints | None:
    """The directed edges, in order, of the cycle that gains most per trade; None if none gains."""
    best, hurdle = None, 0.0
    while (cycle := _gaining_cycle(trades, gains - hurdle - _ROUNDING)) is not None:
        best, hurdle = cycle, float(gains[cycle].mean())
    return best


def _gaining_cycle(trades: Network, gains: Floats) -> Ints | None:
    """Bellman–Ford: wealth that still grows after n rounds is being pumped round a cycle."""
    wealth, last_trade = np.zeros(trades.n), np.full(trades.n, -1)
    for _ in range(trades.n):
        offers = wealth[trades.tail] + gains
        better = np.flatnonzero(offers > wealth[trades.head])
        if not len(better):
            return None
        np.maximum.at(wealth, trades.head[better], offers[better])
        taken = better[offers[better] == wealth[trades.head[better]]]
        last_trade[trades.head[taken]] = taken
    node, seen = int(trades.head[taken[0]]), dict[int, int]()
    while node not in seen:
        seen[node] = len(seen)
        node = int(trades.tail[last_trade[node]])
    return last_trade[list(seen)[seen[node] :]][::-1]
