"""Loops over a sparse factor L D Lᵀ, compiled by Numba on first use and then cached.

L is unit lower triangular, given by columns as `starts`, `rows` and `values`. D⁻¹ is given by its
`diagonal` and, where pivots are 2 × 2, the `coupling` of each row to the next.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np

from edgeflow_cli.model.arrays import Floats, Ints

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    options: dict[str, Any] = {
        "nogil": True,
        "fastmath": {"reassoc", "contract"},
        "error_model": "numpy",
    }
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder can be written to, so compile in every run
        return numba.njit(**options)(function)


@compiled
def solve_in_place(
    starts: Ints, rows: Ints, values: Floats, diagonal: Floats, coupling: Floats, x: Floats
) -> None:
    """For all the columns of `x` at once, so that L is read only twice."""
    n, width = x.shape
    for j in range(n):
        for entry in range(starts[j], starts[j + 1]):
            i, value = rows[entry], values[entry]
            for c in range(width):
                x[i, c] -= value * x[j, c]
    j = 0
    while j < n:
        if coupling[j] == 0:
            for c in range(width):
                x[j, c] *= diagonal[j]
            j += 1
        else:
            for c in range(width):
                one, two = x[j, c], x[j + 1, c]
                x[j, c] = diagonal[j] * one + coupling[j] * two
                x[j + 1, c] = coupling[j] * one + diagonal[j + 1] * two
            j += 2
    for j in range(n - 1, -1, -1):
        for entry in range(starts[j], starts[j + 1]):
            i, value = rows[entry], values[entry]
            for c in range(width):
                x[j, c] -= value * x[i, c]


@compiled
def selected_inverse(
    starts: Ints, rows: Ints, values: Floats, diagonal: Floats, coupling: Floats
) -> tuple[Floats, Floats]:
    """The inverse Z on the diagonal and on L's pattern, by Takahashi's recurrence.

    Column j needs Z only on its own rows, which later columns hold. The arithmetic is that of
    one factorisation.
    """
    middle, below = diagonal.copy(), np.zeros(len(rows))
    for j in range(len(diagonal) - 1, -1, -1):
        start, stop = starts[j], starts[j + 1]
        for a in range(start, stop):
            k, weight, left = rows[a], values[a], stop - a - 1
            at, end, total = starts[k], starts[k + 1], middle[k] * weight
            if left == 0 or rows[at + left - 1] == rows[stop - 1]:  # the same rows, in a run
                theirs, ours, weights = (
                    below[at : at + left],
                    below[a + 1 : stop],
                    values[a + 1 : stop],
                )
                for b in range(left):
                    total += theirs[b] * weights[b]
                    ours[b] -= theirs[b] * weight
            else:
                for b in range(a + 1, stop):
                    if rows[at] != rows[b]:
                        at += np.searchsorted(rows[at:end], rows[b])
                    total += below[at] * values[b]
                    below[b] -= below[at] * weight
                    at += 1
            below[a] -= total
        for a in range(start, stop):
            middle[j] -= values[a] * below[a]
        if coupling[j] != 0:
            below[start] += coupling[j]
    return middle, below


@compiled
def factor_pairs(starts: Ints, rows: Ints, blocks: Floats, pivots: Floats) -> None:
    """Left-looking LDLᵀ of a matrix of 2 × 2 blocks, in place; `pivots` become their inverses."""
    n = len(pivots)
    slot, cursor = np.zeros(n, np.int64), starts[:-1].copy()
    waiting, after = np.full(n, -1), np.full(n, -1)  # lists of the columns that reach each row next
    own = pivots.copy()
    for j in range(n):
        for entry in range(starts[j], starts[j + 1]):
            slot[rows[entry]] = entry
        k, d = waiting[j], own[j]
        while k >= 0:
            at, following = cursor[k], after[k]
            e, g = own[k], blocks[at]
            t00, t01 = e[0, 0] * g[0, 0] + e[0, 1] * g[0, 1], e[0, 0] * g[1, 0] + e[0, 1] * g[1, 1]
            t10, t11 = e[0, 1] * g[0, 0] + e[1, 1] * g[0, 1], e[0, 1] * g[1, 0] + e[1, 1] * g[1, 1]
            d[0, 0] -= g[0, 0] * t00 + g[0, 1] * t10
            d[0, 1] -= g[0, 0] * t01 + g[0, 1] * t11
            d[1, 1] -= g[1, 0] * t01 + g[1, 1] * t11
            for entry in range(at + 1, starts[k + 1]):
                to = slot[rows[entry]]
                for r in range(2):
                    blocks[to, r, 0] -= blocks[entry, r, 0] * t00 + blocks[entry, r, 1] * t10
                    blocks[to, r, 1] -= blocks[entry, r, 0] * t01 + blocks[entry, r, 1] * t11
            cursor[k] = at + 1
            if at + 1 < starts[k + 1]:
                after[k], waiting[rows[at + 1]] = waiting[rows[at + 1]], k
            k = following
        size = d[0, 0] * d[1, 1] - d[0, 1] ** 2
        a, b, c = d[1, 1] / size, -d[0, 1] / size, d[0, 0] / size
        pivots[j, 0, 0], pivots[j, 0, 1], pivots[j, 1, 0], pivots[j, 1, 1] = a, b, b, c
        for entry in range(starts[j], starts[j + 1]):
            for r in range(2):
                one, two = blocks[entry, r, 0], blocks[entry, r, 1]
                blocks[entry, r, 0], blocks[entry, r, 1] = one * a + two * b, one * b + two * c
        if starts[j] < starts[j + 1]:
            after[j], waiting[rows[starts[j]]] = waiting[rows[starts[j]]], j


@compiled
def sum_subtrees(order: Ints, parent: Ints, values: np.ndarray) -> None:
    """Add to each node's value those of its descendants. `order` starts at the root."""
    for node in order[:0:-1]:
        values[parent[node]] += values[node]
