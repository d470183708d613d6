"""Libraries that come with the `gis` extra, and are imported only when they are needed."""

from importlib import import_module
from typing import Any

from edgeflow_cli.errors import EdgeflowError


def require_extra(module: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise EdgeflowError(
            f"{purpose} needs {module}, which comes with edgeflow's [gis] extra. "
            'In a clone, run: pip install ".[gis]"'
        ) from None
