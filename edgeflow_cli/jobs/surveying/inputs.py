"""Gathers a network, its counts and its node data into one survey."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, require_choice, warn
from edgeflow_cli.formats import limits, roles
from edgeflow_cli.formats.choices import column_choices, require_chosen
from edgeflow_cli.formats.joins.bounds import with_bounds
from edgeflow_cli.formats.joins.clock import Clock, on_one_step, with_polls_aligned
from edgeflow_cli.formats.joins.counts import Counting
from edgeflow_cli.formats.joins.directions import (
    flow_ab,
    twins,
    with_both_directions,
    with_totals_shared,
)
from edgeflow_cli.formats.joins.errors import with_errors
from edgeflow_cli.formats.joins.geometry import oriented, with_shapes, written_geometry
from edgeflow_cli.formats.joins.links import survey_links, without_estimates
from edgeflow_cli.formats.joins.matching import listed_edges
from edgeflow_cli.formats.joins.nodes import (
    Located,
    by_kind,
    warn_of_strangers,
    with_injections,
    with_nodes,
    with_read_injections,
)
from edgeflow_cli.formats.joins.points import DEFAULT_REACH
from edgeflow_cli.formats.joins.readings import as_read, with_readings
from edgeflow_cli.formats.joins.repeats import COMBINE, as_totals, combined
from edgeflow_cli.formats.joins.series import split_by_time
from edgeflow_cli.formats.joins.times import warn_of_gaps
from edgeflow_cli.formats.joins.turns import holds_turns, with_turns_summed
from edgeflow_cli.formats.projection import checked_crs
from edgeflow_cli.formats.readers.choose import read_links, read_listing, read_nodes
from edgeflow_cli.formats.readers.in_memory import read_in_memory
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.headers import Choices, choosing
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.names import name_order
from edgeflow_cli.formats.text.table import cell_text
from edgeflow_cli.formats.unused_columns import column_roles, warn_of_unused
from edgeflow_cli.jobs.running.method_names import listed
from edgeflow_cli.jobs.surveying.features import encode_features
from edgeflow_cli.jobs.surveying.physics import with_physics
from edgeflow_cli.jobs.surveying.roads import road_columns, with_connectors, with_daily_unit
from edgeflow_cli.model.relabelling import Relabelling
from edgeflow_cli.model.survey import Survey


def opened(
    given: Any, origin: str, encoding: str | None, decimal: str | None, *part: str | None
) -> InputFile | LinkTable:
    """A path as a file, with its sheet and layer; anything held in memory as a table."""
    if decimal is not None:
        decimal = require_choice("decimal mark", decimal, ("point", "comma"))
    if isinstance(given, InputFile):
        return given
    if isinstance(given, str | os.PathLike):
        return InputFile(Path(given), encoding, decimal, *part)
    read = read_in_memory(given, origin)
    return replace(
        read, table=replace(read.table, decimal={"point": ".", "comma": ","}.get(decimal or ""))
    )


def is_several(given: Any) -> bool:
    """Whether it is a list of files or frames, and not of rows."""
    whole = str | os.PathLike | pd.DataFrame
    return isinstance(given, list | tuple) and {isinstance(one, whole) for one in given} == {True}


@dataclass(frozen=True)
class Inputs:
    """The flags, or keywords, that say what to read and how."""

    network: Any  # a path that is no file may name a dataset
    counts: Any = None
    nodes: Any = None
    forbid: Any = None
    sensors: Any = None
    source_column: str | None = None
    target_column: str | None = None
    flow_column: str | None = None
    time_column: str | None = None
    column: Any = ()
    missing: Any = ()
    date_order: str | None = None
    step: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    layer: str | None = None
    crs: str | int | None = None
    snap: float | None = None
    combine: str | None = None
    features: Any = ()
    error: str | float | None = None
    error_column: str | None = None
    physics: str = "none"
    prior: str | None = None
    at: str | None = None
    nonnegative: bool = False
    two_way: bool = False
    net: bool = False
    trust_estimates: bool = False  # take the flows that an earlier `infer` filled in as given
    sensors_only: bool = False  # leave out flows that a file holds as its model's solution

    def load(self) -> Survey:
        with choosing(self.choices):
            return self._load()

    def _load(self) -> Survey:
        self._check()
        survey, given, series = self._network()
        volumes = self._volumes(given)
        fixed, timed = by_kind(self._nodes())
        for table, crs in fixed:  # positions come before counts, which may be points
            survey = with_nodes(survey, table, crs)
            warn_of_strangers(survey, table)
        survey = self._with_readings(oriented(survey), given, series, timed)
        self._check_times(survey)
        survey = with_bounds(survey, volumes)
        if (listing := self._tables.get("forbid")) is not None:
            survey = survey.with_links(forbidden=listed_edges(survey, listing))
        physics = str(self.physics).strip().lower()
        survey = with_physics(survey, given, physics, self.at, self.prior)
        if self.prior is not None and self.two_way:
            survey = with_totals_shared(survey)
        if self.net:
            survey = survey.netted()
        if survey.links.closed.all():
            raise InputError(f"{survey.origin}: every link is closed. Check their status.")
        if volumes:
            tables = (file.table for file in filter(None, [given, *self._all("counts")]))
            headers = [h for t in tables for h in roles.FLOW.matches(t.columns)]
            survey = with_daily_unit(survey, headers)
        implied = road_columns(survey) if volumes and physics != "none" else []
        barred = roles.STATED_ERROR.matches(survey.links.attributes)
        barred += list(twins(given.table).values()) if given else []
        features = encode_features(survey, listed(self.features), implied, barred)
        survey = survey.with_links(
            features=with_connectors(survey, features) if implied else features
        )
        files = (file for file in self._others.values() if isinstance(file, InputFile))
        digests = {name: digest for file in files for name, digest in file.digest.items()}
        columns = {} if given is None else column_roles(given.table, "attribute")
        for read in self._read.values():
            columns |= column_roles(read.table, None)
        return replace(survey, inputs={**survey.inputs, **digests}, columns=columns)

    def _check(self) -> None:
        if self.net and (self.nonnegative or self.two_way or listed(self.features)):
            raise InputError(
                "--net merges links into signed net flows, so --nonnegative, --two-way and "
                "--features cannot go with it. Drop one."
            )
        if self.snap is not None and not (
            isinstance(self.snap, Real) and 0 <= float(self.snap) <= 1e6
        ):
            raise InputError(f"--snap cannot be {self.snap!r}. Give a distance in metres.")

    def _check_times(self, survey: Survey) -> None:
        warn_of_gaps(survey)
        if (chosen := roles.TIME.chosen) and survey.timeline is None:
            raise InputError(
                f"no input has a column '{'+'.join(chosen)}' with several times. Check "
                "--time-column, or drop it."
            )

    def _volumes(self, given: LinkTable | None) -> bool:
        turning = any(holds_turns(counts.table) for counts in self._all("counts"))
        stated = turning or bool(given and given.volumes)
        return self.nonnegative or self.two_way or (stated and not self.net)

    @cached_property
    def choices(self) -> Choices:
        roles_ = "source", "target", "flow", "time", "error"
        flags = {role: getattr(self, f"{role}_column") for role in roles_}
        return {role: (h,) for role, h in flags.items() if h is not None} | column_choices(
            self.column
        )

    @cached_property
    def _crs(self) -> str | None:
        return checked_crs(self.crs, "--crs")

    @cached_property
    def _others(self) -> dict[str, InputFile | LinkTable]:
        given = {"forbid": self.forbid, "sensors": self.sensors}
        for role, data in ("counts", self.counts), ("nodes", self.nodes):
            given[role], *more = data if is_several(data) else [data]
            given |= {f"{role} {number}": data for number, data in enumerate(more, start=2)}
        return {
            role: opened(data, role, self.encoding, self.decimal)
            for role, data in given.items()
            if data is not None and not (isinstance(data, list | tuple) and not data)
        }

    @cached_property
    def _read(self) -> dict[str, LinkTable]:
        def read(role: str, file: InputFile) -> LinkTable:
            return (
                read_nodes(file)
                if role == "nodes"
                else read_listing(file, role, self.sensors is not None)
            )

        return {
            role: read(role.split()[0], given) if isinstance(given, InputFile) else given
            for role, given in self._others.items()
        }

    @cached_property
    def _tables(self) -> dict[str, LinkTable]:
        return {role: self._as_told(given) for role, given in self._read.items()}

    def _as_told(self, given: LinkTable) -> LinkTable:
        missing = [self.missing] if isinstance(self.missing, Real) else listed(self.missing)
        codes = tuple(code for each in missing for code in listed(cell_text(each)))
        order = self.date_order and require_choice("date order", self.date_order, ("dmy", "mdy"))
        given.table.note("ignore", *(ignored := roles.IGNORED.matches(given.table.columns)))
        table = replace(given.table.without(ignored), missing=codes, date_order=order)
        return replace(given, table=table)

    def _all(self, role: str) -> list[LinkTable]:
        return [table for name, table in self._tables.items() if name.startswith(role)]

    def _network(self) -> tuple[Survey, LinkTable | None, LinkTable | None]:
        """The survey, the table that it came from, and any counts over time in that."""
        file = opened(self.network, "network", self.encoding, self.decimal, self.sheet, self.layer)
        if (
            isinstance(file, InputFile)
            and not file.path.is_file()
            and (dataset := self._dataset(str(file)))
        ):
            return dataset, None, None
        given = read_links(file) if isinstance(file, InputFile) else file
        require_chosen(self.choices, [one.table for one in (given, *self._read.values())])
        given, series = split_by_time(self._as_told(given))
        with choosing(flow_ab(given.table)):
            survey, given = self._links(with_shapes(given, self._crs, self.snap))
        if isinstance(file, InputFile):
            survey = replace(survey, inputs=file.digest)
        return survey if given.nodes is None else with_nodes(survey, given.nodes), given, series

    def _links(self, given: LinkTable) -> tuple[Survey, LinkTable]:
        flow = given.table.find(roles.FLOW)
        if flow and given.joined is not None:
            for header in {flow, twins(given.table).get(flow, flow)}:
                given = given.blanking(header, np.arange(len(given.table)) >= given.joined)
        if (volumes := self._volumes(given)) and len(given.table):
            given = with_both_directions(given, self.two_way)
        elif flow in twins(given.table):
            warn(
                f"{given.table.origin}: '{twins(given.table)[flow]}' is not used. For a flow each "
                "way, add --nonnegative."
            )
        survey = replace(survey_links(given, volumes), ways=given.ways)
        if self.net:  # a net flow runs from the earlier name to the later
            network, in_order = survey.network, np.arange(survey.network.m)
            survey = Relabelling.reordering(network, name_order(network.names), in_order).apply(
                survey
            )
        return survey if self.trust_estimates else without_estimates(survey), given

    def _dataset(self, name: str) -> Survey | None:
        from edgeflow_cli.datasets import catalogue, networks  # slow to import

        if name not in catalogue.catalogue():
            return None
        survey = networks.load(name)
        if self._volumes(None) and np.any(survey.readings.value < 0):
            raise InputError(f"{name} holds signed net flows. Drop --nonnegative.")
        return replace(survey, crs=survey.crs or self._crs)

    def _nodes(self) -> Iterator[Located]:
        """Each table of nodes, with its CRS."""
        for nodes in self._all("nodes"):
            if (
                not roles.X.matches(nodes.table.columns)
                and (layer := written_geometry(nodes))
                and layer.has_points
            ):
                nodes = layer.as_points()
            yield nodes.table, checked_crs(nodes.crs, nodes.table.origin) or self._crs

    def _with_readings(
        self,
        survey: Survey,
        given: LinkTable | None,
        series: LinkTable | None,
        nodes: list[Located],
    ) -> Survey:
        readings, volumes = survey.readings, self._volumes(given)
        if given and given.solved and (self._all("counts") or self.sensors_only):
            readings = readings[:0]
        both = np.full(len(readings), self.two_way)
        survey = replace(survey, readings=as_totals(survey, readings, both))
        # A distance that joins line ends is far too short to be meant for points as well.
        reach = max(self.snap or 0, DEFAULT_REACH) if given and given.joined else self.snap
        combine = self.combine and require_choice("way to combine", self.combine, COMBINE)
        how = Counting(volumes, self.two_way, self.net, self._crs, reach, combine)
        files, clock = [*filter(None, [series]), *self._all("counts")], Clock.of(self.step)
        survey = with_readings(survey, files, tags := self._tables.get("sensors"), how)
        for table, crs in nodes:  # it is the readings that put labels in order
            survey = with_injections(survey, table, crs)
        tables = [file.table for file in files]
        in_counts = any(roles.STATED_ERROR.matches(table.columns) for table in tables)
        survey = with_errors(
            survey, self.error, next(iter(roles.STATED_ERROR.chosen), None), in_counts
        )
        survey = combined(with_polls_aligned(survey), combine, tables, volumes)
        for table in tables:
            warn_of_unused(table, scaled="scale" in tags.table.used.values() if tags else False)
        survey = on_one_step(survey, as_read(clock, survey, tables, volumes))
        size = len(survey.timeline or ()) * survey.network.m
        limits.enforce(
            tables[0].origin if tables else survey.origin, size, limits.LINK_TIMES, "links × times"
        )
        # A link's own count is better than the sum of its turns.
        return with_read_injections(with_turns_summed(survey))
