"""Seeded synthetic networks of any size, for the benchmarks."""

import math

import numpy as np
from scipy.sparse import csgraph, csr_array

from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network


def full_grid(edges: int) -> Network:
    side = math.ceil(math.sqrt(edges / 2))
    index = np.arange(side * side).reshape(side, side)
    tail = np.concatenate([index[:-1].ravel(), index[:, :-1].ravel()])
    return Network.from_edges(tail, np.concatenate([index[1:].ravel(), index[:, 1:].ravel()]))


def road_like(edges: int) -> Network:
    """A connected 70 % of a grid: mean degree 2.8, as road maps have."""
    grid = full_grid(round(edges / 0.7))
    lots = 1 + np.random.default_rng(0).permutation(grid.m)
    ends = grid.tail.astype(np.int32), grid.head.astype(np.int32)
    tree = csgraph.minimum_spanning_tree(csr_array((lots, ends), (grid.n, grid.n)))
    kept = np.sort(np.lexsort((lots, ~np.isin(lots, tree.data)))[:edges])
    return Network.from_edges(grid.tail[kept], grid.head[kept])


def hub_heavy(edges: int) -> Network:
    """Each node links to three earlier ones, with the power-law degrees of the internet."""
    tail = np.arange(edges) // 3 + 1
    head = (tail * np.random.default_rng(0).random(edges) ** 2).astype(int)
    return Network.from_edges(tail, head)


GALLERY = {"road-like": road_like, "full grid": full_grid, "hub-heavy": hub_heavy}


def hide(flow: Floats, share_shown: float) -> Floats:
    return np.where(np.random.default_rng(1).random(len(flow)) < share_shown, flow, np.nan)
