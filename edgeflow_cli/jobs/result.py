"""What every job returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from edgeflow_cli.formats.writers.results import Report

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Result:
    """A job's answer: `table` is the command's CSV, and `summary` the summary in its JSON."""

    table: pd.DataFrame
    summary: dict[str, Any]
    _draw: Callable[[], "Figure"] = field(repr=False)
    _geojson: Callable[[], bytes] | None = field(default=None, repr=False)

    def png(self) -> bytes:
        """The command's picture. Only this loads matplotlib."""
        from edgeflow_cli.figures.style import render

        return render(self._draw, dpi=180)


def as_report(
    result: Result, command: str, name: str, settings: dict[str, Any], inputs: Mapping[Path, str]
) -> Report:
    extras = {"png": result.png, **({"geojson": result._geojson} if result._geojson else {})}
    return Report(command, name, result.table, result.summary, settings, inputs, extras)
