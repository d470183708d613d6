"""Held-out scores of a method on a network whose flows are all known."""

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from edgeflow_cli.errors import EdgeflowWarning
from edgeflow_cli.jobs.running.sweep import label_count
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Estimate, Settings
from edgeflow_cli.methods.registry import estimator
from edgeflow_cli.methods.scores import held_out_scores, pearson
from edgeflow_cli.model.arrays import Floats, Ints, Mask

Row = dict[str, Any]
FIFTHS = [f"coverage_{fifth}" for fifth in range(1, 6)]


def draws(candidates: Ints, ratio: float, count: int) -> Iterator[Ints]:
    """The seeded label draws of the sweeps, from trial 1."""
    for trial in range(1, count + 1):
        order = np.random.default_rng([0, trial]).permutation(candidates)
        yield order[: label_count(ratio, len(candidates))]


def scores(truth: Floats, found: Estimate, hidden: Mask) -> Row:
    """`rho_all` is the paper's score, which counts the measured links too; no other does."""
    blank = np.full(len(truth), np.nan)
    lower, upper = (blank if end is None else end for end in (found.lower, found.upper))
    row: Row = held_out_scores(truth[hidden], found.flow[hidden], lower[hidden], upper[hidden])
    if found.lower is not None:
        rounding = 1e-9 * np.abs(truth).max()
        inside = ((lower - rounding <= truth) & (truth <= upper + rounding))[hidden]
        by_size = np.array_split(inside[np.argsort(np.abs(found.flow[hidden]), kind="stable")], 5)
        row |= dict(zip(FIFTHS, map(np.mean, by_size), strict=True))
    return row | {"rho_all": pearson(truth, found.flow)}


def score_methods(
    workspace: Workspace,
    everything: Evidence,
    shown: Ints,
    methods: Sequence[str],
    scored: Mask | None = None,
) -> Iterator[Row]:
    """`everything` holds the true flow as its readings, and each method sees only those `shown`."""
    evidence = everything.showing(shown)
    hidden = ~evidence.measured & everything.measured & (True if scored is None else scored)
    for method in methods:
        with warnings.catch_warnings(action="ignore", category=EdgeflowWarning):
            found = estimator(method)(workspace, evidence, Settings())
        yield {"method": method} | scores(everything.readings, found, hidden)
