"""Edges that the sensors say little about, because the sensors are no fair sample of the network.

Held-out errors speak only for edges like the measured ones. Each test here asks what as many
sensors placed at random would have covered, so a random sample all but always passes both. A full
physical model speaks for every edge, so with one, nothing is extrapolated.
"""

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.hops import hops
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network

_DRAWS, _WORK = 200, 1e6  # the most draws, and edges × draws


def extrapolated(network: Network, evidence: Evidence) -> Mask:
    measured = evidence.measured
    if measured.all() or not measured.any() or evidence.model.complete:
        return np.zeros(network.m, dtype=bool)
    pairs = len(np.unique(network.pair[measured]))  # a road's two directions are one sample
    unlike = _unlike(evidence.features, measured, pairs) if evidence.features is not None else False
    return (_far(network, measured, pairs) | unlike) & ~measured


def _far(network: Network, measured: Mask, pairs: int) -> Mask:
    rng, distance = np.random.default_rng(0), _to_sensor(network, np.flatnonzero(measured))
    reached = np.isfinite(distance)
    one_of_each = np.unique(np.where(reached, network.pair, -1), return_index=True)[1]
    one_of_each = one_of_each[reached[one_of_each]]
    ours, draws = distance[reached], list[Floats]()
    distant, huddled = True, pairs >= tuning.FEW_READINGS / 2
    for _ in range(int(np.clip(_WORK / network.m, 4, _DRAWS))):
        draw = _to_sensor(network, rng.choice(one_of_each, pairs, replace=False))[reached]
        draws.append(draw := draw[np.isfinite(draw)])
        # They are clustered if farther away than every draw's, or touching fewer, as along a road.
        distant &= bool(ours.mean() + 1 > tuning.CLUSTERED * (draw.mean() + 1))
        huddled &= bool(tuning.CLUSTERED * np.mean(ours == 0) < np.mean(draw == 0))
        if not distant and not huddled:
            return np.zeros(network.m, dtype=bool)
    return distance > np.median(np.concatenate(draws))


def _to_sensor(network: Network, sensors: Ints) -> Floats:
    """From each edge to the nearest sensor; 0 if they touch."""
    at_nodes = hops(network.adjacency, np.append(network.tail[sensors], network.head[sensors]))
    return np.minimum(at_nodes[network.tail], at_nodes[network.head])


def _unlike(features: Floats, measured: Mask, samples: int) -> Mask:
    """Beyond every sensor in some attribute, along with too many other edges for chance."""
    sides = np.hstack([features, -features])
    outside = sides > sides[measured].max(axis=0)
    shares = outside.mean(axis=0)
    rare = (1 - shares) ** samples < tuning.UNFAIR_SAMPLE
    if not rare.any():
        return np.zeros(len(measured), dtype=bool)
    # The chance that any attribute leaves as many out. One with few values can do so only in steps.
    chance = np.zeros(rare.sum())
    for side in sides.T:
        within = np.append(0, np.unique(side, return_counts=True)[1].cumsum()) / len(side)
        chance += within[within.searchsorted(1 - shares[rare] + 1e-12) - 1] ** samples
    return outside[:, rare] @ (chance < tuning.UNFAIR_SAMPLE)
