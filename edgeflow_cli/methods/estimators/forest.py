"""Extra trees (Geurts, Ernst and Wehenkel, 2006) that never guess an edge from its own site.

The trees are grown here, since trying every column of a row at once suits the processor: it is
several times quicker than scikit-learn's, which the tests hold it against.
"""

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.compiled import compiled
from edgeflow_cli.methods.linalg.threads import side_by_side
from edgeflow_cli.methods.physics.sizes import standardised
from edgeflow_cli.model.arrays import Floats, Ints

_TREES = 120
_LEFT_OUT = 3  # each tree is blind to one site in this many
_MAX_SAMPLES = 10_000  # per tree
_LEAF = 3  # its fewest readings
_LOTS = 4093  # random numbers, which a tree's nodes share
_LANES = 16  # rows are padded to a multiple of this, which vectorises whole


def plain_forest(inputs: Floats, evidence: Evidence) -> Floats:
    """A guess for every edge, from trees that are grown in full on all the readings."""
    edges, (size, width) = np.flatnonzero(evidence.measured), inputs.shape
    table = np.zeros((size, width + -width % _LANES), dtype=np.float32)
    table[:, :width] = standardised(inputs)
    unit = np.abs(evidence.readings[edges]).max() or 1.0

    def grow(number: int) -> Floats:
        rng = np.random.default_rng(number)
        shown = np.sort(rng.permutation(edges)[:_MAX_SAMPLES])
        lots = rng.random(_LOTS + table.shape[1], dtype=np.float32)
        return _descend(table, *_tree(table, evidence.zero_filled / unit, shown, lots, 1))

    return unit / _TREES * sum(side_by_side(grow, range(_TREES)), np.zeros(size))


def forest(inputs: Floats, evidence: Evidence, groups: Ints) -> Floats:
    """A guess for every edge. Edges with the same number in `groups` are left out together."""
    edges, (size, width) = np.flatnonzero(evidence.measured), inputs.shape
    group = np.unique(groups[edges], return_inverse=True)[1]
    table = np.zeros((size, width + -width % _LANES), dtype=np.float32)
    table[:, :width] = standardised(inputs)
    unit = np.abs(evidence.readings[edges]).max() or 1.0
    targets = evidence.zero_filled / unit

    def grow(number: int) -> Floats:
        """Some trees, of which just one is blind to each site."""
        rng, total, blind = np.random.default_rng(number), np.zeros(size), np.zeros(len(edges))
        fold = (rng.permutation(group.max() + 1) % _LEFT_OUT)[group]
        for hidden in fold == np.arange(_LEFT_OUT)[:, None]:
            shown = edges[~hidden] if not hidden.all() else edges
            shown = np.sort(rng.permutation(shown)[:_MAX_SAMPLES])
            lots = rng.random(_LOTS + table.shape[1], dtype=np.float32)
            guess = _descend(table, *_tree(table, targets, shown, lots, _LEAF))
            total += guess
            blind += guess[edges] * hidden
        total[edges] = blind * _LEFT_OUT
        return total

    return unit / _TREES * sum(side_by_side(grow, range(_TREES // _LEFT_OUT)), np.zeros(size))


@compiled
def _tree(
    table: Floats, targets: Floats, rows: Ints, lots: Floats, leaf: int
) -> tuple[Ints, Floats, Ints]:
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
        if len(ours) < 2 * leaf:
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
            if leaf <= count[c] <= len(ours) - leaf:
                # A random half of the columns compete. The others only stand in for them.
                gain = excess[c] * excess[c] / (count[c] * (len(ours) - count[c]))
                gain *= 1.0 if lot[c] < 0.5 else 1e-12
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
