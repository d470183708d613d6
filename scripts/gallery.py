"""Seeded synthetic networks of any size, for the benchmarks."""

import math
from pathlib import Path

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


def write_pipes(path: Path, network: Network) -> Path:
    """An EPANET model with a reservoir for every 2,000 junctions."""
    rng, held = np.random.default_rng(0), np.arange(network.n) % 2000 == 1000
    held[0] = True
    lines = [
        "[JUNCTIONS]",
        *(f"{node} 0 {rng.uniform(0, 0.1):.4f}" for node in np.flatnonzero(~held)),
    ]
    lines += ["[RESERVOIRS]", *(f"{node} 60" for node in np.flatnonzero(held)), "[PIPES]"]
    for link, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
        lines.append(
            f"p{link} {tail} {head} {rng.integers(50, 200)} {rng.choice([150, 200, 300])} 120"
        )
    path.write_text("\n".join([*lines, "[OPTIONS]", "Units LPS", "[END]"]))
    return path


def write_case(path: Path, network: Network) -> Path:
    """A MATPOWER case with a generator at every tenth bus."""
    rng = np.random.default_rng(0)
    loads = rng.uniform(0, 20, network.n).round(2)
    output = loads.sum() / len(loads[::10])
    matrices = {
        "bus": [f"{bus + 1} {1 if bus else 3} {load} 0 0" for bus, load in enumerate(loads)],
        "gen": [f"{bus + 1} {output} 0 0 0 1 100 1" for bus in range(0, network.n, 10)],
        "branch": [
            f"{tail + 1} {head + 1} 0 {rng.uniform(0.01, 0.1):.4f} 0 0 0 0 0 0 1"
            for tail, head in zip(network.tail, network.head, strict=True)
        ],
    }
    path.write_text(
        "".join(f"mpc.{name} = [" + ";\n".join(rows) + "];\n" for name, rows in matrices.items())
    )
    return path
