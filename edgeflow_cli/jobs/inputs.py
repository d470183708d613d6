"""Gathers a network, its counts and its node data into one survey."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from edgeflow_cli.errors import InputError, require_choice
from edgeflow_cli.formats.joins.bounds import with_bounds
from edgeflow_cli.formats.joins.counts import with_counts
from edgeflow_cli.formats.joins.errors import with_errors
from edgeflow_cli.formats.joins.links import survey_links, without_estimates
from edgeflow_cli.formats.joins.matching import listed_edges
from edgeflow_cli.formats.joins.nodes import with_nodes
from edgeflow_cli.formats.readers import in_memory
from edgeflow_cli.formats.readers.choose import read_links, read_nodes
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.roles import Columns
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.names import name_order
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.jobs.choosing import listed
from edgeflow_cli.jobs.features import encode_features
from edgeflow_cli.jobs.physics import PHYSICS, with_physics, with_prior
from edgeflow_cli.jobs.roads import road_columns
from edgeflow_cli.model.relabelling import Relabelling
from edgeflow_cli.model.survey import Survey


def opened(
    given: Any, origin: str, encoding: str | None, decimal: str | None, sheet: str | None = None
) -> InputFile | Table:
    """A path as a file, and anything held in memory as a table."""
    if decimal is not None:
        decimal = require_choice("decimal mark", decimal, ("point", "comma"))
    if isinstance(given, InputFile):
        return given
    if isinstance(given, str | os.PathLike):
        return InputFile(Path(given), encoding, decimal, sheet)
    table = in_memory.as_table(in_memory.as_frame(given, origin), origin)
    return replace(table, decimal={"point": ".", "comma": ","}.get(decimal or ""))


@dataclass(frozen=True)
class Inputs:
    """The flags, or keywords, that say what to read and how."""

    network: Any  # a path that is no file may name a dataset
    counts: Any = None
    nodes: Any = None
    forbid: Any = None
    source_column: str | None = None
    target_column: str | None = None
    flow_column: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    features: Any = ()
    error: str | float | None = None
    error_column: str | None = None
    physics: str = "none"
    prior: str | None = None
    at: str | None = None
    nonnegative: bool = False
    net: bool = False
    trust_estimates: bool = False  # take the flows that an earlier `infer` filled in as given
    sensors_only: bool = False  # leave out flows that a file holds as its model's solution

    def load(self) -> Survey:
        features = listed(self.features)
        if self.net and (self.nonnegative or features):
            raise InputError(
                "--net merges links into signed net flows, so --nonnegative and --features "
                "cannot go with it. Drop one."
            )
        columns = Columns(
            self.source_column, self.target_column, self.flow_column, self.error_column
        )
        shared = replace(columns, lenient=True)  # chosen headers may belong to either file
        counts = self._listing("counts", shared)
        elsewhere = counts is not None and bool(columns.flow_role.matches(counts.columns))
        survey, given = self._network(replace(columns, flow_elsewhere=elsewhere))
        if given and given.solved and (counts is not None or self.sensors_only):
            survey = survey.with_flow(np.full(survey.network.m, np.nan))
        if counts is not None:
            survey = with_counts(survey, counts, shared, self.nonnegative)
        if (nodes := self._others.get("nodes")) is not None:
            survey = with_nodes(survey, nodes if isinstance(nodes, Table) else read_nodes(nodes))
        if (listing := self._listing("forbid", shared)) is not None:
            survey = survey.with_links(forbidden=listed_edges(survey, listing, shared))
        in_counts = counts is not None and bool(columns.error_role.matches(counts.columns))
        survey = with_errors(survey, self.error, self.error_column, in_counts)
        survey = with_bounds(survey, self.nonnegative)
        physics = require_choice("physics", self.physics, PHYSICS)
        survey = with_physics(survey, given, physics, self.at, self.nonnegative)
        if self.prior is not None:
            survey = with_prior(survey, self.prior)
        if self.net:
            survey = survey.netted()
        if survey.links.closed.all():
            raise InputError(f"{survey.origin}: every link is closed. Check their status.")
        roads = self.nonnegative and physics in ("auto", "routes")
        implied, barred = (
            road_columns(survey) * roads,
            columns.error_role.matches(survey.links.attributes),
        )
        survey = survey.with_links(features=encode_features(survey, features, implied, barred))
        for file in self._others.values():
            if isinstance(file, InputFile):
                survey = replace(survey, inputs={**survey.inputs, **file.digest})
        return survey

    @cached_property
    def _others(self) -> dict[str, InputFile | Table]:
        given = {"counts": self.counts, "nodes": self.nodes, "forbid": self.forbid}
        if self.nodes is None and in_memory.is_graph(self.network):
            given["nodes"] = in_memory.graph_nodes(self.network)
        return {
            role: opened(data, role, self.encoding, self.decimal)
            for role, data in given.items()
            if data is not None and not (isinstance(data, list | tuple) and not data)
        }

    def _listing(self, role: str, columns: Columns) -> Table | None:
        given = self._others.get(role)
        if isinstance(given, InputFile):
            return read_links(given, columns, role, by_id=True).table
        return given

    def _network(self, columns: Columns) -> tuple[Survey, LinkTable | None]:
        given = opened(self.network, "network", self.encoding, self.decimal, self.sheet)
        if isinstance(given, InputFile) and not given.path.is_file():
            from edgeflow_cli.datasets import catalogue, networks  # slow to import

            if str(given) in catalogue.catalogue():
                survey = networks.load(str(given))
                if self.nonnegative and np.any(survey.readings.value < 0):
                    raise InputError(f"{given} holds signed net flows. Drop --nonnegative.")
                return survey, None
        links = LinkTable(given) if isinstance(given, Table) else read_links(given, columns)
        survey = survey_links(links, columns, self.nonnegative)
        if self.net:  # a net flow runs from the earlier name to the later
            network, in_order = survey.network, np.arange(survey.network.m)
            survey = Relabelling.reordering(network, name_order(network.names), in_order).apply(
                survey
            )
        if not self.trust_estimates:
            survey = without_estimates(survey)
        if isinstance(given, InputFile):
            survey = replace(survey, inputs=given.digest)
        return survey if links.nodes is None else with_nodes(survey, links.nodes), links
