"""Loops over a sparse factor L D Lᵀ, with no pivoting.

L is unit lower triangular. Column j has its `values` from `starts[j]` to `starts[j + 1]`, in those
`rows`, and `pivots` holds D. A *panel* is a run of columns with the same rows below it. Nearly
all the arithmetic is in the wide panels, where dense products do it. `panels[j]` is the
column after j's panel.
"""

import numpy as np

from edgeflow_cli.methods.linalg.compiled import compiled, inlined
from edgeflow_cli.model.arrays import Floats, Ints

Sparse = tuple[Ints, Ints, Floats]  # by rows: where each starts, its columns and its values

_STRIDE = 16  # of a search down a column
_STRIP = 192  # rows of one product, which then stays in the processor's cache
_WORTH_A_PRODUCT = 80  # values below a panel


@compiled
def fill_in(firsts: Ints, cliques: Ints) -> tuple[Ints, Ints]:
    """The `starts` and `rows` of L, by climbing the elimination tree (Liu, 1990).

    Unknown i is in the cliques from `firsts[i]` to `firsts[i + 1]`, each named by its least member.
    """
    size = len(firsts) - 1
    parent, starts = np.full(size, -1, np.int32), np.zeros(size + 1, np.int64)
    rows, ends = np.empty(0, np.int32), starts[1:]
    for counted in (False, True):
        visited = np.arange(size).astype(np.int32)
        for i in range(size):
            for j in cliques[firsts[i] : firsts[i + 1]]:
                while visited[j] != i:
                    if counted:
                        rows[ends[j]] = i
                    elif parent[j] < 0:
                        parent[j] = i
                    ends[j], visited[j], j = ends[j] + 1, i, parent[j]
        if not counted:
            starts = starts.cumsum()
            rows, ends = np.empty(starts[-1], np.int32), starts[:-1].copy()
    return starts, rows


@inlined
def _entry(starts: Ints, rows: Ints, one: int, other: int) -> int:
    """Where L keeps the entry between two unknowns."""
    column, row = min(one, other), max(one, other)
    low, high = starts[column], starts[column + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if rows[middle] < row else (low, middle)
    return low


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
def add_products(
    starts: Ints, rows: Ints, values: Floats, pivots: Floats, u: Sparse, v: Sparse, weights: Floats
) -> None:
    """Add w(uvᵀ + vuᵀ)/2 to the matrix, for each row of `u` and `v` and its weight."""
    for j, weight in enumerate(weights):
        for a in range(u[0][j], u[0][j + 1]):
            for b in range(v[0][j], v[0][j + 1]):
                product = weight * u[2][a] * v[2][b]
                if u[1][a] == v[1][b]:
                    pivots[u[1][a]] += product
                else:
                    values[_entry(starts, rows, u[1][a], v[1][b])] += product / 2


@compiled
def forms(
    starts: Ints, rows: Ints, values: Floats, diagonal: Floats, u: Sparse, v: Sparse
) -> Floats:
    """uᵀZv for each row of `u` and `v`, where Z is symmetric and kept on L's pattern."""
    found = np.zeros(len(u[0]) - 1)
    for j in range(len(found)):
        for a in range(u[0][j], u[0][j + 1]):
            for b in range(v[0][j], v[0][j + 1]):
                one, other = u[1][a], v[1][b]
                z = diagonal[one] if one == other else values[_entry(starts, rows, one, other)]
                found[j] += u[2][a] * v[2][b] * z
    return found


@compiled
def factor(starts: Ints, rows: Ints, panels: Ints, values: Floats, pivots: Floats) -> None:
    """Turn the matrix into its factor, in place."""
    first, back, cells = 0, np.empty(len(panels) + 1, np.int64), values.flat
    scaled = unscaled = np.empty((0, 0))
    while first < len(panels):
        end = panels[first]
        dense = _dense_rows(starts, first, end)
        if dense:
            scaled, unscaled = np.empty((dense, end - first)), np.empty((dense, end - first))
        for j in range(first, end):
            inverse, stop = 1 / pivots[j], starts[j + 1]
            for a in range(starts[j], stop):
                given = cells[a]
                cells[a] = found = given * inverse
                if a >= stop - dense:
                    scaled[a - stop + dense, j - first] = found
                    unscaled[a - stop + dense, j - first] = given
                    continue
                pivots[rows[a]] -= given * found
                last = _locate(starts, rows, panels, a, stop, a == starts[j], back)
                for b in range(a + 1, stop):
                    cells[last - back.flat[stop - b]] -= cells[b] * found
        stop = starts[end]
        for top in range(stop - dense, stop, _STRIP):
            skipped = top - stop + dense
            strip = scaled[skipped : skipped + _STRIP] @ unscaled[skipped:].T
            for a in range(top, min(top + _STRIP, stop)):
                changes = strip[a - top].flat
                pivots[rows[a]] -= changes[a - top]
                last = _locate(starts, rows, panels, a, stop, a == stop - dense, back)
                for b in range(a + 1, stop):
                    cells[last - back.flat[stop - b]] -= changes[b - top]
        first = end


@compiled
def invert(
    starts: Ints, rows: Ints, panels: Ints, values: Floats, pivots: Floats
) -> tuple[Floats, Floats]:
    """The inverse Z on L's pattern, and its diagonal (Takahashi, Fagan and Chen, 1973)."""
    below, middle = np.zeros(len(values)), 1 / pivots
    end, back, z = len(panels), np.empty(len(panels) + 1, np.int64), below.flat
    while end:
        first, stop = end - 1, starts[end]
        while first and panels[first - 1] == end:
            first -= 1
        dense = _dense_rows(starts, first, end)
        if dense:
            panel = np.empty((dense, end - first))
            for j in range(first, end):
                for row in range(dense):
                    panel[row, j - first] = values[starts[j + 1] - dense + row]
            for top in range(stop - dense, stop, _STRIP):
                # Z is these strips plus their transposes, so each takes half of the diagonal.
                rest = panel[top - stop + dense :]
                strip = np.zeros((min(_STRIP, stop - top), len(rest)))
                for a in range(top, top + len(strip)):
                    known = strip[a - top].flat
                    known[a - top] = middle[rows[a]] / 2
                    last = _locate(starts, rows, panels, a, stop, a == stop - dense, back)
                    for b in range(a + 1, stop):
                        known[b - top] = z[last - back.flat[stop - b]]
                for product in rest.T @ strip.T, rest[: len(strip)].T @ strip:
                    for j in range(first, end):
                        for row in range(product.shape[1]):
                            z[starts[j + 1] - stop + top + row] -= product[j - first, row]
        for j in range(end - 1, first - 1, -1):
            stop = starts[j + 1]
            for a in range(starts[j], stop - dense):
                weight = values[a]
                total = z[a] - middle[rows[a]] * weight
                last = _locate(starts, rows, panels, a, stop, a == starts[j], back)
                for b in range(a + 1, stop):
                    between = z[last - back.flat[stop - b]]
                    z[b] -= between * weight
                    total -= between * values.flat[b]
                z[a] = total
            for a in range(starts[j], stop):
                middle[j] -= values.flat[a] * z[a]
        end = first
    return below, middle


@compiled
def substitute(starts: Ints, rows: Ints, values: Floats, pivots: Floats, x: Floats) -> None:
    """Solve for each column of `x`, in place."""
    for j in range(len(pivots)):
        own = np.uint64(j)
        for a in range(starts[j], starts[j + 1]):
            row, value = np.uint64(rows.flat[a]), values.flat[a]
            for c in range(x.shape[1]):
                x[row, c] -= value * x[own, c]
        for c in range(x.shape[1]):
            x[own, c] /= pivots[j]
    for j in range(len(pivots) - 1, -1, -1):
        own = np.uint64(j)
        for a in range(starts[j], starts[j + 1]):
            row, value = np.uint64(rows.flat[a]), values.flat[a]
            for c in range(x.shape[1]):
                x[own, c] -= value * x[row, c]
