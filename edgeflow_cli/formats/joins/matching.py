"""Finds the links that the rows of a second file name."""

import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator

import numpy as np

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.headers import header_key
from edgeflow_cli.formats.text.names import as_text, node_indices
from edgeflow_cli.formats.text.table import Table
from edgeflow_cli.model.arrays import Mask
from edgeflow_cli.model.links import Links
from edgeflow_cli.model.survey import Survey

# A row, the links that it names, −1 if it names them backwards, and its label.
Match = tuple[int, list[int], int, str]


def listed_edges(survey: Survey, listing: LinkTable) -> Mask:
    """With every other piece or direction that the same rows of the network gave."""
    listed, rows = np.zeros(survey.network.m, dtype=bool), survey.links.place.number
    by_id = _goes_by_id(survey, listing.table)
    for _, edges, _, _ in matches(survey, listing):
        listed[edges] = True
    return np.isin(rows, rows[listed]) if by_id else listed


def matches(survey: Survey, listing: LinkTable) -> Iterator[Match]:
    """End nodes decide. Ids can repeat, so they only part parallel links, or stand in for ends."""
    table = listing.table
    if _goes_by_id(survey, table):
        return _by_id(survey, table, table.require(roles.LINK_ID))
    return _by_ends(survey, table, listing.numbered)


class Ids:
    """Finds links by id: as written, else whatever the case, else as the same whole number."""

    def __init__(self, names: Iterable[str]) -> None:
        listed = list(names)
        self._lookups = [
            (spell, _edges_by(map(spell, listed))) for spell in (str, str.casefold, _whole)
        ]

    def __getitem__(self, name: str) -> list[int]:
        return next(
            (found[spell(name)] for spell, found in self._lookups if spell(name) in found), []
        )


def _whole(name: str) -> str:
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", name)


def _goes_by_id(survey: Survey, table: Table) -> bool:
    if not table.find(roles.LINK_ID):
        return False
    ours = roles.LINK_ID.find(survey.links.attributes, survey.origin)
    ends = [table.text(found[0]) for role in roles.ENDS if (found := role.matches(table.columns))]
    return len(ends) < 2 or bool(
        ours and (node_indices(survey.network, np.concatenate(ends)) < 0).all()
    )


def _edges_by(keys: Iterable[Hashable]) -> dict[Hashable, list[int]]:
    lookup: dict[Hashable, list[int]] = defaultdict(list)
    for edge, key in enumerate(keys):
        lookup[key].append(edge)
    return lookup


def _absent(survey: Survey, table: Table, row: int, what: str) -> InputError:
    return table.error(row, f"{what} is not in {survey.origin}. Correct or remove the row.")


def _own_ids(links: Links) -> np.ndarray | None:
    """WNTR and many GIS layers keep ids in `name`, and GraphML in `key`. Ids never repeat."""
    if links.id is not None:
        return links.id
    headers = [
        h for key in ("name", "key") for h in list(links.attributes)[::-1] if header_key(h) == key
    ]
    listed = (as_text(links.attributes[header].values) for header in headers)
    return next((ids for ids in listed if len(set(ids)) == len(set(links.place.number))), None)


def link_ids(survey: Survey, table: Table, header: str) -> Ids:
    if (own := _own_ids(survey.links)) is None:
        raise InputError(
            f"{table.origin}: names links by '{header}', but {survey.origin} has no ids. Name its "
            "column of ids link_id, or give source and target here."
        )
    return Ids(own)


def _by_id(survey: Survey, table: Table, header: str) -> Iterator[Match]:
    ids, rows = link_ids(survey, table, header), survey.links.place.number
    for row, name in enumerate(table.names(header)):
        label = f"link_id '{name}'"
        if not (edges := ids[name]):
            raise _absent(survey, table, row, label)
        # Of the links that one row of the network gave, the first stands for it.
        yield row, list({rows[edge]: edge for edge in edges[::-1]}.values())[::-1], 1, label


def _by_ends(survey: Survey, table: Table, numbered: bool) -> Iterator[Match]:
    network, attributes = survey.network, survey.links.attributes
    lookup = _edges_by(zip(network.tail.tolist(), network.head.tolist(), strict=True))
    sources, targets = (table.names(header) for header in roles.ends_of(table))
    tails, heads = (node_indices(network, names).tolist() for names in (sources, targets))
    ids = Ids(() if survey.links.id is None else survey.links.id)
    header = table.find(roles.LINK_ID)
    row_ids = table.text(header) if header else [""] * len(table)
    uses, seen, strays = Counter(row_ids), Counter[tuple[int, int]](), []
    keys = [
        found[0] for headers in (attributes, table.columns) if (found := roles.KEY.matches(headers))
    ]
    table.note("key", *keys[1:])
    own_keys, row_keys = (
        (as_text(attributes[keys[0]].values), table.text(keys[1]))
        if len(keys) == 2
        else (None, None)
    )
    for row, pair in enumerate(zip(tails, heads, strict=True)):
        label = f"{sources[row]} → {targets[row]}"
        along, against = lookup.get(pair, []), lookup.get(pair[::-1], [])
        if not along and not against:
            raise _absent(survey, table, row, f"the link {label}")
        if numbered:  # a TNTP flow file lists parallel links in the net file's order
            seen[pair] += 1
            along = along[seen[pair] - 1 :][:1] or along[:1]
        elif own_keys is not None and row_keys is not None:
            along, against = (
                [edge for edge in edges if own_keys[edge] == row_keys[row]]
                for edges in (along, against)
            )
            if not along and not against:
                raise _absent(survey, table, row, f"the link {label} with key {row_keys[row]}")
        elif called := ids[row_ids[row]] if row_ids[row] else []:
            named = [[edge for edge in edges if edge in called] for edges in (along, against)]
            if not any(named) and uses[row_ids[row]] == 1:
                strays.append(f"{table.place(row)}: link_id '{row_ids[row]}' is not {label}")
            along, against = named if any(named) else (along, against)
        yield row, along or against, 1 if along else -1, label
    if strays:
        warn(f"{strays[0]}; the end nodes are used ({len(strays):,} in all).")
