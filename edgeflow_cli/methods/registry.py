"""Every estimator and selector, by the name that configs and flags use."""

from edgeflow_cli.methods.estimators.baselines import mean, physics, trees, wls
from edgeflow_cli.methods.estimators.paper import flowssl, linegraph, zerofill
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.own_function import OwnFunction
from edgeflow_cli.methods.problem import Estimate, Estimator, Ranking, Request, Selector, Settings
from edgeflow_cli.methods.selectors.bisection import recursive_bisection
from edgeflow_cli.methods.selectors.random_labels import random_labels
from edgeflow_cli.methods.selectors.rrqr import rrqr


def auto(workspace: Workspace, evidence: Evidence, settings: Settings) -> Estimate:
    from edgeflow_cli.methods.estimators.auto import estimator  # Numba is slow to import

    return estimator.auto(workspace, evidence, settings)


def auto_selection(workspace: Workspace, request: Request) -> Ranking:
    from edgeflow_cli.methods.selectors import variance_reduction

    return variance_reduction.auto_selection(workspace, request)


ESTIMATORS: dict[str, Estimator] = {
    "zerofill": zerofill,
    "linegraph": linegraph,
    "flowssl": flowssl,
    "auto": auto,
}

# For `evaluate`.
BASELINES: dict[str, Estimator] = {"mean": mean, "trees": trees, "physics": physics, "wls": wls}

SELECTORS: dict[str, Selector] = {
    "random": random_labels,
    "rrqr": rrqr,
    "rb": recursive_bisection,
    "auto": auto_selection,
}

Method = str | OwnFunction

USE_A_MODEL = "auto", "trees", "physics", "wls"


def estimator(method: Method) -> Estimator:
    return (ESTIMATORS | BASELINES)[method] if isinstance(method, str) else method.estimate


def selector(selection: Method) -> Selector:
    return SELECTORS[selection] if isinstance(selection, str) else selection.select
