"""Edges chosen uniformly at random."""

from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Ranking, Request
from edgeflow_cli.methods.selectors.authors_draw import authors_permutation


def random_labels(workspace: Workspace, request: Request) -> Ranking:
    """Trial 0 is the authors' own draw, whatever the seed; later trials are seeded."""
    size = workspace.network.m
    order = authors_permutation(size) if request.trial == 0 else request.rng().permutation(size)
    return Ranking(order[request.candidates[order]])
