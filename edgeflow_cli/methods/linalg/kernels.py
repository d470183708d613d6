"""Loops over a sparse factor L D Lᵀ whose entries are numbers, or 2 × 2 blocks.

L is unit lower triangular. Column j has its `blocks` from `starts[j]` to `starts[j + 1]`, in those
`rows`, and `pivots` holds D⁻¹. A *panel* is a run of columns with the same rows below it. Nearly
all the arithmetic is in the wide panels, where dense products do it. `panels[j]` is the
column after j's panel.
"""

from typing import Any

import numpy as np

from edgeflow_cli.methods.linalg.compiled import compiled, inlined
from edgeflow_cli.model.arrays import Floats, Ints, Mask

Block = tuple[Any, Any, Any, Any]  # by rows

_STRIDE = 16  # of a search down a column
_STRIP = 96  # rows of one product, which then stays in the processor's cache
_WORTH_A_PRODUCT = 40  # blocks below a panel


@inlined
def _depth(blocks: Floats) -> int:
    return (blocks.ndim + 1) // 2


@inlined
def _get(blocks: Floats, at: int) -> Block:
    """A number comes as diag(number, 1), and the compiler drops the work on the padding."""
    cells = blocks.flat  # whose strides, unlike an array's, the compiler knows
    if blocks.ndim == 1:
        return cells[at], 0.0, 0.0, 1.0
    return cells[4 * at], cells[4 * at + 1], cells[4 * at + 2], cells[4 * at + 3]


@inlined
def _put(blocks: Floats, at: int, block: Block) -> None:
    cells = blocks.flat
    if blocks.ndim == 1:
        cells[at] = block[0]
    else:
        cells[4 * at], cells[4 * at + 1], cells[4 * at + 2], cells[4 * at + 3] = block


@inlined
def _less(a: Block, b: Block) -> Block:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]


@inlined
def _subtract(blocks: Floats, at: int, block: Block) -> None:
    _put(blocks, at, _less(_get(blocks, at), block))


@inlined
def _times(a: Block, b: Block) -> Block:
    top = a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3]
    return top[0], top[1], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]


@inlined
def _turned(a: Block) -> Block:
    return a[0], a[2], a[1], a[3]


@inlined
def _cut(dense: Floats, depth: int, row: int, column: int) -> Block:
    cells, width = dense.flat, dense.shape[1]
    at = depth * (row * width + column)
    if depth == 1:
        return cells[at], 0.0, 0.0, 1.0
    return cells[at], cells[at + 1], cells[at + width], cells[at + width + 1]


@inlined
def _paste(dense: Floats, depth: int, row: int, column: int, block: Block) -> None:
    cells, width = dense.flat, dense.shape[1]
    at = depth * (row * width + column)
    cells[at] = block[0]
    if depth == 2:
        cells[at + 1], cells[at + width], cells[at + width + 1] = block[1], block[2], block[3]


@inlined
def _locate(
    starts: Ints, rows: Ints, panels: Ints, a: int, stop: int, fresh: bool, back: Ints
) -> int:
    """Where a's own column ends. The row of each later entry b is `back[stop − b]` before that."""
    column = rows[a]
    at, end = starts[column], starts[column + 1]
    if fresh or panels[rows[a - 1]] != panels[column]:  # within a panel they stay the same
        for b in range(a + 1, stop):
            row = rows.flat[b]
            while at + _STRIDE < end and rows.flat[at + _STRIDE] <= row:
                at += _STRIDE
            while rows.flat[at] < row:
                at += 1
            back.flat[stop - b] = end - at
            at += 1
    return end


@inlined
def _dense_rows(starts: Ints, first: int, end: int) -> int:
    """How many rows below a panel are left to a dense product."""
    height = starts[end] - starts[end - 1]
    return height if end - first > 1 and height * (end - first) >= _WORTH_A_PRODUCT else 0


@compiled
def assemble(weights: Floats, entry: Ints, ends: Ints, blocks: Floats, pivots: Floats) -> None:
    """Add B K Bᵀ. Each edge has its `entry` of L, or −1, and its two `ends`."""
    for edge in range(len(entry)):
        if entry[edge] >= 0:
            weight = _get(weights, edge)
            negated = _less((0.0, 0.0, 0.0, 0.0), weight)
            _subtract(blocks, entry[edge], weight)
            _subtract(pivots, ends[edge, 0], negated)
            _subtract(pivots, ends[edge, 1], negated)


@compiled
def factor(starts: Ints, rows: Ints, panels: Ints, blocks: Floats, pivots: Floats) -> Floats:
    """Turn the matrix into its factor, in place, and give the determinants of D's blocks."""
    depth, first = _depth(blocks), 0
    sizes, back = np.empty(len(panels)), np.empty(len(panels) + 1, np.int64)
    scaled = unscaled = np.empty((0, 0))
    while first < len(panels):
        end = panels[first]
        dense = _dense_rows(starts, first, end)
        if dense:
            shape = depth * dense, depth * (end - first)
            scaled, unscaled = np.empty(shape), np.empty(shape)
        for j in range(first, end):
            d, stop = _get(pivots, j), starts[j + 1]
            sizes[j] = size = d[0] * d[3] - d[1] * d[1]
            inverse = d[3] / size, -d[1] / size, -d[1] / size, d[0] / size
            _put(pivots, j, inverse)
            for a in range(starts[j], stop):
                given = _get(blocks, a)
                found = _times(given, inverse)
                _put(blocks, a, found)
                if a >= stop - dense:
                    _paste(scaled, depth, a - stop + dense, j - first, found)
                    _paste(unscaled, depth, a - stop + dense, j - first, given)
                    continue
                _subtract(pivots, rows[a], _times(given, _turned(found)))
                last = _locate(starts, rows, panels, a, stop, a == starts[j], back)
                for b in range(a + 1, stop):
                    change = _times(_get(blocks, b), _turned(found))
                    _subtract(blocks, last - back.flat[stop - b], change)
        stop = starts[end]
        for top in range(stop - dense, stop, _STRIP):
            skipped = depth * (top - stop + dense)
            strip = scaled[skipped : skipped + depth * _STRIP] @ unscaled[skipped:].T
            for a in range(top, min(top + _STRIP, stop)):
                _subtract(pivots, rows[a], _cut(strip, depth, a - top, a - top))
                last = _locate(starts, rows, panels, a, stop, a == stop - dense, back)
                for b in range(a + 1, stop):
                    change = _turned(_cut(strip, depth, a - top, b - top))
                    _subtract(blocks, last - back.flat[stop - b], change)
        first = end
    return sizes


@compiled
def ancestors(starts: Ints, rows: Ints, ends: Ints) -> Mask:
    """The columns that eliminating the `ends` of some edges reaches."""
    reached = np.zeros(len(starts) - 1, np.bool_)
    for i in range(len(ends)):
        reached[ends[i, 0]] = reached[ends[i, 1]] = True
    for j in range(len(reached)):
        if reached[j] and starts[j] < starts[j + 1]:
            reached[rows[starts[j]]] = True
    return reached


@compiled
def invert(
    starts: Ints,
    rows: Ints,
    panels: Ints,
    blocks: Floats,
    columns: Ints,
    middle: Floats,
    below: Floats,
) -> None:
    """The inverse Z in `columns`, by Takahashi's recurrence: each needs Z only on its own rows.

    `middle` starts as the pivots and becomes Z's diagonal. `below` starts as zeros, and becomes Z
    on L's pattern.
    """
    depth, left, back = _depth(blocks), len(columns), np.empty(len(panels) + 1, np.int64)
    while left:
        end = panels[columns[left - 1]]
        while left and panels[columns[left - 1]] == end:
            left -= 1
        first, stop = columns[left], starts[end]
        dense = _dense_rows(starts, first, end)
        if dense:
            panel = np.empty((depth * dense, depth * (end - first)))
            for j in range(first, end):
                for row in range(dense):
                    _paste(panel, depth, row, j - first, _get(blocks, starts[j + 1] - dense + row))
            for top in range(stop - dense, stop, _STRIP):
                # Z is these strips plus their transposes, so each takes half of the diagonal.
                height, rest = min(_STRIP, stop - top), panel[depth * (top - stop + dense) :]
                strip = np.zeros((depth * height, len(rest)))
                for a in range(top, top + height):
                    half = _times(_get(middle, rows[a]), (0.5, 0.0, 0.0, 0.5))
                    _paste(strip, depth, a - top, a - top, half)
                    last = _locate(starts, rows, panels, a, stop, a == stop - dense, back)
                    for b in range(a + 1, stop):
                        known = _turned(_get(below, last - back.flat[stop - b]))
                        _paste(strip, depth, a - top, b - top, known)
                for product in rest.T @ strip.T, rest[: len(strip)].T @ strip:
                    for j in range(first, end):
                        for row in range(product.shape[1] // depth):
                            change = _turned(_cut(product, depth, j - first, row))
                            _subtract(below, starts[j + 1] - stop + top + row, change)
        for j in range(end - 1, first - 1, -1):
            stop = starts[j + 1]
            for a in range(starts[j], stop - dense):
                weight = _get(blocks, a)
                total = _less(_get(below, a), _times(_get(middle, rows[a]), weight))
                last = _locate(starts, rows, panels, a, stop, a == starts[j], back)
                for b in range(a + 1, stop):
                    known = _get(below, last - back.flat[stop - b])
                    _subtract(below, b, _times(known, weight))
                    total = _less(total, _times(_turned(known), _get(blocks, b)))
                _put(below, a, total)
            for a in range(starts[j], stop):
                _subtract(middle, j, _times(_turned(_get(blocks, a)), _get(below, a)))
            z = _get(middle, j)
            _put(middle, j, (z[0], z[1], z[1], z[3]))


@compiled
def resistances(middle: Floats, below: Floats, entry: Ints, ends: Ints, along: Floats) -> Floats:
    """vᵀZv for each edge, where v is its row of `along` at one end, less that at the other."""
    found = np.zeros(len(entry))
    for edge in range(len(entry)):
        if entry[edge] >= 0:
            p, q = _get(middle, ends[edge, 0]), _get(middle, ends[edge, 1])
            z, u = _get(below, entry[edge]), along[edge, 0]
            found[edge] = u * u * (p[0] + q[0] - 2 * z[0])
            if _depth(below) == 2:
                v = along[edge, 1]
                found[edge] += 2 * u * v * (p[1] + q[1] - z[1] - z[2])
                found[edge] += v * v * (p[3] + q[3] - 2 * z[3])
    return found


@inlined
def _eliminate(x: Floats, depth: int, to: int, block: Block, source: int) -> None:
    i, j, one = np.uint64(depth * to), np.uint64(depth * source), np.uint64(1)
    if depth == 1:
        for c in range(x.shape[1]):
            x[i, c] -= block[0] * x[j, c]
    else:
        for c in range(x.shape[1]):
            u, v = x[j, c], x[j + one, c]
            x[i, c] -= block[0] * u + block[1] * v
            x[i + one, c] -= block[2] * u + block[3] * v


@compiled
def substitute(
    starts: Ints, rows: Ints, blocks: Floats, pivots: Floats, columns: Ints, slot: Ints, x: Floats
) -> None:
    """Solve in place, on `columns` alone. Each has its rows of `x` at its `slot`."""
    depth = _depth(blocks)
    for j in columns:
        for a in range(starts[j], starts[j + 1]):
            _eliminate(x, depth, slot[rows[a]], _get(blocks, a), slot[j])
        p, i = _get(pivots, j), depth * slot[j]
        for c in range(x.shape[1]):
            u, v = x[i, c], x[i + depth - 1, c]
            x[i + depth - 1, c] = p[2] * u + p[3] * v
            x[i, c] = p[0] * u + p[1] * v
    for j in columns[::-1]:
        for a in range(starts[j], starts[j + 1]):
            _eliminate(x, depth, slot[j], _turned(_get(blocks, a)), slot[rows[a]])


@compiled
def inject(ends: Ints, slot: Ints, along: Floats, values: Floats, x: Floats) -> None:
    """Add each edge's row of `values`, times `along`, at its tail, and take it from its head."""
    depth = along.shape[1]
    for edge in range(len(ends)):
        for d in range(depth if ends[edge, 0] != ends[edge, 1] else 0):
            tail, head = x[depth * slot[ends[edge, 0]] + d], x[depth * slot[ends[edge, 1]] + d]
            weight, value = along[edge, d], values[edge]
            for c in range(len(value)):
                tail[c] += weight * value[c]
                head[c] -= weight * value[c]


@compiled
def drops(ends: Ints, slot: Ints, along: Floats, x: Floats) -> Floats:
    """The transpose of `inject`."""
    depth, found = along.shape[1], np.zeros((len(ends), x.shape[1]))
    for edge in range(len(ends)):
        for d in range(depth):
            tail, head = x[depth * slot[ends[edge, 0]] + d], x[depth * slot[ends[edge, 1]] + d]
            weight, drop = along[edge, d], found[edge]
            for c in range(len(drop)):
                drop[c] += weight * (tail[c] - head[c])
    return found
