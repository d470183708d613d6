"""Libraries that come with an extra, and are imported only when they are needed."""

from importlib import import_module
from typing import Any

from edgeflow_cli.errors import EdgeflowError


def require_extra(module: str, purpose: str, extra: str = "gis") -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise EdgeflowError(
            f"{purpose} needs {module}, which comes with edgeflow's [{extra}] extra. "
            f'In a clone, run: pip install ".[{extra}]"'
        ) from None
