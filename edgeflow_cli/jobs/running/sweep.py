"""Label more and more edges, estimate the rest, and score each estimate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.threads import single_threaded
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.problem import Ranking, Request, Settings
from edgeflow_cli.methods.registry import Method, estimator, selector
from edgeflow_cli.methods.scores import pearson, relative_l2
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

COLUMNS = ["dataset", "method", "selection", "trial", "target_ratio", "labeled", "ratio"]
COLUMNS += ["rho", "rho_unlabeled", "rel_l2"]
PAPER_METHODS = "zerofill", "linegraph", "flowssl"
PAPER_RATIOS = tuple(percent / 100 for percent in range(1, 96))
MAX_TRIALS = 10_000
Row = tuple[Any, ...]


def label_count(ratio: float, edges: int) -> int:
    """⌈r·m⌉ in exact arithmetic.

    >>> label_count(0.07, 100), math.ceil(0.07 * 100)
    (7, 8)
    """
    return math.ceil(Fraction(str(ratio)) * edges)


@dataclass(frozen=True)
class Sweep:
    dataset: str
    network: Network
    truth: Floats
    plan: Mapping[Method, Sequence[Method]]  # the methods to run on each selection
    ratios: Sequence[float]
    settings: Settings
    trials: int = 1
    seed: int = 0

    def rank(self, workspace: Workspace, selection: Method, trial: int, budget: int) -> Ranking:
        """A selector starts blind, and learns a flow only by spending a label on it."""
        nothing = Evidence(np.full(self.network.m, np.nan))
        request = Request(budget, nothing, seed=self.seed, trial=trial, read=self.truth.take)
        return selector(selection)(workspace, request)

    @property
    def work(self) -> int:
        """Edges × estimates, counting one by LSQR as twenty and one by `auto` as a thousand."""
        cost: dict[Method, int] = {
            "auto": 1000,
            "flowssl": 20 if self.settings.solver == "lsqr" else 1,
        }
        costs = [cost.get(name, 1) for names in self.plan.values() for name in names]
        return self.network.m * len(self.ratios) * self.trials * sum(costs)

    @single_threaded
    def run(self, selection: Method, trials: range) -> list[Row]:
        workspace = Workspace(self.network)
        return [row for trial in trials for row in self._trial(workspace, selection, trial)]

    def _trial(self, workspace: Workspace, selection: Method, trial: int) -> list[Row]:
        """One ranking serves every ratio."""
        edges = self.network.m
        everything = Evidence(self.truth)
        counts = [label_count(ratio, edges) for ratio in self.ratios]
        ranking = self.rank(workspace, selection, trial, max(counts))
        methods = self.plan[selection]
        curves: list[list[Row]] = [[] for _ in methods]
        for ratio, count in zip(self.ratios, counts, strict=True):
            labels = ranking.whole_groups(count)
            evidence = everything.showing(labels)
            hidden = np.flatnonzero(~evidence.measured)
            for method, curve in zip(methods, curves, strict=True):  # they share a factor's pattern
                flow = estimator(method)(workspace, evidence, self.settings).flow
                key = self.dataset, str(method), str(selection), trial, ratio
                scores = (
                    pearson(self.truth, flow),
                    pearson(self.truth.take(hidden), flow.take(hidden)),
                    relative_l2(self.truth, flow),
                )
                curve.append((*key, len(labels), len(labels) / edges, *scores))
        return [row for curve in curves for row in curve]
