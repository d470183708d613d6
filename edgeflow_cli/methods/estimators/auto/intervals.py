"""The ends of each flow's 90 % interval."""

import numpy as np

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.calibration import log_width
from edgeflow_cli.methods.estimators.auto.prediction import Prediction
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.model.arrays import Floats

_PRECISION = 1e-3  # of a flow that the model all but fixes


def intervals(prediction: Prediction, evidence: Evidence) -> Floats:
    """Two rows. One-way volumes are skewed, so theirs are symmetric in the square root."""
    readings, skewed = prediction.held_out.value, evidence.nonnegative

    def scaled(flow: Floats, deviation: Floats) -> tuple[Floats, Floats, Floats]:
        """The centre, a deviation on its scale, and the traits that errors may grow with."""
        flow = np.maximum(flow, 0) if skewed else flow
        deviation = np.hypot(deviation, _PRECISION * flow) + 1e-9
        traits = np.column_stack([np.arcsinh(np.abs(flow) / usual), np.log(deviation)])
        if not skewed:
            return flow, deviation, traits
        return np.sqrt(flow), deviation / (np.sqrt(flow + deviation) + np.sqrt(flow)), traits

    usual = (np.abs(readings).mean() if len(readings) else 0) or 1.0
    guess, spread, seen = scaled(readings - prediction.misses, prediction.miss_deviations)
    centre, step, traits = scaled(prediction.flow, prediction.deviation)
    misses = np.abs((np.sqrt(readings) if skewed else readings) - guess) / spread
    if len(misses):  # what they show holds only for links like theirs
        traits = np.clip(traits, seen.min(axis=0), seen.max(axis=0)) - seen.mean(axis=0)
        seen = seen - seen.mean(axis=0)
    level, *slopes = log_width(misses, tuning.THEORY, tuning.TRUST_IN_THEORY, seen)
    margin = 1 + tuning.OPTIMISM / (len(misses) + tuning.TRUST_IN_THEORY)
    ends = centre + np.outer([-margin, margin], step * np.exp(level + traits @ slopes))
    return np.maximum(ends, 0) ** 2 if skewed else ends


def widened(flow: Floats, lower: Floats, upper: Floats) -> Floats:
    """Nothing here was checked, so allow half as much again, and anything from idle to double."""
    ends = [flow + 1.5 * (lower - flow), flow + 1.5 * (upper - flow), 0 * flow, 2 * flow]
    return np.array([np.min(ends, axis=0), np.max(ends, axis=0)])
