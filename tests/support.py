"""Random networks, dense oracles and small conveniences."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
from hypothesis import strategies as st

from edgeflow_cli.model.network import Network

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
seeds = st.integers(0, 2**32 - 1)


def connected_network(rng, nodes=12, extra=10):
    """A random tree with extra edges, simple and oriented as in the paper."""
    tail = np.concatenate([np.arange(1, nodes), rng.integers(nodes, size=extra)])
    head = np.concatenate([rng.integers(np.arange(1, nodes)), rng.integers(nodes, size=extra)])
    return Network.from_edges(tail, head).merged()[0]


def multigraph(rng):
    """Anything goes: loops, parallel edges, isolated nodes, several components."""
    return Network.from_edges(*rng.integers(rng.integers(2, 14), size=(2, rng.integers(1, 30))))


def grid(side):
    index = np.arange(side * side).reshape(side, side)
    return Network.from_edges(
        np.concatenate([index[:-1].ravel(), index[:, :-1].ravel()]),
        np.concatenate([index[1:].ravel(), index[:, 1:].ravel()]),
    )


def dense_incidence(network):
    matrix = np.zeros((network.n, network.m))
    for edge, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
        matrix[tail, edge] += 1
        matrix[head, edge] -= 1
    return matrix


def dense_flowssl(incidence, readings, lam=0.1, outflow=0.0):
    """The normal equations of the paper's least-squares problem."""
    free = np.isnan(readings)
    flow = np.nan_to_num(readings)
    part = incidence[:, free]
    gram = part.T @ part + lam**2 * np.eye(free.sum())
    flow[free] = np.linalg.solve(gram, part.T @ (outflow - incidence @ flow))
    return flow


def some_readings(rng, edges):
    return np.where(rng.random(edges) < rng.random(), rng.normal(size=edges), np.nan)


def write(name, text, encoding="utf-8"):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return path


def printed(result):
    """The CSV that `--out -` printed."""
    names = dict.fromkeys(["source", "target"], str)
    return pd.read_csv(io.StringIO(result.stdout), dtype=names, keep_default_na=False, na_values="")
