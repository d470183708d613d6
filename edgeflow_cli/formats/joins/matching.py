"""Finds the links that the rows of a second file name."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.roles import Columns
from edgeflow_cli.formats.text.names import node_indices
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.model.arrays import Mask
from edgeflow_cli.model.survey import Survey

# A row, the links that it names, −1 if it names them backwards, and its label.
Match = tuple[int, list[int], int, str]


def listed_edges(survey: Survey, listing: Table, columns: Columns) -> Mask:
    listed = np.zeros(survey.network.m, dtype=bool)
    for _, edges, _, _ in matches(survey, listing, columns):
        listed[edges] = True
    return listed


def matches(survey: Survey, table: Table, columns: Columns) -> Iterator[Match]:
    """End nodes decide. Ids can repeat, so they only part parallel links, or stand in for ends."""
    theirs = table.find(roles.LINK_ID)
    ours = roles.LINK_ID.find(survey.links.attributes, survey.origin) if theirs else None
    own_ids = [] if survey.links.id is None else [name.casefold() for name in survey.links.id]
    ends = [table.text(found[0]) for role in columns.ends if (found := role.matches(table.columns))]
    if theirs and (
        len(ends) < 2 or (ours and (node_indices(survey.network, np.concatenate(ends)) < 0).all())
    ):
        return _by_id(survey, table, theirs, own_ids)
    return _by_ends(survey, table, columns, theirs if ours else None, own_ids)


def _edges_by(keys: Iterable[Hashable]) -> dict[Hashable, list[int]]:
    lookup: dict[Hashable, list[int]] = defaultdict(list)
    for edge, key in enumerate(keys):
        lookup[key].append(edge)
    return lookup


def _absent(survey: Survey, table: Table, row: int, what: str) -> InputError:
    return table.error(row, f"{what} is not in {survey.origin}. Correct or remove the row.")


def _by_id(survey: Survey, table: Table, header: str, own_ids: list[str]) -> Iterator[Match]:
    lookup = _edges_by(own_ids)
    for row, name in enumerate(table.names(header)):
        label = f"link_id '{name}'"
        if name.casefold() not in lookup:
            raise _absent(survey, table, row, label)
        yield row, lookup[name.casefold()], 1, label


def _by_ends(
    survey: Survey, table: Table, columns: Columns, id_header: str | None, own_ids: list[str]
) -> Iterator[Match]:
    network = survey.network
    lookup = _edges_by(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    sources, targets = (table.names(header) for header in columns.ends_of(table))
    tails, heads = (node_indices(network, names).tolist() for names in (sources, targets))
    row_ids = [name.casefold() for name in table.text(id_header)] if id_header else []
    known_ids, uses = set(own_ids), Counter(row_ids)
    for row, pair in enumerate(zip(tails, heads, strict=True)):
        label = f"{sources[row]} → {targets[row]}"
        along, against = lookup.get(pair, []), lookup.get(pair[::-1], [])
        if not along and not against:
            raise _absent(survey, table, row, f"the link {label}")
        if id_header:
            name = row_ids[row]
            named = [
                [edge for edge in edges if own_ids[edge] == name] for edges in (along, against)
            ]
            if not any(named) and name in known_ids and uses[name] == 1:
                warn(
                    f"{table.place(row)}: link_id '{name}' is not {label}; the end nodes are used."
                )
            along, against = named if any(named) else (along, against)
        yield row, along or against, 1 if along else -1, label
