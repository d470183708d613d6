"""What link attributes and nearby readings add, for one-way volumes or with `--features`."""

import numpy as np

from edgeflow_cli.methods.estimators.forest import forest
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.physics.recipe import Means
from edgeflow_cli.methods.physics.routes import route_loads
from edgeflow_cli.methods.physics.sizes import standardised
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.network import Network

_READINGS_FOR_TREES = 40


def mean_columns(workspace: Workspace, evidence: Evidence, groups: Ints) -> Means:
    """A constant, each attribute, and a forest on them."""
    network = workspace.network
    nothing = np.zeros((network.m, 0))
    if not evidence.directed:  # a signed flow has no mean: either direction is as likely
        return Means(nothing, nothing)
    features = _features(evidence)
    linear = np.column_stack(
        [np.ones(network.m), standardised(features) / (3 * np.sqrt(features.shape[1] or 1))]
    )
    if not _suits_trees(network, evidence):
        return Means(linear, nothing)
    # No reading goes in: a neighbour's mean would carry an edge's own reading back to it.
    layout = _surroundings(network, evidence.showing(np.zeros(network.m, dtype=bool)), groups)
    inputs = np.hstack([features, _hints(workspace, evidence), layout])
    return Means(linear, forest(inputs, evidence, groups)[:, None])


def refine(
    workspace: Workspace, evidence: Evidence, flow: Floats, variance: Floats, groups: Ints
) -> Floats:
    """Blend `flow` with a forest that also sees it, in the share that predicts the readings best.

    On measured edges `flow` must be leave-one-out, and so is the result. Trees learn what a
    Gaussian cannot, such as that a road's two directions are alike.
    """
    network, measured = workspace.network, evidence.measured
    if not _suits_trees(network, evidence):
        return flow
    inputs = np.column_stack(
        [
            _features(evidence),
            _hints(workspace, evidence),
            flow,
            np.log(variance + 1e-12),
            _surroundings(network, evidence, groups),
        ]
    )
    change = forest(inputs, evidence, groups) - flow
    seen, errors = change[measured], (evidence.readings - flow)[measured]
    return flow + np.clip(seen @ errors / (seen @ seen + 1e-12), 0, 1) * change


def _suits_trees(network: Network, evidence: Evidence) -> bool:
    """Trees conserve nothing, so they stand aside when injections are stated."""
    enough = evidence.measured.sum() >= _READINGS_FOR_TREES
    return bool(evidence.directed and enough and not evidence.stated(network.n).any())


def _features(evidence: Evidence) -> Floats:
    return np.zeros((len(evidence.readings), 0)) if evidence.features is None else evidence.features


def _hints(workspace: Workspace, evidence: Evidence) -> Floats:
    """What a physics says of each flow's size; and on roads, where the link is."""
    physics = evidence.physics
    hints: list[Floats] = [np.zeros((workspace.network.m, 0))]
    if physics.travel is not None:
        middles = evidence.middles(workspace.network)
        hints += [route_loads(workspace, evidence).totals, *([] if middles is None else [middles])]
    if physics.flow is not None:
        hints.append(np.nan_to_num(physics.flow)[:, None])
    return np.hstack(hints)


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
