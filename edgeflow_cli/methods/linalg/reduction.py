"""Exact elimination of low-degree nodes, a whole independent set at a time.

Trees, chains and small islands are what make conjugate gradients slow, and they cost almost
nothing to eliminate. What is left is smaller, better conditioned, and never has more entries.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from edgeflow_cli.methods.linalg.iterative import conjugate_gradients
from edgeflow_cli.model.arrays import Floats, Ints, Mask

Solve = Callable[[Floats], Floats]

_MAX_DEGREE = 3  # a star of three edges becomes a triangle of three
_WORTHWHILE = 0.12  # share of the nodes that a round must remove


def reduced_solver(
    tail: Ints, head: Ints, weight: Floats, shift: Floats, tolerance: float
) -> Solve:
    """A solver for the Laplacian of these loop-free edges, plus diag(shift)."""
    n = len(shift)
    diagonal = shift + np.bincount(tail, weight, n) + np.bincount(head, weight, n)
    if not len(weight):
        return lambda rhs: rhs / diagonal
    going = _independent_nodes(tail, head, n)
    if going.sum() < _WORTHWHILE * n:
        return conjugate_gradients(tail, head, weight, diagonal, tolerance)

    gone, kept = np.flatnonzero(going), np.flatnonzero(~going)
    number = np.empty(n, dtype=np.int32)
    number[gone], number[kept] = np.arange(len(gone)), np.arange(len(kept))
    touched = going[tail] | going[head]
    spokes, rest = np.flatnonzero(touched), np.flatnonzero(~touched)
    one, other = tail[spokes], head[spokes]
    hub = np.where(going[one], one, other)
    places = number[hub], number[one + other - hub]
    stars = sparse.csr_array((weight[spokes], places), (len(gone), len(kept)))

    # Each star becomes a clique on its tips, and hands them its shift.
    pivots, sizes = diagonal[gone], np.diff(stars.indptr)
    owner = np.repeat(np.arange(len(gone), dtype=np.int32), sizes)
    parts = [(number[tail[rest]], number[head[rest]], weight[rest])]
    for gap in range(1, _MAX_DEGREE):
        first = np.flatnonzero(owner[:-gap] == owner[gap:])
        bridged = stars.data[first] * stars.data[first + gap] / pivots[owner[first]]
        parts.append((stars.indices[first], stars.indices[first + gap], bridged))
    tails, heads, weights = map(np.concatenate, zip(*parts, strict=True))
    ends = np.minimum(tails, heads), np.maximum(tails, heads)
    merged = sparse.csr_array((weights, ends), (len(kept), len(kept))).tocoo()
    inherited = shift[kept] + stars.T @ (shift[gone] / pivots)
    solve_rest = reduced_solver(merged.row, merged.col, merged.data, inherited, tolerance)

    def solve(rhs: Floats) -> Floats:
        solution, own = np.empty(n), rhs[gone]
        solution[kept] = remainder = solve_rest(rhs[kept] + stars.T @ (own / pivots))
        solution[gone] = (own + stars @ remainder) / pivots
        return solution

    return solve


def _independent_nodes(tail: Ints, head: Ints, n: int) -> Mask:
    """Low-degree nodes, no two adjacent: along each edge, the one of higher degree gives way."""
    degree = np.bincount(tail, minlength=n) + np.bincount(head, minlength=n)
    lots = np.random.default_rng(n).integers(32, size=n, dtype=np.uint8)
    rank = np.minimum(degree, _MAX_DEGREE + 1).astype(np.uint8) * 32 + lots
    chosen = degree <= _MAX_DEGREE
    chosen[tail + (rank[head] > rank[tail]) * (head - tail)] = False
    return chosen
