"""Extra trees (Geurts, Ernst and Wehenkel, 2006), which can be kept blind to sites.

The trees are grown here, since trying every column of a row at once suits the processor: it is
several times quicker than scikit-learn's, which the tests hold it against.
"""

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.columns import standardised
from edgeflow_cli.methods.linalg.compiled import compiled
from edgeflow_cli.methods.linalg.threads import side_by_side
from edgeflow_cli.model.arrays import Floats, Ints

_TREES = 120
_BLIND_TREES, _FOLDS = 30, 5  # each of those is blind to one site in this many
_MAX_SAMPLES = 10_000  # per tree
_LOTS = 4093  # random numbers, which a tree's nodes share
_LANES = 16  # rows are padded to a multiple of this, which vectorises whole


def forest(inputs: Floats, evidence: Evidence, site: Ints | None = None) -> Floats:
    """A guess for every edge, by trees that never saw the readings of its `site`, if it has one."""
    edges, columns = np.flatnonzero(evidence.measured), standardised(inputs)
    size, width = columns.shape
    table = np.zeros((size, width + 1 + -(width + 1) % _LANES), dtype=np.float32)
    table[:, :width] = columns
    unit = np.abs(evidence.readings[edges]).max() or 1.0
    targets = evidence.zero_filled / unit
    folds, trees = (1, _TREES) if site is None else (_FOLDS, _BLIND_TREES)

    def grow(number: int) -> Floats:
        """A tree for each fold of the sites."""
        rng, guess = np.random.default_rng(number), np.empty(size)
        fold = np.zeros(size, int) if site is None else rng.integers(folds, size=size + 1)[site]
        for hidden in fold == np.arange(folds)[:, None]:
            # Each tree sorts its rows in place, so it needs its own.
            shown = edges.copy() if hidden[edges].all() else edges[~hidden[edges]]
            if len(shown) > _MAX_SAMPLES:
                shown = np.sort(rng.permutation(shown)[:_MAX_SAMPLES])
            lots = rng.random(_LOTS + table.shape[1], dtype=np.float32)
            guess[hidden] = _descend(table[hidden], *_tree(table, targets, shown, lots))
        return guess

    return unit / trees * sum(side_by_side(grow, range(trees)), np.zeros(size))


@compiled
def _tree(table: Floats, targets: Floats, rows: Ints, lots: Floats) -> tuple[Ints, Floats, Ints]:
    """Each node's column, its threshold and its first child. A leaf has child 0, and its mean."""
    most, width = 2 * len(rows), table.shape[1]
    column, value, child = np.zeros(most, np.int64), np.zeros(most), np.zeros(most, np.int64)
    start, stop, nodes, node = np.zeros(most, np.int64), np.zeros(most, np.int64), 1, 0
    low, high = np.empty(width, np.float32), np.empty(width, np.float32)
    cut, count, excess = np.empty_like(low), np.empty_like(low), np.empty_like(low)
    stop[0], zero, one = len(rows), np.float32(0), np.float32(1)
    while node < nodes:
        ours, mean = rows[start[node] : stop[node]], 0.0
        for row in ours:
            mean += targets[row]
        value[node] = mean = mean / len(ours)
        node += 1
        if len(ours) < 2:
            continue
        for c in range(width):
            low[c], high[c], count[c], excess[c] = np.inf, -np.inf, 0, 0
        for row in ours:
            x = table[row]
            for c in range(width):
                low[c], high[c] = min(low[c], x[c]), max(high[c], x[c])
        lot = lots[node * 211 % _LOTS :]
        for c in range(width):
            share = lot[c] + lot[c]
            cut[c] = low[c] + (share - one if share >= one else share) * (high[c] - low[c])
        for row in ours:
            x, y = table[row], np.float32(targets[row] - mean)
            for c in range(width):
                left = one if x[c] <= cut[c] else zero
                count[c] += left
                excess[c] += left * y
        best, chosen = 0.0, -1
        for c in range(width):
            if 0 < count[c] < len(ours):
                # A random half of the columns compete. The others only stand in for them.
                gain = excess[c] * excess[c] / (count[c] * (len(ours) - count[c]))
                gain *= 1.0 if lot[c] < 0.5 else 1e-12
                gain *= 1 + lot[c] * 64 % 1 / 1000  # or else rounding would settle ties
                if gain > best:
                    best, chosen = gain, c
        if chosen < 0:
            continue
        middle = 0
        for at in range(len(ours)):
            row = ours[at]
            ours[at], ours[middle] = ours[middle], row
            middle += table[row, chosen] <= cut[chosen]
        column[node - 1], value[node - 1], child[node - 1] = chosen, cut[chosen], nodes
        start[nodes], stop[nodes + 1] = start[node - 1], stop[node - 1]
        stop[nodes] = start[nodes + 1] = start[node - 1] + middle
        nodes += 2
    return column, value, child


@compiled
def _descend(table: Floats, column: Ints, value: Floats, child: Ints) -> Floats:
    """The value of each row's leaf. Rows go down in batches, so that none waits for another."""
    guess, at = np.empty(len(table)), np.zeros(_LANES, np.int64)
    for first in range(0, len(table), _LANES):
        batch, moving = table[first : first + _LANES], True
        for row in range(len(batch)):
            at[row] = 0
        while moving:
            moving = False
            for row in range(len(batch)):
                node = at[row]
                inner = child[node] > 0
                below = child[node] + (batch[row, column[node]] > value[node])
                at[row], moving = below if inner else node, moving | inner
        for row in range(len(batch)):
            guess[first + row] = value[at[row]]
    return guess
