"""The paper's rank-revealing QR selection, without a dense matrix."""

import numpy as np

from edgeflow_cli import progress
from edgeflow_cli.errors import InputError
from edgeflow_cli.methods.linalg.workspace import Workspace, grounding
from edgeflow_cli.methods.problem import Ranking, Request
from edgeflow_cli.model.arrays import Ints

_BLOCK = 48  # rank-one updates between refactorisations
_TIE = 1e-9


def rrqr(workspace: Workspace, request: Request) -> Ranking:
    """The pivots of QR on the cycle basis; once every cycle is cut, a seeded shuffle.

    An edge's row of the basis has squared norm 1 − R, where R is its effective resistance, and
    orthogonalising against a pivot is deleting that edge. So pivoted QR repeatedly deletes the
    edge of least resistance. Existing sensors count as deleted already.
    """
    if not workspace.can_factor:
        raise InputError(
            "this network is too densely tangled for rrqr to fit in memory. Use the selection rb."
        )
    pivots = _pivots(workspace, request)
    rest = request.candidates.copy()
    rest[pivots] = False
    return Ranking(np.concatenate([pivots, request.rng().permutation(np.flatnonzero(rest))]))


def _pivots(workspace: Workspace, request: Request) -> Ints:
    from edgeflow_cli.methods.linalg.conditioning import resistances  # slow to import

    network, present = workspace.network, ~request.evidence.measured
    remaining = network.only(present)
    weights, ground = present.astype(float), grounding(remaining)
    norms = np.where(request.candidates, 1 - resistances(workspace, weights, ground), -np.inf)
    factor = workspace.factor.update(weights, ground)
    norms += _TIE * request.rng().random(network.m)  # the seed settles ties, not rounding

    pivots: list[int] = []
    updates = np.empty((_BLOCK, network.n))  # L⁻¹ grows by the outer product of each row
    count, dipole = min(request.budget, remaining.cycles), np.zeros(network.n)
    for step in progress.track(range(count), "Ranking by RRQR", count):
        edge = int(norms.argmax())
        if norms[edge] < 100 * _TIE:  # the remaining cycles are all forbidden
            break
        done = step % _BLOCK
        if step and not done:
            factor.update(weights, ground)
        tail, head = network.tail[edge], network.head[edge]
        dipole[tail] += 1
        dipole[head] -= 1
        potential = factor.solve(dipole)
        dipole[tail] = dipole[head] = 0
        potential += (updates[:done, tail] - updates[:done, head]) @ updates[:done]
        updates[done] = potential / np.sqrt(1 - potential[tail] + potential[head])
        norms -= network.gradient(updates[done]) ** 2
        norms[edge], weights[edge] = -np.inf, 0
        pivots.append(edge)
    return np.array(pivots, dtype=np.intp)
