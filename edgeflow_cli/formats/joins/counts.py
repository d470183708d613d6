"""Joins counts, node data and lists of links onto a survey, by name."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles as links
from edgeflow_cli.formats.joins.links import Columns, Survey, readings_in
from edgeflow_cli.formats.text.table import Cells, Table
from edgeflow_cli.model.network import Floats, Ints, Mask, Network

# A row, the links that it names, −1 if it names them backwards, and its label.
Match = tuple[int, list[int], int, str]


def with_counts(survey: Survey, counts: Table, columns: Columns, nonnegative: bool) -> Survey:
    """A count written against its link's direction changes sign."""
    counts = _link_counts(counts)
    values = readings_in(counts, counts.require(columns.flow_role), nonnegative)
    counts, values = counts.take(~np.isnan(values)), values[~np.isnan(values)]
    readings, turned = survey.evidence.readings.copy(), list[int]()
    counted_at: dict[int, int] = {}
    for row, edges, sign, label in _matches(survey, counts, columns):
        if len(edges) > 1:
            raise counts.error(
                row,
                f"{len(edges)} links fit {label}. Give both files a link_id that tells them apart.",
            )
        if sign < 0 and nonnegative:
            raise counts.error(row, f"{label} runs against a one-way link. Correct the row.")
        edge, value = edges[0], sign * values[row]
        if not np.isnan(readings[edge]) and readings[edge] != value:
            rival = (
                counts.place(counted_at[edge])
                if edge in counted_at
                else survey.attributes.place(edge)
            )
            raise counts.error(
                row,
                f"{values[row]:g} on {label} conflicts with {sign * readings[edge]:g} at {rival}. "
                "Keep one, or their mean.",
            )
        readings[edge], counted_at[edge] = value, row
        turned += [row] * (sign < 0)
    if turned:
        warn(
            f"{counts.place(turned[0])}: the network lists this link the other way round, so the "
            f"count changes sign ({len(turned):,} in all)."
        )
    return replace(survey, evidence=replace(survey.evidence, readings=readings))


def listed_edges(survey: Survey, listing: Table, columns: Columns) -> Mask:
    listed = np.zeros(survey.network.m, dtype=bool)
    for _, edges, _, _ in _matches(survey, listing, columns):
        listed[edges] = True
    return listed


def with_nodes(survey: Survey, nodes: Table) -> Survey:
    """Positions, injections and zones. A node that no link uses may be listed, if it is idle."""
    network, evidence = survey.network, survey.evidence
    names = nodes.names(nodes.require(links.NODE))
    index = _node_indices(network, names)
    if (index < 0).all():
        raise InputError(
            f"{nodes.origin}: none of its nodes is in {survey.origin}, whose names look like "
            f"'{network.names[0]}'. Use the same names in both."
        )
    positions, injection = _positions(nodes), _injection(nodes)
    if positions is None and injection is None:
        raise InputError(f"{nodes.origin}: needs x and y, or injection. {nodes.listing}")
    data = pd.DataFrame(np.column_stack([v for v in (positions, injection) if v is not None]))
    used = index >= 0
    clashing = used & pd.Series(index).duplicated() & ~data.assign(node=index).duplicated()
    if clashing.any():
        row = clashing.argmax()
        raise nodes.error(row, f"'{names[row]}' is listed again with other values. Keep one row.")

    def per_node(values: np.ndarray, default: float) -> np.ndarray:
        spread = np.full((network.n, *values.shape[1:]), default, dtype=values.dtype)
        spread[index[used]] = values[used]
        return spread

    if injection is not None:
        if (stray := ~used & (np.nan_to_num(injection) != 0)).any():
            row = stray.argmax()
            raise nodes.error(row, f"no link touches '{names[row]}'. Correct the name.")
        unknown = per_node(np.isnan(injection), False)
        evidence = replace(evidence, injection=per_node(injection, np.nan), open_nodes=unknown)
    if zone := nodes.find(links.ZONE):
        evidence = replace(
            evidence, terminals=per_node(~np.isin(nodes.columns[zone], ["", "0"]), False)
        )
    if positions is not None and not np.isnan(positions[used]).all():
        survey = replace(survey, positions=per_node(positions, np.nan))
    return replace(survey, evidence=evidence)


def _positions(nodes: Table) -> Floats | None:
    if not nodes.find(links.X) and not nodes.find(links.Y):
        return None
    positions = np.column_stack([nodes.numbers(nodes.require(axis)) for axis in (links.X, links.Y)])
    if (half := np.isnan(positions).sum(axis=1) == 1).any():
        raise nodes.error(half.argmax(), "has one coordinate. Give both, or neither.")
    return positions


def _injection(nodes: Table) -> Floats | None:
    """The `injection` column, or else supply less demand."""
    if header := nodes.find(links.INJECTION):
        return nodes.numbers(header)
    sides = (1, nodes.find(links.SUPPLY)), (-1, nodes.find(links.DEMAND))
    terms = np.array([sign * nodes.numbers(header) for sign, header in sides if header])
    if not len(terms):
        return None
    if (blank := np.isnan(terms).all(axis=0)).any():
        warn(
            f"{nodes.place(blank.argmax())}: a blank supply or demand is unknown, not zero "
            f"({blank.sum():,} in all). Write 0 where flow only passes through."
        )
    return np.where(blank, np.nan, np.nansum(terms, axis=0))


def _link_counts(counts: Table) -> Table:
    """GMNS measurement files mix counts with zone totals and upper bounds."""
    kept = np.ones(len(counts), dtype=bool)
    if (kinds := counts.columns.get("measurement_type")) is not None:
        kept &= [kind.lower() == "link" for kind in kinds]
    if (bounds := counts.columns.get("upper_bound_flag")) is not None:
        kept &= [flag.lower() not in ("1", "true") for flag in bounds]
    if not kept.all():
        warn(
            f"{counts.place(kept.argmin())}: not a link count; {(~kept).sum():,} rows are left out."
        )
    return counts.take(kept)


def _node_indices(network: Network, names: Cells) -> Ints:
    """−1 for strangers. Letter case is forgiven where only one node fits."""
    index = pd.Index(network.names, dtype=object).get_indexer(names)
    if (index < 0).any():
        folded: dict[str, int] = {}
        for node, name in enumerate(network.names):
            folded[name.casefold()] = -1 if name.casefold() in folded else node
        index[index < 0] = [folded.get(name.casefold(), -1) for name in names[index < 0]]
    return index


def _matches(survey: Survey, table: Table, columns: Columns) -> Iterator[Match]:
    """End nodes decide. Ids can repeat, so they only part parallel links, or stand in for ends."""
    theirs = table.find(links.LINK_ID)
    ours = survey.attributes.find(links.LINK_ID) if theirs else None
    own_ids = [name.casefold() for name in survey.attributes.columns[ours]] if ours else []
    ends = [
        table.columns[found[0]] for role in columns.ends if (found := role.matches(table.columns))
    ]
    if theirs and (
        len(ends) < 2 or (ours and (_node_indices(survey.network, np.concatenate(ends)) < 0).all())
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
    tails, heads = (_node_indices(network, names).tolist() for names in (sources, targets))
    row_ids = [name.casefold() for name in table.columns[id_header]] if id_header else []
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
