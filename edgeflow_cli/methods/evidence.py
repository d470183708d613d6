"""All that a method is told about a flow."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.plant import Solution
from edgeflow_cli.model.readings import Readings, selecting
from edgeflow_cli.model.survey import Survey
from edgeflow_cli.model.turns import TurnCounts

T = TypeVar("T", "Evidence", "PhysicalModel")


@dataclass(frozen=True)
class Rows:
    """Readings as rows: `terms` times the flow is `value`, give or take a stated `variance`."""

    terms: sparse.csr_array
    value: Floats
    variance: Floats

    @classmethod
    def of_links(cls, links: Ints, size: int, value: Floats, variance: Floats) -> "Rows":
        return cls(selecting(links, size), value, variance)

    @classmethod
    def of(cls, readings: Readings | None) -> "Rows | None":
        if not readings:
            return None
        return cls(readings.terms, readings.value, np.nan_to_num(readings.error) ** 2)

    def over(self, unknowns: int) -> sparse.csr_array:
        """The terms, where other unknowns follow those that they read."""
        own = self.terms
        return sparse.csr_array((own.data, own.indices, own.indptr), (len(self.value), unknowns))

    def in_units_of(self, unit: float) -> "Rows":
        return Rows(self.terms, self.value / unit, self.variance / unit**2)

    def __getitem__(self, rows: Ints | Mask) -> "Rows":
        return Rows(self.terms[rows], self.value[rows], self.variance[rows])

    def __add__(self, more: "Rows") -> "Rows":
        """`more` may read more unknowns."""
        return Rows(
            sparse.vstack([self.over(more.terms.shape[1]), more.terms], format="csr"),
            np.append(self.value, more.value),
            np.append(self.variance, more.variance),
        )

    @property
    def link(self) -> Ints:
        """Each row's first."""
        return self.terms.indices[self.terms.indptr[:-1]]

    def within(self, links: Ints) -> "Rows":
        """Those that read only these links, numbered as they are listed."""
        terms = self.terms[:, links]
        return replace(self, terms=terms)[np.diff(terms.indptr) == np.diff(self.terms.indptr)]


@dataclass(frozen=True)
class PhysicalModel:
    """What a model of the network says, before any reading. The survey describes each field."""

    physics: str = "none"
    flow: Floats | None = None
    conductance: Floats | None = None
    travel: Floats | None = None
    supply: Floats | None = None
    demand: Floats | None = None
    held: Mask | None = None
    unit: str | None = None
    build: Floats | None = None
    capacity: Floats | None = None
    pressure: Floats | None = None
    regulating: Floats | None = None
    usual_demand: Floats | None = None  # over the period, where this is one time of several
    scale: float = 1.0  # of its flows, over those in its own unit

    def at(self, solution: Solution, time: int) -> "PhysicalModel":
        names = "flow", "conductance", "supply", "demand", "pressure", "regulating"
        grids = {name: getattr(solution, name) for name in names}
        now = {name: grid[:, time] for name, grid in grids.items() if grid is not None}
        return replace(self, usual_demand=self.demand, **now)

    @property
    def complete(self) -> bool:
        """Whether it gives the flows, and the supplies and demands behind them."""
        return self.supply is not None

    def times(self, factor: float) -> "PhysicalModel":
        flows = {
            name: getattr(self, name)
            for name in ("flow", "supply", "demand", "capacity", "usual_demand", "scale")
        }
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
    model: PhysicalModel = field(default_factory=PhysicalModel)
    totals: Rows | None = None  # the readings of several edges together
    # The edges whose `readings` are only even shares of those, for methods that take no rows.
    shares: Mask | None = None
    screenlines: Rows | None = None  # totals that are not shared out, so measure no one edge
    turns: TurnCounts | None = None
    road: Ints | None = None  # per edge: a number that it shares with its own other direction
    # Nodes × 2: a reading or NaN, and its variance. None unless the nodes' pressures are wanted.
    pressures: Floats | None = None

    @classmethod
    def of(cls, survey: Survey) -> "Evidence":
        links, nodes = survey.links, survey.nodes
        model = PhysicalModel(
            survey.physics,
            links.modelled,
            links.conductance,
            links.travel,
            nodes.supply,
            nodes.demand,
            nodes.held,
            survey.unit,
            links.build,
        )
        if (solution := survey.solution) is not None:
            pressure, regulating = solution.pressure, solution.regulating
            model = replace(
                model,
                capacity=solution.capacity,
                pressure=None if pressure is None else pressure.mean(axis=1),
                regulating=None if regulating is None else regulating.mean(axis=1).round(),
            )
        readings = (period := survey.over_period()).readings
        totals = Rows.of(readings[~readings.single])
        return cls(
            survey.flow,
            nodes.injection,
            nodes.open,
            nodes.terminal,
            links.features,
            links.bounds,
            survey.readings.error_by_link(),
            nodes.position,
            model,
            totals,
            readings.shares if totals else None,
            Rows.of(period.screenlines),
            survey.turns,
            links.place.number,
            _pressures(period) if model.pressure is not None else None,
        )

    @property
    def measured(self) -> Mask:
        return ~np.isnan(self.readings)

    @property
    def covered(self) -> Mask:
        """The edges that a reading of any kind bears on."""
        found = self.measured
        if self.screenlines is not None:
            found[self.screenlines.terms.indices] = True
        if self.turns is not None:
            found[self.turns.arriving] = found[self.turns.leaving] = True
        return found

    @property
    def sharing(self) -> Mask:
        """The measured edges whose readings are shares of a total."""
        return self.measured & (self.shares is not None and self.shares)

    @property
    def read_alone(self) -> Mask:
        """The edges with a reading of their own."""
        return self.measured & ~self.sharing

    @property
    def zero_filled(self) -> Floats:
        return np.fmax(self.readings, 0) + np.fmin(self.readings, 0)  # far quicker than a mask

    @property
    def error_variances(self) -> Floats:
        if self.errors is None:
            return np.zeros(len(self.readings))
        return np.where(self.measured, np.nan_to_num(self.errors) ** 2, 0)

    @property
    def rows(self) -> Rows:
        """Every reading of links, as the engine takes it."""
        links = np.flatnonzero(self.read_alone)
        own = Rows.of_links(
            links, len(self.readings), self.readings[links], self.error_variances[links]
        )
        own = own if self.totals is None else own + self.totals
        if (sums := self.screenlines) is None:
            return own
        return own + sums[self.are_screenlines(sums)]

    @property
    def over_model(self) -> float:
        """The readings' typical size over the model's there, by a median that favours big flows."""
        if self.model.flow is None:
            return 1.0
        both = np.abs([self.zero_filled, np.nan_to_num(self.model.flow)])
        read, modelled = both[:, (both[0] > 0) & (both[1] > 1e-3 * both[1].mean())]
        if not len(read):
            return 1.0
        weights = np.sqrt(modelled)
        return float(np.quantile(read / modelled, 0.5, weights=weights, method="inverted_cdf"))

    @cached_property
    def nonnegative(self) -> bool:
        """Whether the flows are one-way volumes."""
        return self.bounds is not None and bool((self.bounds[:, 0] >= 0).all())

    @property
    def directed(self) -> bool:
        """One-way volumes and link attributes both speak of the direction as it is listed."""
        return self.nonnegative or self.features is not None

    def are_screenlines(self, rows: Rows) -> Mask:
        """They read an unmeasured edge. A sum of measured ones could add nothing."""
        return abs(rows.terms) @ ~self.measured > 0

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

    def other_way(self, network: Network) -> Ints:
        return network.reverse if self.road is None else network.other_way(self.road)

    def gateways(self, network: Network) -> Mask:
        """The nodes by which flow may enter or leave, whatever a model says."""
        return self.ends(network) | self.sources(network.n)

    def free(self, network: Network) -> Mask:
        """The nodes that need not balance."""
        modelled = (self.model.outflow(network.n) != 0) & ~self.stated(network.n)
        return self.gateways(network) | modelled

    def unreached(self, network: Network) -> Mask:
        """The edges of components that hold no reading, known injection or modelled flow."""
        supplied = self.known_outflow(network.n) != 0
        informed = self.covered | supplied[network.tail] | supplied[network.head]
        if self.model.flow is not None:
            informed = informed | ~np.isnan(self.model.flow)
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
        totals = self.totals and self.totals[abs(self.totals.terms) @ np.isnan(readings) == 0]
        hidden, turns = self.measured & np.isnan(readings), self.turns
        if turns is not None:  # they add up to the hidden readings
            turns = turns[~(hidden[turns.arriving] | hidden[turns.leaving])]
        return replace(self, readings=readings, errors=errors, totals=totals, turns=turns)

    def reading(self, flow: Floats) -> "Evidence":
        """With `flow` as its readings, and as what its totals add up."""
        totals = self.totals and replace(self.totals, value=self.totals.terms @ flow)
        return replace(self, readings=flow, totals=totals).showing(~np.isnan(flow))

    def take(self, nodes: Ints, edges: Ints) -> "Evidence":
        """That of these nodes and edges, in this order."""

        def taken(part: T, by_node: str, by_edge: str) -> T:
            rows = dict.fromkeys(by_node.split(), nodes) | dict.fromkeys(by_edge.split(), edges)
            arrays = {name: getattr(part, name) for name in rows}
            return replace(part, **{k: v[rows[k]] for k, v in arrays.items() if v is not None})

        return replace(
            taken(
                self,
                "injection open_nodes terminals positions pressures",
                "readings features bounds errors shares road",
            ),
            model=taken(
                self.model,
                "supply demand held capacity pressure usual_demand",
                "flow conductance travel build regulating",
            ),
            totals=self.totals and self.totals.within(edges),
            screenlines=self.screenlines and self.screenlines.within(edges),
            turns=self.turns and self.turns.within(edges, len(self.readings)),
        )

    def in_units_of(self, unit: float) -> "Evidence":
        turns = self.turns
        flows = {
            name: getattr(self, name) for name in ("readings", "injection", "bounds", "errors")
        }
        return replace(
            self,
            model=self.model.times(1 / unit),
            totals=self.totals and self.totals.in_units_of(unit),
            screenlines=self.screenlines and self.screenlines.in_units_of(unit),
            turns=turns
            and replace(turns, value=turns.value / unit, variance=turns.variance / unit**2),
            **{name: flow / unit for name, flow in flows.items() if flow is not None},
        )


def _pressures(period: Survey) -> Floats | None:
    if not {"pressure", "level"} & set(period.gauges):
        return None
    errors = period.gauges["pressure"].error_by_link() if "pressure" in period.gauges else None
    variances = np.zeros(period.network.n) if errors is None else np.nan_to_num(errors) ** 2
    return np.column_stack([period.grid("pressure")[0], variances])
