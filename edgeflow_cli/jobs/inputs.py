"""Gathers a network, its counts and its node data into one survey."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.joins import counts as joins
from edgeflow_cli.formats.joins.links import Columns, Survey, survey_links
from edgeflow_cli.formats.readers.choose import read_links, read_nodes
from edgeflow_cli.formats.roles import LinkTable
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.jobs.features import encode_features


@dataclass(frozen=True)
class Inputs:
    network: InputFile | Table  # a source that is no file may name a dataset
    counts: InputFile | Table | None = None
    nodes: InputFile | Table | None = None
    forbid: InputFile | Table | None = None
    columns: Columns = field(default_factory=Columns)
    features: Sequence[str] = ()
    nonnegative: bool = False
    net: bool = False
    trust_estimates: bool = False  # take the flows that an earlier `infer` filled in as given

    def load(self) -> Survey:
        if self.net and (self.nonnegative or self.features):
            raise InputError(
                "--net merges links into signed net flows, so --nonnegative and --features "
                "cannot go with it. Drop one."
            )
        # Chosen headers may belong to either file.
        shared = replace(self.columns, lenient=True)
        counts = None if self.counts is None else _listing(self.counts, shared, "counts")
        elsewhere = counts is not None and bool(self.columns.flow_role.matches(counts.columns))
        survey = self._network(replace(self.columns, flow_elsewhere=elsewhere))
        if counts is not None:
            survey = joins.with_counts(survey, counts, shared, self.nonnegative)
        if self.nodes is not None:
            nodes = self.nodes if isinstance(self.nodes, Table) else read_nodes(self.nodes)
            survey = joins.with_nodes(survey, nodes)
        if self.forbid is not None:
            listing = _listing(self.forbid, shared, "forbid")
            survey = replace(survey, forbidden=joins.listed_edges(survey, listing, shared))
        if self.net:
            survey = survey.netted()
        features = encode_features(survey.attributes, self.features)
        evidence = replace(survey.evidence, features=features, nonnegative=self.nonnegative)
        return replace(survey, evidence=evidence, inputs=survey.inputs | self._hashes())

    def _network(self, columns: Columns) -> Survey:
        given = self.network
        if isinstance(given, InputFile) and not given.path.is_file():
            from edgeflow_cli.datasets import catalogue, networks  # slow to import

            if str(given) in catalogue.catalogue():
                survey = networks.load(str(given))
                if self.nonnegative and np.any(survey.evidence.readings < 0):
                    raise InputError(f"{given} holds signed net flows. Drop --nonnegative.")
                return survey
        links = LinkTable(given) if isinstance(given, Table) else read_links(given, columns)
        survey = survey_links(links, columns, self.nonnegative, sort_nodes=self.net)
        if not self.trust_estimates:
            survey = survey.without_estimates()
        if isinstance(given, InputFile):
            survey = replace(survey, inputs={given.path: given.sha256})
        return survey if links.nodes is None else joins.with_nodes(survey, links.nodes)

    def _hashes(self) -> dict[Path, str]:
        others = self.counts, self.nodes, self.forbid
        return {given.path: given.sha256 for given in others if isinstance(given, InputFile)}


def _listing(given: InputFile | Table, columns: Columns, sheet: str) -> Table:
    return (
        given if isinstance(given, Table) else read_links(given, columns, sheet, by_id=True).table
    )
