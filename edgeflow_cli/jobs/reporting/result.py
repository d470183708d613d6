"""What every job returns."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.writers.gis import Geometry
from edgeflow_cli.formats.writers.output import csv_bytes
from edgeflow_cli.formats.writers.results import Report
from edgeflow_cli.jobs.reporting.digits import as_written
from edgeflow_cli.process import own_filters

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def drawn_by(function: str, *arguments: Any) -> Callable[[], "Figure"]:
    """A call to `module.function` in `figures`. It pickles, and loads matplotlib only when made."""
    return partial(_draw, function, *arguments)


def _draw(function: str, *arguments: Any) -> "Figure":
    module, name = function.split(".")
    return getattr(import_module(f"edgeflow_cli.figures.{module}"), name)(*arguments)


@dataclass(frozen=True)
class Run:
    """What was asked for."""

    command: str = "result"
    name: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    inputs: Mapping[str, str] = field(default_factory=dict)  # each file's SHA-256
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Result:
    """A job's answer. It can be pickled.

    Attributes:
        table: The command's CSV, as a DataFrame, before its estimates are rounded.
        summary: The summary in the command's JSON, as a dict.

    >>> import edgeflow_cli as ef
    >>> result = ef.infer([("a", "b", 5.0), ("b", "c", None)], method="zerofill")
    >>> result.nodes["net_outflow"].tolist()
    [5.0, -5.0, 0.0]
    >>> figure, axes = result.figure()
    """

    table: pd.DataFrame
    summary: dict[str, Any]
    _draw: Callable[[], "Figure"] = field(repr=False)
    _geometry: Geometry | None = field(default=None, repr=False)
    _tables: Mapping[str, pd.DataFrame] = field(default_factory=dict, repr=False)
    _run: Run = field(default_factory=Run, repr=False)
    _page: Callable[["Result"], bytes] | None = field(default=None, repr=False)

    @property
    def nodes(self) -> pd.DataFrame | None:
        """A row for each node, from `infer` (its balance) or `decompose` (its potential)."""
        return self._tables.get("nodes")

    @property
    def counts(self) -> pd.DataFrame | None:
        """For counts given as points: the link that `infer` gave each to, or why it gave none."""
        return self._tables.get("counts")

    @property
    def turns(self) -> pd.DataFrame | None:
        """From `infer` with turning counts: each turn's flow, or with times its mean."""
        return self._tables.get("turns")

    @property
    def pressures(self) -> pd.DataFrame | None:
        """From `infer` with pressures or levels: each node's pressure, at each time."""
        return self._tables.get("pressures")

    @property
    def means(self) -> pd.DataFrame | None:
        """From `infer` with times: each link's mean over the period, with its interval."""
        return self._tables.get("means")

    @property
    def groups(self) -> pd.DataFrame | None:
        """From `evaluate` on volumes: each method's scores by road class and by volume band."""
        return self._tables.get("groups")

    def figure(self) -> tuple["Figure", Any]:
        """The command's picture, as matplotlib's (Figure, Axes); an array of Axes if several."""
        from edgeflow_cli.figures.style import figure_and_axes

        return figure_and_axes(self._draw)

    def png(self) -> bytes:
        """The command's picture, as the bytes of a PNG file."""
        from edgeflow_cli.figures.style import render

        return render(self._draw, dpi=180)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the command's files into `folder`, whole or not at all, and give their paths."""
        with own_filters:
            return as_report(self).save(Path(folder))

    def to_geodataframe(self) -> Any:
        """`table`, or with times `means`, as a GeoDataFrame of lines. It needs the `gis` extra."""
        if self._geometry is None:
            raise InputError(
                "this result has no positions. Give `infer`, `place` or `decompose` links with "
                "shapes, or `nodes` with x and y."
            )
        return self._geometry.frame(self._tables.get("means", self.table))


def with_run(result: Result, run: Run) -> Result:
    return replace(result, _run=run)


def as_report(result: Result) -> Report:
    table, tables = result.table, result._tables
    if result.summary.get("method") == "auto":
        table = as_written(table, "series" if "means" in tables else "links")
        tables = {name: as_written(other, name) for name, other in tables.items()}
    extras, links = {".png": result.png}, tables.get("means", table)
    if result._page:
        extras[".html"] = partial(result._page, result)
    if result._geometry:
        extras[".geojson"] = partial(result._geometry.geojson, links)
        if result._geometry.from_gis and all(map(find_spec, ("geopandas", "pyogrio"))):
            extras[".gpkg"] = partial(result._geometry.geopackage, links, result._run.command)
    extras |= {f"_{name}.csv": partial(csv_bytes, other) for name, other in tables.items()}
    run = result._run
    return Report(run.command, run.name, table, result.summary, run.settings, run.inputs, extras)
