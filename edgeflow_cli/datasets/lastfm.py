"""One listener's moves between songs or artists. Nodes are named by number in every edition."""

from pathlib import Path

import numpy as np
import pandas as pd

from edgeflow_cli.model.network import Network
from edgeflow_cli.model.survey import Survey


def lastfm(path: Path, flows: Path | None = None, *, column: int) -> Survey:
    """From the play log, or from the incidence matrix and flows that stand in for it."""
    if flows is None:
        # Names hold quotes and Unicode line separators, so only tabs and \n divide anything.
        plays = [line.split(b"\t")[column] for line in path.read_bytes().rstrip(b"\n").split(b"\n")]
        items, _ = pd.factorize(np.array(plays, dtype=object))
        moved = items[1:] != items[:-1]
        tail, head, flow = items[1:][moved], items[:-1][moved], np.ones(moved.sum())  # newest first
    else:
        incidence = np.loadtxt(path, delimiter=",", dtype=np.int8)
        tail, head, flow = incidence.argmax(axis=0), incidence.argmin(axis=0), np.loadtxt(flows)
    names = [str(index + 1) for index in range(max(tail.max(), head.max()) + 1)]
    return Survey.of(path.name, Network(names, tail, head), flow).netted()
