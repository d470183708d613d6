"""90 % intervals: a model says where they are wide, and its held-out misses say how wide."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, ndtri, stdtrit

from edgeflow_cli.methods import tuning
from edgeflow_cli.model.arrays import Floats

LEVEL = 0.9
REACH = float(ndtri((1 + LEVEL) / 2))  # of a Gaussian's interval, in standard deviations
_SMOOTHING = 0.1  # of the quantile loss, in log width
_THEORY = np.log(stdtrit(4, (np.arange(100.5, 200) / 200)) / stdtrit(4, (1 + LEVEL) / 2))


def calibrated(misses: Floats, theory: float, trust: float) -> float:
    """The 90th percentile of `misses`, drawn towards `theory` as if by `trust` more of them."""
    return float(np.exp(log_width(misses, theory, trust, np.zeros((len(misses), 0)))[0]))


def log_width(misses: Floats, theory: float, trust: float, traits: Floats) -> Floats:
    """The log of the 90th percentile of `misses`, then its slope on each of their `traits`.

    It is a smoothed quantile regression (Koenker and Bassett, 1978). `trust` more misses are
    imagined, with Student's tails and that percentile at `theory`.
    """
    logs = np.append(np.log(misses + 1e-3 * theory), np.log(theory) + _THEORY)
    design = np.pad(traits, ((0, len(_THEORY)), (1, 0)))
    design[:, 0] = 1
    weights = np.append(np.ones(len(misses)), np.full(len(_THEORY), trust / len(_THEORY)))
    ridge = np.append(0, np.full(traits.shape[1], tuning.WIDTH_RIDGE))

    def loss(slopes: Floats) -> tuple[float, Floats]:
        excess = (logs - design @ slopes) / _SMOOTHING
        total = _SMOOTHING * weights @ (np.logaddexp(0, excess) - (1 - LEVEL) * excess)
        gradient = design.T @ (weights * (1 - LEVEL - expit(excess)))
        return float(total + ridge @ slopes**2 / 2), gradient + ridge * slopes

    start = np.append(np.log(theory), np.zeros(traits.shape[1]))
    return minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-12}).x
