"""Readings that are named by tag, and the file that says what each tag measures."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.joins.counts import Counting, located, timed
from edgeflow_cli.formats.joins.matching import Ids
from edgeflow_cli.formats.joins.series import melted, other_columns
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.roles import Columns
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.readings import Readings, selecting
from edgeflow_cli.model.survey import Survey

_KINDS = ("flow",)
_NAMED = 5  # tags in a message


@dataclass(frozen=True)
class Sensors:
    origin: str
    tags: Ids
    terms: sparse.csr_array  # tags × links. A tag with several rows reads their sum.
    scale: Floats
    error: Floats

    @classmethod
    def of(cls, survey: Survey, listing: LinkTable, how: Counting) -> tuple["Sensors", Survey]:
        table = listing.table
        tag, names = pd.factorize(table.names(table.require(roles.SENSOR)))
        for row, kind in enumerate(table.text(h) if (h := table.find(roles.MEASURES)) else ()):
            if kind.lower() not in ("", *_KINDS):
                raise table.error(
                    row, f"a sensor cannot measure '{kind}'. Write {' or '.join(_KINDS)}."
                )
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
        rows, survey = located(survey, listing, Columns(), how)
        sign = np.sign(scale * scale[first][tag])
        terms = (selecting(tag, len(names), sign).T @ rows).sign().tocsr()
        terms.sort_indices()
        errors = pd.Series(error).groupby(tag).first().to_numpy(float)
        return cls(table.origin, Ids(names), terms, scale[first], errors), survey

    def as_long(self, table: Table, columns: Columns) -> Table | None:
        """With a `sensor` and a `flow` column; None if this table goes by no tags."""
        if (header := table.find(roles.SENSOR)) and not self.tags[header]:
            role = columns.flow_role if columns.flow_role.matches(table.columns) else roles.VALUE
            value = table.require(role)
            others = {h: c for h, c in table.columns.items() if h not in (header, value)}
            named = {"sensor": table.names(header), "flow": table.numbers(value)}
            return replace(table, columns=others | named, typed=True)
        headers = other_columns(table, columns) or list(table.columns)
        if not (tagged := [header for header in headers if self.tags[header]]):
            return None
        self._name_strangers(table.origin, [h for h in headers if h not in tagged])
        kept = {h: c for h, c in table.columns.items() if h in tagged or h not in headers}
        return melted(replace(table, columns=kept), tagged, "flow", sensor=tuple(tagged))

    def read(self, survey: Survey, table: Table, columns: Columns, volumes: bool) -> Survey:
        """The table is `as_long`. A total across several roads is kept apart, as a screenline."""
        code, names = pd.factorize(table.text("sensor"))
        tag: Ints = np.array([[*self.tags[name], -1][0] for name in names], dtype=int)
        if (tag < 0).all():
            raise InputError(
                f"{table.origin}: none of its tags is in {self.origin}. List them under `sensor`."
            )
        self._name_strangers(table.origin, list(names[tag < 0]))
        table, tag = table.take(tag[code] >= 0), tag[code][tag[code] >= 0]
        survey, time = timed(survey, table, columns, pd.factorize(tag)[0])
        values = table.columns["flow"] * self.scale[tag]
        if volumes and (negative := values < 0).any():
            raise table.error(
                negative.argmax(), "this is no one-way volume. Correct it, or blank it."
            )
        found = Readings.of(self.terms[tag], values, table.places)
        found = replace(found, time=time, error=self.error[tag], sensor=table.text("sensor"))
        roads = (abs(self.terms) @ selecting(survey.network.pair, survey.network.m)).count_nonzero(
            1
        )
        read, sums = (found[~np.isnan(values) & kind] for kind in (roads[tag] == 1, roads[tag] > 1))
        sums = sums if survey.screenlines is None else survey.screenlines + sums
        return replace(survey, readings=survey.readings + read, screenlines=sums or None)

    def _name_strangers(self, origin: str, tags: list[str]) -> None:
        if tags:
            more = f" and {len(tags) - _NAMED:,} more" * (len(tags) > _NAMED)
            warn(
                f"{origin}: left out, since {self.origin} does not list them: "
                f"{', '.join(tags[:_NAMED])}{more}."
            )
