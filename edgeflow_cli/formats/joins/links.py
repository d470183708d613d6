"""A network with everything that is known about it, whichever format it came in."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.roles import FLOW, SOURCE, TARGET, LinkTable
from edgeflow_cli.formats.text.table import Cells, Role, Table, cell_text, header_key
from edgeflow_cli.methods.problem import Evidence
from edgeflow_cli.model.network import Floats, Ints, Mask, Network


@dataclass(frozen=True)
class Columns:
    """The headers that the user chose; the others are found by their usual names."""

    source: str | None = None
    target: str | None = None
    flow: str | None = None
    lenient: bool = False  # a second file may use the usual names instead
    flow_elsewhere: bool = False  # a second file has the chosen flow column

    @property
    def flow_role(self) -> Role:
        return FLOW.named(self.flow, self.lenient or self.flow_elsewhere)

    @property
    def ends(self) -> tuple[Role, Role]:
        return SOURCE.named(self.source, self.lenient), TARGET.named(self.target, self.lenient)

    def ends_of(self, table: Table) -> tuple[str, str]:
        """Beside `from` and `to`, a lone `source` or `target` column means something else."""
        lone = [header for header in table.columns if header_key(header) in ("source", "target")]
        rest = replace(table, columns={h: c for h, c in table.columns.items() if h not in lone})
        if len(lone) == 1 and all(role.matches(rest.columns) for role in self.ends):
            table = rest
        return table.require(self.ends[0]), table.require(self.ends[1])


@dataclass(frozen=True)
class Survey:
    network: Network
    evidence: Evidence
    attributes: Table  # the other columns, one row per edge
    positions: Floats | None = None  # n × 2, NaN where unknown
    forbidden: Mask | None = None  # edges that cannot have a sensor
    inputs: dict[Path, str] = field(default_factory=dict)  # each file read, with its SHA-256

    @classmethod
    def of(cls, origin: str, network: Network, flow: Floats | None = None) -> "Survey":
        readings = np.full(network.m, np.nan) if flow is None else flow
        return cls(
            network, Evidence(readings), Table(origin, {}, np.arange(network.m), unit="edge")
        )

    @property
    def origin(self) -> str:
        return self.attributes.origin

    def describe(self, edge: Any) -> str:
        tail, head = (
            self.network.names[end[edge]] for end in (self.network.tail, self.network.head)
        )
        return f"{self.attributes.place(edge)} ({tail} → {head})"

    def without_estimates(self) -> "Survey":
        """If this is `infer`'s own output, forget what it inferred: those are no readings."""
        columns = self.attributes.columns
        flags = [cell.lower() for cell in columns.get("measured", ())]
        if not {"lower", "upper"} <= set(columns) or not flags or set(flags) - {"true", "false"}:
            return self
        measured = np.array(flags) == "true"
        if (self.evidence.measured & ~measured).any():
            warn(f"{self.origin}: flows with measured = false are estimates, so they are ignored.")
        ours = "measured", "lower", "upper", "suspect"
        others = {header: column for header, column in columns.items() if header not in ours}
        attributes = replace(self.attributes, columns=others)
        return replace(self, evidence=self.evidence.showing(measured), attributes=attributes)

    def complete_flow(self, remedy: str) -> Floats:
        """The flow, for jobs that need one on every edge."""
        missing = ~self.evidence.measured
        if missing.all():
            raise InputError(f"{self.origin}: holds no flows. {remedy}")
        if missing.any():
            raise self.attributes.error(
                missing.argmax(), f"no flow here ({missing.sum():,} blank in all). {remedy}"
            )
        return self.evidence.readings

    def netted(self) -> "Survey":
        """One edge per pair of nodes with the net flow, known only where all its links are."""
        network, summing = self.network.merged()
        if not network.m:
            raise InputError(f"{self.origin}: holds only loops. Add links between nodes.")
        first_rows = summing.indices[summing.indptr[:-1]]
        attributes = replace(self.attributes, columns={}).take(first_rows)
        evidence = replace(self.evidence, readings=summing @ self.evidence.readings)
        used = abs(summing) @ self.evidence.measured
        if lost := int(used[~evidence.measured].sum()):
            warn(
                f"{self.origin}: {lost:,} readings are left out of the net flows, because another "
                "link between the same two nodes is unmeasured."
            )
        forbidden = None if self.forbidden is None else abs(summing) @ self.forbidden > 0
        return replace(
            self, network=network, evidence=evidence, attributes=attributes, forbidden=forbidden
        )


def survey_links(
    links: LinkTable, columns: Columns, nonnegative: bool = False, sort_nodes: bool = False
) -> Survey:
    """Nodes are numbered by name, or by first appearance down the sources and then the targets."""
    table = links.table
    if not len(table):
        raise InputError(f"{table.origin}: there are no rows under the header. Add the links.")
    limits.enforce(table.origin, len(table), limits.EDGES, "edges")
    source, target = columns.ends_of(table)
    flow = table.find(columns.flow_role)
    if len({source, target, flow}) < 3:
        raise InputError(f"{table.origin}: one column is chosen twice. {table.listing}")
    network = number_nodes(table.names(source), table.names(target))
    if sort_nodes:
        order = name_order(network.names)
        number = np.argsort(order)
        network = Network(
            [network.names[i] for i in order], number[network.tail], number[network.head]
        )
    warn_of_twins(table.origin, network.names)
    readings = readings_in(table, flow, nonnegative) if flow else np.full(len(table), np.nan)
    terminals = (
        pd.Series(network.names).isin(links.terminals).to_numpy() if links.terminals else None
    )
    others = {h: column for h, column in table.columns.items() if h not in (source, target, flow)}
    return Survey(network, Evidence(readings, terminals=terminals), replace(table, columns=others))


def readings_in(table: Table, header: str, nonnegative: bool) -> Floats:
    readings = table.numbers(header)
    if nonnegative and (negative := readings < 0).any():
        raise table.error(
            negative.argmax(),
            f"a flow of {readings[negative][0]:g} is no one-way volume. Correct it, blank it, or "
            "drop --nonnegative.",
        )
    return readings


def number_nodes(sources: Cells, targets: Cells) -> Network:
    codes, names = pd.factorize(np.concatenate([sources, targets]))
    return Network(names, codes[: len(sources)], codes[len(sources) :])


def name_order(names: Sequence[Any]) -> Ints:
    """Shorter names first, then alphabetical, so that ids sort as numbers."""
    texts = np.array([cell_text(name) for name in names], dtype=object)
    order = np.argsort(texts)
    return order[np.argsort([len(text) for text in texts[order]], kind="stable")]


def warn_of_twins(origin: str, names: Sequence[str]) -> None:
    """Names that differ only in case, spacing, width or a full stop are likely slips."""
    if "".join(names).isdigit():
        return
    spelt: dict[str, str] = {}
    for name in names:
        plain = "".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        if (twin := spelt.setdefault(plain, name)) != name:
            warn(
                f"{origin}: '{twin}' and '{name}' are two nodes. If they are one, spell it one way."
            )
            return
