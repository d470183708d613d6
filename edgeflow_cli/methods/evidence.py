"""All that a method is told about a flow."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.survey import Survey

_OTHER_UNITS = 3.0  # another day may differ from a model by up to this factor
_READINGS_FOR_UNITS = 5
_GIANT = 8  # times the next reading down


@dataclass(frozen=True)
class Physics:
    """What a model of the network says, before any reading. The survey describes each field."""

    name: str = "none"
    flow: Floats | None = None
    conductance: Floats | None = None
    travel: Floats | None = None
    supply: Floats | None = None
    demand: Floats | None = None
    held: Mask | None = None

    @property
    def complete(self) -> bool:
        """Whether it gives the flows, and the supplies and demands behind them."""
        return self.supply is not None

    def times(self, factor: float) -> "Physics":
        flows = {name: getattr(self, name) for name in ("flow", "supply", "demand")}
        return replace(
            self, **{name: factor * flow for name, flow in flows.items() if flow is not None}
        )

    def outflow(self, nodes: int) -> Floats:
        if self.supply is None or self.demand is None:
            return np.zeros(nodes)
        return self.supply - self.demand


@dataclass(frozen=True)
class Evidence:
    """All that is known of a flow. Hidden flows are not in it, so no method can see them."""

    readings: Floats  # per edge; NaN where unmeasured
    injection: Floats | None = None  # per node: its known net outflow, else NaN
    open_nodes: Mask | None = None  # nodes declared to have an unknown injection
    terminals: Mask | None = None  # nodes that a file format marks as likely sources or sinks
    features: Floats | None = None  # edges × attributes
    bounds: Floats | None = None  # edges × 2: the least and the greatest flow
    errors: Floats | None = None  # per edge: its reading's standard error, where that is given
    positions: Floats | None = None  # nodes × 2, NaN where unknown
    physics: Physics = field(default_factory=Physics)
    # Per edge: the same number where readings are only even shares of one total, and otherwise −1.
    totals: Ints | None = None

    @classmethod
    def of(cls, survey: Survey) -> "Evidence":
        links, nodes = survey.links, survey.nodes
        physics = Physics(
            survey.physics,
            links.modelled,
            links.conductance,
            links.travel,
            nodes.supply,
            nodes.demand,
            nodes.held,
        )
        return cls(
            survey.flow,
            nodes.injection,
            nodes.open,
            nodes.terminal,
            links.features,
            links.bounds,
            survey.readings.error_by_link(),
            nodes.position,
            physics,
            survey.readings.shared_totals(),
        )

    @property
    def measured(self) -> Mask:
        return ~np.isnan(self.readings)

    @property
    def sharing(self) -> Mask:
        """The measured edges whose readings are shares of a total."""
        return self.measured & (self.totals is not None and self.totals >= 0)

    @property
    def zero_filled(self) -> Floats:
        return np.fmax(self.readings, 0) + np.fmin(self.readings, 0)  # far quicker than a mask

    @property
    def error_variances(self) -> Floats:
        if self.errors is None:
            return np.zeros(len(self.readings))
        return np.where(self.measured, np.nan_to_num(self.errors) ** 2, 0)

    @cached_property
    def giants(self) -> Mask:
        """The few readings that dwarf all the others, as a main meter does the customers'."""
        sizes = np.abs(self.zero_filled)
        top = np.sort(sizes[sizes > 0])[-(np.count_nonzero(sizes) // 4) - 1 :]
        return sizes > top[:-1][top[1:] > _GIANT * top[:-1]].min(initial=np.inf)

    @property
    def over_model(self) -> float:
        """The readings' typical size over the model's there, by a median that favours big flows."""
        if self.physics.flow is None:
            return 1.0
        both = np.abs([self.zero_filled, np.nan_to_num(self.physics.flow)])
        read, modelled = both[:, (both[0] > 0) & (both[1] > 1e-3 * both[1].mean())]
        if not len(read):
            return 1.0
        weights = np.sqrt(modelled)
        return float(np.quantile(read / modelled, 0.5, weights=weights, method="inverted_cdf"))

    @property
    def unit_factor(self) -> float:
        """`over_model`, where that is beyond what another day could explain; otherwise 1."""
        ratio, count = self.over_model, self.measured.sum()
        if self.physics.flow is None or ratio == 1:
            return 1.0
        sizes = np.abs(np.nan_to_num(self.physics.flow))
        if count < _READINGS_FOR_UNITS and sizes[self.measured].max() < sizes.mean() / 2:
            return 1.0  # a small flow can differ by any factor
        return ratio if abs(np.log(ratio)) > np.log(_OTHER_UNITS) else 1.0

    @cached_property
    def nonnegative(self) -> bool:
        """Whether the flows are one-way volumes."""
        return self.bounds is not None and bool((self.bounds[:, 0] >= 0).all())

    @property
    def directed(self) -> bool:
        """One-way volumes and link attributes both speak of the direction as it is listed."""
        return self.nonnegative or self.features is not None

    def known_outflow(self, nodes: int) -> Floats:
        return np.zeros(nodes) if self.injection is None else np.nan_to_num(self.injection)

    def stated(self, nodes: int) -> Mask:
        return np.zeros(nodes, dtype=bool) if self.injection is None else ~np.isnan(self.injection)

    def sources(self, nodes: int) -> Mask:
        """The nodes that the user or the file says have an unknown injection."""
        marked = [mask for mask in (self.open_nodes, self.terminals) if mask is not None]
        return np.any([np.zeros(nodes, dtype=bool), *marked], axis=0) & ~self.stated(nodes)

    def ends(self, network: Network) -> Mask:
        """Other nodes where flow has nowhere to go but in or out of the network."""
        ends = np.diff(network.adjacency.indptr) - (network.adjacency.diagonal() > 0) <= 1
        if self.nonnegative:
            leaving = np.bincount(network.tail, minlength=network.n)
            ends |= (leaving == 0) | (leaving == network.degree)
        return ends & ~self.stated(network.n) & ~self.sources(network.n)

    def middles(self, network: Network) -> Floats | None:
        """Where each edge is. One with an end that has no position goes to the centre."""
        if self.positions is None:
            return None
        points = (self.positions[network.tail] + self.positions[network.head]) / 2
        return np.where(np.isnan(points), np.nanmean(self.positions, axis=0), points)

    def free(self, network: Network) -> Mask:
        """The nodes that need not balance."""
        modelled = (self.physics.outflow(network.n) != 0) & ~self.stated(network.n)
        return self.ends(network) | self.sources(network.n) | modelled

    def unreached(self, network: Network) -> Mask:
        """The edges of components that hold no reading, known injection or modelled flow."""
        supplied = self.known_outflow(network.n) != 0
        informed = self.measured | supplied[network.tail] | supplied[network.head]
        if self.physics.flow is not None:
            informed = informed | ~np.isnan(self.physics.flow)
        return ~network.reached_by(informed)[network.tail]

    def unmet(self, outflow: Floats) -> Floats:
        """How much of each node's stated injection this net outflow leaves out."""
        return (self.known_outflow(len(outflow)) - outflow) * self.stated(len(outflow))

    def clipped(self, flow: Floats) -> Floats:
        return flow if self.bounds is None else np.clip(flow, *self.bounds.T)

    def showing(self, edges: Ints | Mask) -> "Evidence":
        """The same evidence with only the readings on `edges`."""
        readings = np.full(len(self.readings), np.nan)
        readings[edges] = self.readings[edges]
        # An error that is a share of its reading would give a hidden reading away.
        errors = None if self.errors is None else np.where(np.isnan(readings), np.nan, self.errors)
        return replace(self, readings=readings, errors=errors)

    def in_units_of(self, unit: float) -> "Evidence":
        flows = {
            name: getattr(self, name) for name in ("readings", "injection", "bounds", "errors")
        }
        return replace(
            self,
            physics=self.physics.times(1 / unit),
            **{name: flow / unit for name, flow in flows.items() if flow is not None},
        )
