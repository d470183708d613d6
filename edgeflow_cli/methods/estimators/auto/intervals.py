"""90 % intervals: the model says where they are wide, and its held-out errors say how wide."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, ndtri, stdtrit

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Floats, Mask

LEVEL = 0.9
REACH = float(ndtri((1 + LEVEL) / 2))  # of an interval, in standard deviations
_TRUST_IN_THEORY = 10  # readings' worth, against the held-out errors
_KNOTS = np.linspace(0, 1, 4)  # ranks of size, between which the widths' correction is linear
# What that correction is expected to be, in log width, and how firmly. Both were set so that each
# fifth of the links by size is covered, on the networks of docs/accuracy.md.
_GROWTH, _RIDGE = np.array([-0.15, -0.1, 0, 0.25]), 0.6
_PRECISION = 1e-3  # of a flow that the model all but fixes
_SMOOTHING = 0.25  # of the quantile loss, in log width


@dataclass(frozen=True)
class Prediction:
    """On the `held_out` edges, `flow` and `deviation` were made without their readings."""

    flow: Floats
    deviation: Floats  # of a new reading
    certainty: Floats  # the standard deviation of the flow itself, given every reading
    held_out: Mask
    fitted: dict[str, Any]
    confidence: float = 1.0  # in the deviations' overall size beforehand, as a number of readings


def intervals(prediction: Prediction, evidence: Evidence) -> tuple[Floats, Floats]:
    """One-way volumes are skewed, so theirs are symmetric in the square root instead."""
    flow, measured = prediction.flow, prediction.held_out
    deviation, readings = (
        prediction.deviation + _PRECISION * np.abs(flow) + 1e-9,
        evidence.readings[measured],
    )
    centre, step = flow, deviation
    if evidence.nonnegative:
        centre, readings = np.sqrt(flow), np.sqrt(readings)
        step = deviation / (np.sqrt(flow + deviation) + centre)
    misses = np.abs(readings - centre[measured]) / step[measured]
    step = step * _reach(misses, _columns(np.abs(flow), deviation), measured, prediction.confidence)
    step = np.maximum(step, _PRECISION * np.abs(centre))
    lower, upper = centre - step, centre + step
    if evidence.nonnegative:
        lower, upper = np.maximum(lower, 0) ** 2, upper**2
    return evidence.clipped(np.minimum(lower, flow)), evidence.clipped(np.maximum(upper, flow))


def _columns(size: Floats, deviation: Floats) -> Floats:
    """Errors grow with the flow, and need not grow in step with the model's deviation."""
    _, place, copies = np.unique(size, return_inverse=True, return_counts=True)
    rank = (copies.cumsum() - copies)[place] / len(size)
    hats = [np.interp(rank, _KNOTS, knot) for knot in np.eye(len(_KNOTS))]
    return np.column_stack([*hats, 2 * np.clip(np.log(deviation / np.median(deviation)), -3, 3)])


def _reach(misses: Floats, columns: Floats, measured: Mask, confidence: float) -> Floats:
    """Each half-width in deviations, by a ridged quantile regression of the log misses."""
    count = len(misses)
    theory = float(stdtrit(count + 1 + confidence, (1 + LEVEL) / 2))
    margin = 1 + 5 / (count + 8)  # a model chosen on few readings looks better on them than it is
    if not count:
        return np.full(len(columns), theory)
    centred = columns - columns[measured].mean(axis=0)
    design = np.column_stack([np.ones(count), centred[measured]])
    logs, ridge = np.log(misses + 1e-6), np.diag([0.0] + [_RIDGE] * columns.shape[1])
    expected = np.concatenate([[0], _GROWTH, [0]])
    slopes = np.append(np.quantile(logs, LEVEL), expected[1:])
    step = np.linalg.inv(design.T @ design / (8 * _SMOOTHING) + ridge)
    for _ in range(200):
        above = expit((logs - design @ slopes) / _SMOOTHING)
        slopes += (move := step @ (design.T @ (above - (1 - LEVEL)) - ridge @ (slopes - expected)))
        if np.abs(move).max() < 1e-6:
            break
    shape = np.exp(centred @ slopes[1:])
    seen = np.quantile(misses / shape[measured], min(LEVEL * (1 + 1 / count), 1))
    seen = max(seen, theory / count)  # a few lucky hits prove little
    return margin * shape * theory * (seen / theory) ** (count / (count + _TRUST_IN_THEORY))
