"""How large each edge's flow tends to be: a motorway is not a side street."""

import numpy as np

from edgeflow_cli.methods.linalg.triangular import resistances
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Mask

# Both were set on the paper's ten networks.
_RIDGE = 6.0  # with few readings, every edge is alike
_LIMIT = 3.0  # on the log of an edge's variance


def edge_resistances(workspace: Workspace) -> Floats:
    return resistances(workspace, np.ones(workspace.network.m))


def structure(workspace: Workspace) -> Floats:
    """For each edge: the degrees of its ends, and how nearly it is a bridge."""
    network = workspace.network
    degrees = np.sort([network.degree[network.tail], network.degree[network.head]], axis=0)
    return np.log(np.column_stack([*degrees, 1.1 - workspace.cached(edge_resistances)]))


def standardised(columns: Floats) -> Floats:
    centred = columns - columns.mean(axis=0)
    size = centred.std(axis=0)
    return centred / np.where(size > 1e-9 * np.abs(columns).max(axis=0), size, np.inf)


def fit_variances(
    workspace: Workspace, measured: Mask, residuals: Floats, features: Floats
) -> Floats:
    """Edge variances with mean 1, from a ridged gamma regression of the squared residuals."""
    if not residuals.any():
        return np.ones(workspace.network.m)
    columns = np.clip(standardised(np.column_stack([structure(workspace), features])), -4, 4)
    # Conservation alone leaves an edge 1 − R of its variance; that much needs no explaining.
    sizes = residuals**2 / (1.05 - workspace.cached(edge_resistances)[measured])
    sizes /= sizes.mean()
    design = np.column_stack([np.ones(len(sizes)), columns[measured]])
    ridge = np.diag([0.0] + [_RIDGE] * columns.shape[1])
    step, slopes = 0.7 * np.linalg.inv(design.T @ design / 2 + ridge), np.zeros(len(ridge))
    for _ in range(20):
        excess = np.minimum(sizes * np.exp(-design @ slopes), 30) - 1
        slopes += step @ (design.T @ excess / 2 - ridge @ slopes)
    variances = np.exp(np.clip(columns @ slopes[1:], -_LIMIT, _LIMIT))
    return variances / variances.mean()
