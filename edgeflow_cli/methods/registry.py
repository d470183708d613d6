"""Every estimator and selector, by the name that configs and flags use."""

from edgeflow_cli.methods.estimators.auto.estimator import auto
from edgeflow_cli.methods.estimators.paper import flowssl, linegraph, zerofill
from edgeflow_cli.methods.own_function import OwnFunction
from edgeflow_cli.methods.problem import Estimator, Selector
from edgeflow_cli.methods.selectors.bisection import recursive_bisection
from edgeflow_cli.methods.selectors.random_labels import random_labels
from edgeflow_cli.methods.selectors.rrqr import rrqr
from edgeflow_cli.methods.selectors.variance_reduction import auto_selection

ESTIMATORS: dict[str, Estimator] = {
    "zerofill": zerofill,
    "linegraph": linegraph,
    "flowssl": flowssl,
    "auto": auto,
}

SELECTORS: dict[str, Selector] = {
    "random": random_labels,
    "rrqr": rrqr,
    "rb": recursive_bisection,
    "auto": auto_selection,
}

Method = str | OwnFunction


def estimator(method: Method) -> Estimator:
    return ESTIMATORS[method] if isinstance(method, str) else method.estimate


def selector(selection: Method) -> Selector:
    return SELECTORS[selection] if isinstance(selection, str) else selection.select
