"""A network with everything that is known about it, whichever format it came in."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from edgeflow_cli.errors import InputError, plural, warn
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.links import Links
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.nodes import Nodes
from edgeflow_cli.model.places import Places
from edgeflow_cli.model.plant import Plant, Solution
from edgeflow_cli.model.readings import Readings, carried_over
from edgeflow_cli.model.relabelling import Relabelling, follows
from edgeflow_cli.model.shapes import Shapes
from edgeflow_cli.model.timeline import Timeline
from edgeflow_cli.model.turns import TurnCounts, relabelled

_UNCHANGED = follows(Relabelling.unchanged)


def _gauges(change: Relabelling, old: Mapping[str, Readings]) -> dict[str, Readings]:
    """States have done their work by now, in the plant's solution."""
    return {k: replace(v, terms=v.terms[:, change.nodes]) for k, v in old.items() if k != "state"}


@dataclass(frozen=True)
class PointCounts:
    """What became of each count that was given as a point."""

    columns: Mapping[str, np.ndarray]
    position: Floats


@dataclass(frozen=True)
class Survey:
    origin: str = field(metadata=_UNCHANGED)  # what messages call it
    network: Network = field(metadata=follows(Relabelling.renumbered))
    links: Links = field(metadata=follows(Relabelling.apply))
    readings: Readings = field(metadata=follows(carried_over))
    nodes: Nodes = field(default_factory=Nodes, metadata=follows(Relabelling.apply))
    crs: str | None = field(default=None, metadata=_UNCHANGED)  # of positions and shapes
    gis: bool = field(default=False, metadata=_UNCHANGED)  # it came from a GIS
    points: PointCounts | None = field(default=None, metadata=_UNCHANGED)
    physics: str = field(default="none", metadata=_UNCHANGED)  # that its links and nodes follow
    timeline: Timeline | None = field(default=None, metadata=_UNCHANGED)  # None in a snapshot
    inputs: Mapping[str, str] = field(default_factory=dict, metadata=_UNCHANGED)  # their SHA-256
    # The role of each input's columns; None for those that were not used.
    columns: Mapping[str, Mapping[str, str | None]] = field(
        default_factory=dict, metadata=_UNCHANGED
    )
    unit: str | None = field(default=None, metadata=_UNCHANGED)  # of flows, if the file states it
    # Says how many of its rows were taken as one-way and as two-way, and why.
    ways: str | None = field(default=None, metadata=_UNCHANGED)
    # Totals across several roads, which say too little of any one to count as its reading.
    screenlines: Readings | None = field(default=None, metadata=follows(carried_over))
    turns: TurnCounts | None = field(default=None, metadata=follows(relabelled))
    # Readings of other kinds: "pressure" and "level" have nodes as their terms, and "state" links.
    # While files are being read, it also holds "injection" and "turn".
    gauges: Mapping[str, Readings] = field(default_factory=dict, metadata=follows(_gauges))
    # The plant goes by the numbering that was read, so only its solution follows another.
    plant: Plant | None = field(default=None, metadata=follows(lambda *_: None))
    solution: Solution | None = field(default=None, metadata=follows(Relabelling.apply))

    @classmethod
    def of(cls, origin: str, network: Network, flow: Floats | None = None) -> "Survey":
        links = Links(Places.within(f"{origin}, edge", np.arange(network.m)))
        flow = np.full(network.m, np.nan) if flow is None else flow
        return cls(origin, network, links, Readings.of_links(flow, links.place))

    def with_links(self, **changes: Any) -> "Survey":
        return replace(self, links=replace(self.links, **changes))

    def with_nodes(self, **changes: Any) -> "Survey":
        return replace(self, nodes=replace(self.nodes, **changes))

    def with_flow(self, flow: Floats) -> "Survey":
        """With this flow as its only readings."""
        return replace(self, readings=Readings.of_links(flow, self.links.place))

    def over_period(self) -> "Survey":
        """A snapshot of the means over time."""
        if self.timeline is None:
            return self
        return replace(self.with_each(Readings.means), timeline=None)

    def with_each(self, change: Callable[[Readings], Readings]) -> "Survey":
        """With the readings of every kind changed so."""
        gauges = {kind: change(readings) for kind, readings in self.gauges.items()}
        return replace(
            self,
            readings=change(self.readings),
            screenlines=self.screenlines and (change(self.screenlines) or None),
            gauges=gauges,
        )

    def grid(self, kind: str = "flow") -> Floats:
        """Times × links, with a total shared evenly; or × nodes. NaN where nothing was read."""
        times, size = len(self.timeline or [0]), self.network.m
        readings = self.readings if kind == "flow" else self.gauges.get(kind)
        if readings is None:
            return np.full((times, size if kind == "state" else self.network.n), np.nan)
        return readings.unrolled(times).by_link().reshape(times, -1)

    @property
    def flow(self) -> Floats:
        """Each link's reading, or its even share of a total; NaN where it has neither."""
        return self.over_period().readings.by_link()

    @property
    def lines(self) -> Shapes | None:
        """Each link's shape, or else its chord; None if nothing has a position."""
        position, shapes = self.nodes.position, self.links.shapes
        if position is None:
            return shapes
        chords = Shapes.straight(position[self.network.tail], position[self.network.head])
        return chords if shapes is None else shapes.or_else(chords)

    @property
    def other_way(self) -> Ints:
        """Each link's opposite direction, or −1: that of its own row first, if it has one."""
        return self.network.other_way(self.links.place.number)

    def describe(self, link: Any) -> str:
        names, tail, head = self.network.names, self.network.tail, self.network.head
        return f"{self.links.place.of(link)} ({names[tail[link]]} → {names[head[link]]})"

    def complete_flow(self, remedy: str) -> Floats:
        """The flow, for jobs that need one on every link."""
        missing = np.isnan(flow := self.flow)
        if missing.all():
            raise InputError(f"{self.origin}: holds no flows. {remedy}")
        if missing.any():
            raise InputError(
                f"{self.links.place.of(missing.argmax())}: no flow here "
                f"({missing.sum():,} blank in all). {remedy}"
            )
        return flow

    def netted(self) -> "Survey":
        """One link per pair of nodes with the net flow, known only where all its links are."""
        netting = Relabelling.netting(self.network)
        if not netting.network.m:
            raise InputError(f"{self.origin}: holds only loops. Add links between nodes.")
        netted = netting.apply(self)
        used = netting.as_total(1.0 * ~np.isnan(self.flow))
        if lost := int(used[np.isnan(netted.flow)].sum()):
            warn(
                f"{self.origin}: the net flows leave out {plural(lost, 'reading')}, because "
                "another link between the same two nodes is unmeasured."
            )
        return netted
