"""Keeps a posterior's flows within their bounds: each bound that binds becomes a row."""

import numpy as np
from scipy import sparse

from edgeflow_cli.methods.engine.posterior import EXACT, Posterior
from edgeflow_cli.methods.linalg.conditioning import System
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.readings import selecting

_MOST_ROUNDS = 20
_GIVE = 1e-6  # of a bound, over its flow's variance, so that it yields to an exact reading


def bounded_mean(posterior: Posterior, bounds: Floats | None) -> Floats:
    """The most probable unknowns at the patterns' mean weights, by a primal-dual active set."""
    model, (errors, slack, _) = posterior.model, posterior.variances
    mean = moved = posterior.mean()
    if bounds is None:
        return mean
    (least, most), links = bounds.T, len(bounds)
    side = np.zeros(links)  # +1 where held up to the least, and −1 where held down to the most
    pushes = np.zeros(links)
    for _ in range(_MOST_ROUNDS):
        beyond = 1.0 * (moved[:links] < least - EXACT) - (moved[:links] > most + EXACT)
        before, side = side, np.where(side, side * (side * pushes > 0), beyond)
        if (side == before).all():
            break
        held = np.flatnonzero(side)
        rows = sparse.vstack([model.terms, selecting(held, len(mean))], format="csr")
        system = System(model.workspace, model.prior.laws, rows, model.prior.drops)
        doubts = np.concatenate([slack, model.rows.variance, _GIVE * errors[held]])
        conditioner = system.given(errors, doubts + EXACT)
        last = slice(len(doubts) - len(held), None)
        misfits = np.where(side > 0, least, most)[held] - mean[held]
        solution = conditioner.solve(misfits[:, None], last)
        moved, pushes[held] = (
            mean + conditioner.change(solution)[:, 0],
            solution[system.place[last], 0],
        )
    moved[:links] = np.clip(moved[:links], least, most)
    return moved
