"""Roads that are listed once and carry a volume each way."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import plural, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.headers import Choices, header_key
from edgeflow_cli.formats.text.table import Cells, Table
from edgeflow_cli.model.arrays import Ints, Mask
from edgeflow_cli.model.survey import Survey

_BOTH, _ALONG, _AGAINST = 0, 1, -1
_NO, _YES = ("0", "false", "no", "n", "f"), ("1", "true", "yes", "y", "t")
_FLAGS = dict.fromkeys(_NO, _BOTH) | dict.fromkeys(_YES, _ALONG) | {"-1": _AGAINST}
_SIDES = {"b": _BOTH, "both": _BOTH, "ft": _ALONG, "tf": _AGAINST}
_GEOFABRIK = {"f": _ALONG, "t": _AGAINST, "b": _BOTH, "": _BOTH}  # where F is not false
_EACH_LISTED = "since the file lists each direction"
_MEANINGS = [
    (roles.DIRECTED, _FLAGS | {"": _ALONG}),
    (
        roles.ONE_WAY,
        _FLAGS
        | _SIDES
        | {"": _BOTH, "reverse": _AGAINST, "reversible": _BOTH, "alternating": _BOTH},
    ),
    (roles.LINK_DIRECTION, {"0": _BOTH, "1": _ALONG, "-1": _AGAINST, "": _ALONG} | _SIDES),
]
_LISTED_TWICE = 0.5  # if this share of the two-way rows have a reverse, the file lists both ways


def flow_ab(table: Table) -> Choices:
    """Chooses `volume_ab` or `AB_FLOW`, where that is the flow column."""
    found = [
        ab for ab in twins(table) if roles.FLOW.matches([re.sub("^ab|ab$", "", header_key(ab))])
    ]
    alone = len(found) == 1 and not roles.FLOW.chosen and not roles.FLOW.matches(table.columns)
    return {"flow": (found[0],)} if alone else {}


def twins(table: Table) -> dict[str, str]:
    """Each AB column's BA column."""
    headers = {header_key(header): header for header in table.columns}
    others = {key: re.sub("^ab|ab$", "ba", key) for key in headers}
    return {
        headers[key]: headers[other]
        for key, other in others.items()
        if other != key and other in headers
    }


def with_both_directions(given: LinkTable, totals: bool) -> LinkTable:
    """Adds each two-way row's other direction after the last row. `totals` is --two-way."""
    table = given.table
    source, target = roles.ends_of(table)
    flow, pairs = table.find(roles.FLOW), twins(table)
    if given.signed and flow:
        given = _turned(given, table.numbers(flow) < 0, source, target, {}, negated=flow)
    ends = [given.table.text(source), given.table.text(target)]
    has_reverse = _listed_both_ways(given, *ends)
    header, way = _ways(table)
    way, why = (
        _unmarked(given, has_reverse, totals) if way is None else (way, f"as '{header}' says")
    )
    both = (way == _BOTH) & (ends[0] != ends[1])
    alone = ~has_reverse | (flow in pairs)
    if totals and flow:  # two rows with different totals are two roads
        counts = np.nan_to_num(table.numbers(flow), nan=-1)
        both_counted, agreed = (_listed_both_ways(given, *ends, k) for k in (counts < 0, counts))
        alone |= both_counted & ~agreed
    rows = np.flatnonzero(both & alone)
    if both.any() and has_reverse[both].mean() >= _LISTED_TWICE and flow not in pairs:
        rows, why = rows[:0], _EACH_LISTED
        if header and (both.all() or not has_reverse[both].all()):
            warn(
                f"{table.origin}: '{header}' marks {plural(int(both.sum()), 'row')} as two-way, "
                f"but {has_reverse[both].mean():.0%} of them are also listed the other way round. "
                "So each row is taken as one direction, and no links are added."
            )
    ways = f"Lines taken as one-way: {len(table) - len(rows):,}; as two-way: {len(rows):,}; {why}."
    given = replace(_turned(given, way == _AGAINST, source, target, pairs), ways=ways)
    if not len(rows):
        return given
    added = _turned(
        given.take(np.append(np.arange(len(table)), rows)),
        np.arange(len(table) + len(rows)) >= len(table),
        source,
        target,
        pairs,
    )
    if flow and flow not in pairs:
        added = added.blanking(flow, np.arange(len(added.table)) >= len(table))
        if not totals and (read := ~np.isnan(table.numbers(flow)[rows])).any():
            warn(
                f"{table.place(rows[read.argmax()])}: this road is two-way, and its flow is taken "
                "to be from source to target alone. If flows are totals of both ways, add "
                "--two-way."
            )
    return added


def _unmarked(given: LinkTable, has_reverse: Mask, totals: bool) -> tuple[Ints, str]:
    table = given.table
    both, along = (np.full(len(table), way) for way in (_BOTH, _ALONG))
    if given.undirected:
        return both, "since the graph is undirected"
    if table.find(roles.FLOW) in twins(table):
        return both, "since each has a flow for both directions"
    if has_reverse.mean() >= _LISTED_TWICE or given.volumes:
        return along, _EACH_LISTED
    if totals:
        return both, "since counts are totals and no column says which are one-way"
    if given.joined:
        warn(
            f"{table.origin}: no column says which lines are one-way, so each is taken as "
            "one-way, as it is drawn. If they are centrelines of two-way roads, add --two-way, "
            "or a column `oneway` of yes and no."
        )
    return along, "since no column says otherwise"


def with_totals_shared(survey: Survey) -> Survey:
    """A model's flow on a two-way row is a total, as its count is, so each direction has half."""
    doubled = survey.network.reverse_within(survey.links.place.number) >= 0
    doubled &= survey.network.tail != survey.network.head
    return survey.with_links(modelled=np.asarray(survey.links.modelled) / np.where(doubled, 2, 1))


def _listed_both_ways(given: LinkTable, sources: Cells, targets: Cells, *same: Any) -> Mask:
    """The rows that another with the `same` values runs back along, as no crescent does."""
    course = list(same)
    if given.joined and given.shapes:
        middles = given.shapes.middles()[0]
        course += list(np.round(middles / (1e-6 * np.ptp(given.shapes.points) or 1)).T)
    there, back = (
        pd.MultiIndex.from_arrays([*ends, *course])
        for ends in ((sources, targets), (targets, sources))
    )
    return back.isin(there)


def _ways(table: Table) -> tuple[str | None, Ints | None]:
    for role, meanings in _MEANINGS:
        for header in role.matches(table.columns)[:1]:
            codes, words = pd.factorize(table.text(header))
            written = {word.lower() for word in words}
            if (
                role is roles.ONE_WAY
                and written <= {*_GEOFABRIK}
                and ("b" in written or "fclass" in table.columns)
            ):
                meanings = _GEOFABRIK
            unknown = [word for word in words if word.lower() not in meanings]
            if not unknown and any(words):
                return header, np.array([meanings[word.lower()] for word in words])[codes]
            if unknown and role is not roles.LINK_DIRECTION:  # which may be a compass point
                row = (table.text(header) == unknown[0]).argmax()
                raise table.error(
                    row, f"'{unknown[0][:40]}' in '{header}' is neither true nor false. Correct it."
                )
    return None, None


def _turned(
    given: LinkTable,
    rows: Mask,
    source: str,
    target: str,
    pairs: dict[str, str],
    negated: str | None = None,
) -> LinkTable:
    if not rows.any():
        return given
    table, columns = given.table, dict(given.table.columns)
    for one, other in {source: target, **pairs}.items():
        first, second = columns[one].astype(object), columns[other].astype(object)
        columns[one], columns[other] = np.where(rows, second, first), np.where(rows, first, second)
    if negated:
        columns[negated] = np.where(
            rows, [cell.lstrip("-") for cell in table.text(negated)], columns[negated]
        )
    shapes = given.shapes and given.shapes.take(np.arange(len(table)), rows)
    return replace(given, table=replace(table, columns=columns), shapes=shapes)
