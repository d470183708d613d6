"""Totals of several links, such as a road's two directions, and how they are shared out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Floats

# How far a link's part of a total is expected to be from an even share, over that share. Daily
# totals split more evenly than this, and peak hours less.
_UNEVEN = 0.2


def shared_out(
    evidence: Evidence, posterior: Callable[[Evidence], tuple[Floats, Floats]]
) -> tuple[Evidence, Floats]:
    """Evidence whose parts sum to each total, and the standard deviation of each part.

    The even shares are first taken as loose readings, so that the other readings can move them.
    `posterior` gives every edge's mean and standard deviation.
    """
    sharing = evidence.sharing
    group, even = np.asarray(evidence.totals)[sharing], evidence.readings[sharing]
    errors = np.sqrt(evidence.error_variances)
    errors[sharing] = np.hypot(errors[sharing], _UNEVEN * even)
    mean, deviation = posterior(replace(evidence, errors=errors))
    weights = np.maximum(mean[sharing], 0) + 1e-9 * even + 1e-300
    readings = evidence.readings.copy()
    readings[sharing] = (
        weights * np.bincount(group, even)[group] / np.bincount(group, weights)[group]
    )
    return replace(evidence, readings=readings), deviation * sharing
