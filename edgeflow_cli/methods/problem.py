"""What estimators and selectors are given, and what they give back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from edgeflow_cli.errors import InputError, require_choice
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.survey import Survey

SOLVERS = ("lsqr", "auto")
_GIANT = 8  # times the next reading down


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

    @classmethod
    def of(cls, survey: Survey) -> "Evidence":
        links, nodes = survey.links, survey.nodes
        return cls(
            survey.flow,
            nodes.injection,
            nodes.open,
            nodes.terminal,
            links.features,
            links.bounds,
            survey.readings.error_by_link(),
            nodes.position,
        )

    @property
    def measured(self) -> Mask:
        return ~np.isnan(self.readings)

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

    def unreached(self, network: Network) -> Mask:
        """The edges of components that hold neither a reading nor a known injection."""
        supplied = self.known_outflow(network.n) != 0
        informed = self.measured | supplied[network.tail] | supplied[network.head]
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
            self, **{name: flow / unit for name, flow in flows.items() if flow is not None}
        )


@dataclass(frozen=True)
class Settings:
    regularization: float = 0.1  # the paper's λ
    solver: str = "auto"

    @classmethod
    def of(cls, regularization: float | None, solver: str = "auto") -> "Settings":
        solver = require_choice("solver", solver, SOLVERS)
        if regularization is None:
            return cls(solver=solver)
        return cls(checked_positive("--lambda", regularization), solver)


def checked_seed(value: int) -> int:
    if not isinstance(value, int | np.integer) or value < 0:
        raise InputError(f"the seed cannot be {value!r}. Use a whole number from 0.")
    return value


def checked_positive(name: str, value: float) -> float:
    if not isinstance(value, float | int | np.number) or not 1e-6 <= value <= 1e6:
        raise InputError(f"{name} cannot be {value!r}. Use a value from 1e-6 to 1e6.")
    return float(value)


@dataclass(frozen=True)
class Estimate:
    """A flow on every edge; measured edges keep their readings."""

    flow: Floats
    lower: Floats | None = None  # bounds of the 90 % interval
    upper: Floats | None = None
    suspect: Mask | None = None  # readings that the others contradict
    fitted: dict[str, Any] = field(default_factory=dict)
    determined: Mask | None = None  # unmeasured flows that the readings and injections fix
    extrapolated: Mask | None = None  # those unlike, or far from, every sensor


@dataclass(frozen=True)
class Request:
    """Asks a selector for `budget` more edges, from those that are `allowed` and unmeasured."""

    budget: int
    evidence: Evidence
    allowed: Mask | None = None
    seed: int = 0
    trial: int = 0
    read: Callable[[Ints], Floats] | None = None  # installs sensors and returns their readings

    @property
    def candidates(self) -> Mask:
        unmeasured = ~self.evidence.measured
        return unmeasured if self.allowed is None else unmeasured & self.allowed

    def rng(self) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.trial])


@dataclass(frozen=True)
class Ranking:
    """Edges, best first. Where they come in groups, `stops` lists the counts that end one."""

    order: Ints
    stops: Ints | None = None

    def whole_groups(self, count: int) -> Ints:
        """The first `count` edges, and the rest of the last one's group."""
        if self.stops is not None and count > 0:
            count = int(self.stops[np.searchsorted(self.stops, count)])
        return self.order[:count]


Estimator = Callable[[Workspace, Evidence, Settings], Estimate]
Selector = Callable[[Workspace, Request], Ranking]
