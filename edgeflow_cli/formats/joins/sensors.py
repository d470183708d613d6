"""Readings that are named by tag, and the file that says what each tag measures."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.counts import Counting, located, timed, with_lanes
from edgeflow_cli.formats.joins.gauges import at_nodes, gauge_columns, with_gauge, with_states
from edgeflow_cli.formats.joins.matching import Ids
from edgeflow_cli.formats.joins.registers import differenced, warn_if_only_rising
from edgeflow_cli.formats.joins.series import by_day, melted, other_columns, value_column
from edgeflow_cli.formats.joins.values import check_volumes, gapped, is_flag, without_codes
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.headers import bare
from edgeflow_cli.formats.text.table import Cells, Table, cells
from edgeflow_cli.formats.time_columns import time_columns
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.readings import Readings, selecting
from edgeflow_cli.model.survey import Survey

_KINDS = "flow", "register", "injection", *roles.GAUGES
_AT_NODES = "injection", "pressure", "level"
_NAMED = 5  # tags in a message


@dataclass(frozen=True)
class Sensors:
    origin: str
    names: Cells
    tags: Ids
    kind: Cells
    terms: sparse.csr_array  # tags × (links, then nodes). A tag with several rows reads their sum.
    scale: Floats
    error: Floats

    @classmethod
    def of(cls, survey: Survey, listing: LinkTable, how: Counting) -> tuple["Sensors", Survey]:
        table = listing.table
        if not len(table):
            raise InputError(f"{table.origin}: there are no rows under the header. Add the tags.")
        tag, names = pd.factorize(table.names(table.require(roles.SENSOR)))
        kind = _kinds(table, tag)
        scale, error = (
            table.numbers(header) if (header := table.find(role)) else np.full(len(table), np.nan)
            for role in (roles.SCALE, roles.ERROR)
        )
        scale, first = np.where(np.isnan(scale), 1, scale), np.unique(tag, return_index=True)[1]
        if (odd := (scale == 0) | (np.abs(scale) != np.abs(scale[first][tag]))).any():
            raise table.error(
                odd.argmax(),
                f"the scale of '{names[tag[odd.argmax()]]}' is 0, or differs between its rows. "
                "Give one factor, with a minus sign where a link faces the other way.",
            )
        rows, survey = _placed(survey, listing, np.isin(kind, _AT_NODES), how)
        sign = np.sign(scale * scale[first][tag])
        terms = (selecting(tag, len(names), sign).T @ rows).sign().tocsr()
        terms.sort_indices()
        errors = pd.Series(error).groupby(tag).first().to_numpy(float)
        return cls(
            table.origin, names, Ids(names), kind[first], terms, scale[first], errors
        ), survey

    def as_long(self, table: Table) -> Table | None:
        """With a `sensor` and a `flow` column; None if this table goes by no tags."""
        if header := self._tag_column(table):
            table.note("sensor", header)
            table = table if value_column(table) else by_day(table)
            value, names = value_column(table) or table.require(roles.FLOW), table.names(header)
            code, distinct = pd.factorize(names)
            states = np.array([self._kind_of(name) == "state" for name in distinct], dtype=bool)
            table = with_states(table, [value] * bool(states.any()), states[code])
            values = gapped(table, [value], bool(time_columns(table)))[:, 0]
            others = table.without([header, value]).columns
            return replace(table, columns=others | {"sensor": names, "flow": values}, typed=True)
        headers = other_columns(table) or list(table.columns)
        tags = {h: name for h in headers if self.tags[name := h if self.tags[h] else bare(h)]}
        if not tags:
            return None
        self._name_strangers(table.origin, [h for h in headers if h not in tags and not is_flag(h)])
        for header, tag in tags.items():
            table.note(self._kind_of(tag), header)
        table = with_states(table, [h for h, tag in tags.items() if self._kind_of(tag) == "state"])
        return melted(table, list(tags), "flow", sensor=tuple(tags.values()))

    def _tag_column(self, table: Table) -> str | None:
        """Or else a column of ids, if they are all tags."""
        header = roles.SENSOR.find(table.columns, table.origin)
        ids = None if gauge_columns(table) else roles.LINK_ID.find(table.columns, table.origin)
        if not header and ids and all(self.tags[name] for name in pd.unique(table.text(ids))):
            return ids
        return None if header and self.tags[header] else header

    def read(self, survey: Survey, table: Table, how: Counting) -> Survey:
        """The table is `as_long`."""
        code, names = pd.factorize(table.columns["sensor"])
        tag: Ints = np.array([[*self.tags[name], -1][0] for name in names], dtype=int)
        if (tag < 0).all():
            raise InputError(
                f"{table.origin}: none of its tags is in {self.origin}. List them under `sensor`."
            )
        self._name_strangers(table.origin, list(names[tag < 0]))
        table, tag = table.take(tag[code] >= 0), tag[code][tag[code] >= 0]
        survey, time = timed(survey, table, sensor := pd.factorize(tag)[0])
        kinds = {kind: (self.kind == kind)[tag] for kind in _KINDS}
        volumes = how.nonnegative & (kinds["flow"] | kinds["register"])
        series = None if survey.timeline is None else sensor
        values = without_codes(
            table, table.columns["flow"], volumes & (self.scale > 0)[tag], series
        )
        found = replace(Readings.of(self.terms[tag], values, table.places), time=time)
        found = replace(found, error=self.error[tag], sensor=table.columns["sensor"])
        found, sensor = with_lanes(found, table, sensor, how)
        links = survey.network.m
        for kind, rows in kinds.items():
            own = found[rows]
            if kind == "register":
                own = differenced(own, sensor[rows], survey.timeline, how.nonnegative)
            elif kind == "flow":
                warn_if_only_rising(own, sensor[rows], "write register as what it `measures`")
            terms = own.terms[:, slice(links, None) if kind in _AT_NODES else slice(links)]
            own = replace(own, terms=terms, value=own.value * self.scale[tag[rows]])
            check_volumes(own.place, own.value * volumes[rows])
            if kind in ("flow", "register"):
                survey = _with_flows(survey, own[how.summing | ~np.isnan(own.value)])
            else:
                survey = with_gauge(survey, kind, own[~np.isnan(own.value)])
        return survey

    def _kind_of(self, name: str) -> str:
        return next((str(self.kind[tag]) for tag in self.tags[name]), "")

    def _name_strangers(self, origin: str, tags: list[str]) -> None:
        if tags:
            more = f" and {len(tags) - _NAMED:,} more" * (len(tags) > _NAMED)
            warn(
                f"{origin}: left out, since {self.origin} does not list them: "
                f"{', '.join(tags[:_NAMED])}{more}."
            )


def _kinds(table: Table, tag: Ints) -> Cells:
    header = table.find(roles.MEASURES)
    kind = cells(
        cell.lower() or "flow" for cell in (table.text(header) if header else [""] * len(table))
    )
    first = np.unique(tag, return_index=True)[1][tag]
    for row in range(len(table)):
        if kind[row] not in _KINDS:
            raise table.error(
                row, f"a sensor cannot measure '{kind[row]}'. Write one of {', '.join(_KINDS)}."
            )
        if row != first[row] and (kind[row] != kind[first[row]] or kind[row] in _AT_NODES):
            raise table.error(row, "this tag is listed again, and only flows add up. Keep one row.")
    return kind


def _placed(
    survey: Survey, listing: LinkTable, of_nodes: Mask, how: Counting
) -> tuple[sparse.csr_array, Survey]:
    """Rows × (links, then nodes)."""
    table, network = listing.table, survey.network
    links, nodes = sparse.csr_array((0, network.m)), sparse.csr_array((0, network.n))
    if not of_nodes.all():
        links, survey = located(survey, replace(listing, table=table.take(~of_nodes)), how)
    if of_nodes.any():
        nodes = at_nodes(survey, table.take(of_nodes))
    order = np.argsort(np.argsort(of_nodes, kind="stable"))
    return sparse.block_diag([links, nodes], format="csr")[order], survey


def _with_flows(survey: Survey, found: Readings) -> Survey:
    """A total across several roads is kept apart, as a screenline."""
    roads = (abs(found.terms) @ selecting(survey.network.pair, survey.network.m)).count_nonzero(1)
    sums = found[roads > 1] if survey.screenlines is None else survey.screenlines + found[roads > 1]
    return replace(survey, readings=survey.readings + found[roads == 1], screenlines=sums or None)
