"""Columns of numbers, put on one scale."""

import numpy as np

from edgeflow_cli.model.arrays import Floats


def standardised(columns: Floats) -> Floats:
    """With mean 0 and variance 1. Those that do not vary are left out."""
    centred = columns - columns.mean(axis=0)
    size = centred.std(axis=0)
    varies = size > 1e-9 * np.abs(columns).max(axis=0)
    return centred[:, varies] / size[varies]
