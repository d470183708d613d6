"""Checks on what a caller passes, and messages that speak of keywords instead of flags."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from edgeflow_cli.errors import InputError, naming_keywords
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network
from edgeflow_cli.process import own_filters

P = ParamSpec("P")
T = TypeVar("T")


def public(function: Callable[P, T]) -> Callable[P, T]:
    @wraps(function)
    def called(*args: P.args, **kwargs: P.kwargs) -> T:
        with own_filters, naming_keywords():
            return function(*args, **kwargs)

    return called


def workspace_of(network: Any) -> Workspace:
    if not isinstance(network, Network):
        raise InputError(
            f"network must be a Network, not a {type(network).__name__}. Make one with "
            "`Network.from_edges(tail, head)` or `load(path)`."
        )
    return Workspace(network)


def checked_flow(network: Network, flow: ArrayLike, complete: bool = False) -> Floats:
    """A copy, with NaN for whatever is missing or masked."""
    wanted = "a number" if complete else "a number, or NaN,"
    remedy = f"Give {wanted} for every edge: the network has {network.m:,}."
    try:
        values: Floats = np.ma.array(flow, dtype=float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise InputError(f"flow is not an array of numbers. {remedy}") from None
    if values.shape != (network.m,):
        raise InputError(f"flow has shape {values.shape}. {remedy}")
    if (bad := np.isinf(values) | (complete & np.isnan(values))).any():
        raise InputError(f"flow[{bad.argmax()}] is {values[bad][0]}. {remedy}")
    return values


def checked_count(keyword: str, value: Any, least: int, most: int) -> int:
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        raise InputError(
            f"{keyword} cannot be {value!r}. Use a whole number from {least} to {most:,}."
        )
    return int(value)
