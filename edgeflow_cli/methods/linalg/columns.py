"""Columns of numbers, put on one scale."""

import numpy as np

from edgeflow_cli.model.arrays import Floats


def standardised(columns: Floats) -> Floats:
    """With mean 0 and variance 1. Those that do not vary are left out."""
    centred = columns - columns.mean(axis=0)
    size = centred.std(axis=0)
    varies = size > 1e-9 * np.abs(columns).max(axis=0)
    return centred[:, varies] / size[varies]


def directions(rows: Floats) -> Floats:
    """Each row with a length of 1, so that their products are cosines. Zeros stay zeros."""
    return rows / (np.linalg.norm(rows, axis=1)[:, None] + 1e-300)
