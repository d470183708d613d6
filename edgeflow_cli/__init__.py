"""Fill in unmeasured flows on a network, say how sure that is, and place the next sensors.

The names in `__all__` are the public API. Every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from edgeflow_cli.errors import EdgeflowError, EdgeflowWarning, InputError

if TYPE_CHECKING:
    from edgeflow_cli.api import (
        Network,
        Result,
        bisection,
        decompose,
        evaluate,
        fair_rates,
        flowssl,
        hodge,
        infer,
        linegraph,
        load,
        place,
        rrqr,
        spectrum,
        sweep,
        synthetic_flow,
        zerofill,
    )

__version__ = "0.1.0"
__all__ = [
    "EdgeflowError",
    "EdgeflowWarning",
    "InputError",
    "Network",
    "Result",
    "bisection",
    "decompose",
    "evaluate",
    "fair_rates",
    "flowssl",
    "hodge",
    "infer",
    "linegraph",
    "load",
    "place",
    "rrqr",
    "spectrum",
    "sweep",
    "synthetic_flow",
    "zerofill",
]


def __getattr__(name: str) -> Any:
    """Load NumPy and pandas on first use, so that `edgeflow --help` is instant."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from edgeflow_cli import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
