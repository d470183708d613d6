"""What link attributes and nearby readings add, for one-way volumes or with `--features`."""

import numpy as np

from edgeflow_cli.methods.estimators.forest import forest
from edgeflow_cli.methods.physics.sizes import standardised
from edgeflow_cli.methods.problem import Evidence
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.network import Network

_READINGS_FOR_TREES = 40


def mean_columns(network: Network, evidence: Evidence, groups: Ints) -> Floats:
    """Flows whose mix may be the mean: a constant, each attribute, and a forest on them."""
    if not evidence.directed:  # a signed flow has no mean: either direction is as likely
        return np.zeros((network.m, 0))
    features = _features(evidence)
    columns = [np.ones(network.m), standardised(features) / (3 * np.sqrt(features.shape[1] or 1))]
    if evidence.measured.sum() >= _READINGS_FOR_TREES:
        # No reading goes in: a neighbour's mean would carry an edge's own reading back to it.
        layout = _surroundings(network, evidence.showing(np.zeros(network.m, dtype=bool)), groups)
        columns.append(forest(np.hstack([features, layout]), evidence, groups))
    return np.column_stack(columns)


def refine(
    network: Network, evidence: Evidence, flow: Floats, variance: Floats, groups: Ints
) -> Floats:
    """Blend `flow` with a forest that also sees it, in the share that predicts the readings best.

    On measured edges `flow` must be leave-one-out, and so is the result. Trees learn what a
    Gaussian cannot, such as that a road's two directions are alike, but they conserve nothing;
    so they stand aside when injections are stated.
    """
    measured = evidence.measured
    if (
        not evidence.directed
        or measured.sum() < _READINGS_FOR_TREES
        or evidence.stated(network.n).any()
    ):
        return flow
    inputs = np.column_stack(
        [
            _features(evidence),
            flow,
            np.log(variance + 1e-12),
            _surroundings(network, evidence, groups),
        ]
    )
    change = forest(inputs, evidence, groups) - flow
    seen, errors = change[measured], (evidence.readings - flow)[measured]
    return flow + np.clip(seen @ errors / (seen @ seen + 1e-12), 0, 1) * change


def _features(evidence: Evidence) -> Floats:
    return np.zeros((len(evidence.readings), 0)) if evidence.features is None else evidence.features


def _surroundings(network: Network, evidence: Evidence, groups: Ints) -> Floats:
    """For each edge, the links and readings that enter and leave its two ends, itself apart."""
    tail, head, n = network.tail, network.head, network.n
    tallies = np.column_stack([np.ones(network.m), evidence.measured, evidence.zero_filled])

    def total(groups: np.ndarray, size: int) -> Floats:
        return np.column_stack([np.bincount(groups, column, size) for column in tallies.T])

    leaving, entering = total(tail, n), total(head, n)
    own = tallies * (tail == head)[:, None]  # a loop meets itself at both ends
    _, pair = np.unique(np.concatenate([tail * n + head, head * n + tail]), return_inverse=True)
    opposite = total(pair[: network.m], 2 * network.m)[pair[network.m :]] - own
    feeding, siblings = entering[tail] - own - opposite, leaving[tail] - tallies
    fed, merging = leaving[head] - own - opposite, entering[head] - tallies
    if groups.max() + 1 < network.m:  # the other direction is then the same count
        opposite = opposite * [1, 0, 0]
    columns = [feeding - siblings, fed - merging]
    for group in opposite, feeding, siblings, fed, merging:
        mean = np.where(group[:, 1] > 0, group[:, 2] / np.maximum(group[:, 1], 1), -1)
        columns += [group[:, :1], group[:, :1] - group[:, 1:2], mean[:, None]]
    return np.hstack(columns)
