"""Takes, again and again, the site whose readings remove most variance for their cost."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from edgeflow_cli import progress
from edgeflow_cli.methods.balances.determined import determined
from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.methods.selectors.design import BLOCK, Covariance, Design
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.readings import selecting

_PROBES = 128


@dataclass(frozen=True)
class Offer:
    """The sites that can be had. Each is named by any one of its edges that are `free`."""

    free: Mask
    site: Ints  # per edge: a number for the site that it names
    reads: sparse.csr_array  # edges × edges: those that its site reads
    cost: Floats

    @classmethod
    def of(cls, free: Mask) -> "Offer":
        each = np.arange(len(free))
        return cls(free, each, selecting(each, len(free)), np.ones(len(free)))

    @property
    def sites(self) -> Ints:
        """One edge for each."""
        return np.flatnonzero(self.free)[np.unique(self.site[self.free], return_index=True)[1]]

    def edges(self, edge: int) -> Ints:
        return self.reads.indices[self.reads.indptr[edge] : self.reads.indptr[edge + 1]]

    def within(self, money: float) -> Mask:
        return self.free & (self.cost <= money + 1e-12 * self.cost)


def known(workspace: Workspace, evidence: Evidence, taken: Mask) -> Mask:
    """The flows that are read, or fixed by the readings, once the `taken` edges are read."""
    read = replace(evidence, readings=np.where(taken, 0, np.nan), totals=None, shares=None)
    return taken | determined(workspace, read)


def greedy(
    design: Design,
    evidence: Evidence,
    taken: Mask,
    offer: Offer,
    budget: float,
    rng: np.random.Generator,
    thrifty: bool = True,
) -> list[int]:
    """Stops early if every site on offer is known. Unless `thrifty`, it goes by gain alone."""
    taken, picks = taken.copy(), list[int]()
    room = BLOCK + np.diff(offer.reads.indptr).max()
    offer, sketch = replace(offer, free=offer.free.copy()), None
    divisor = np.maximum(offer.cost, 1e-9 * offer.cost.max() or 1) if thrifty else 1
    with progress.task("Placing sensors", budget) as advance:
        while True:
            unknown = ~known(design.workspace, evidence, taken)
            if not (open_ := offer.within(budget) & (offer.reads @ unknown > 0)).any():
                return picks
            if sketch is None or sketch.full:
                sketch = _Sketch(Covariance(design, taken), design.noise, room, rng)
            worth = offer.reads @ (sketch.worth() * unknown)
            picks.append(site := int(np.where(open_, worth / divisor, -np.inf).argmax()))
            for edge in (edges := offer.edges(site))[~taken[edges]]:
                sketch.read(edge)
            taken[edges], offer.free[offer.site == offer.site[site]] = True, False
            budget -= offer.cost[site]
            advance(offer.cost[site])


def loggers(
    design: Design, measured: Mask, free: Mask, count: int, rng: np.random.Generator
) -> Ints:
    """Of the `free` nodes, those whose pressures say most of the flows."""
    taken, picks, sketch = np.append(measured, np.zeros_like(free)), list[int](), None
    for _ in progress.track(range(count), "Placing loggers", count):
        if sketch is None or sketch.full:
            sketch = _Sketch(Covariance(design, taken), design.noise, BLOCK, rng)
        worth = np.where(free & ~taken[len(measured) :], sketch.worth()[len(measured) :], -1)
        picks.append(int(worth.argmax()))
        sketch.read(len(measured) + picks[-1])
        taken[len(measured) + picks[-1]] = True
    return np.array(picks, dtype=int)


class _Sketch:
    """Reading edge e removes ‖Σₑ‖²/(Σₑₑ + noise) from all edges together.

    The norms of Σ's rows come from a random sketch ΣZ, and each reading lowers Σ by one outer
    product.
    """

    def __init__(
        self, covariance: Covariance, noise: Floats, room: int, rng: np.random.Generator
    ) -> None:
        edges, size = covariance.flows, len(covariance.diagonal)
        self._covariance, self._noise = covariance, noise[:size]
        probes = np.eye(edges) if edges <= _PROBES else rng.choice([-1.0, 1.0], (edges, _PROBES))
        probes = np.pad(probes, ((0, size - edges), (0, 0)))
        self._sketch, self._variance = covariance.times(probes), covariance.diagonal.copy()
        self._norms, self._done = (self._sketch**2).sum(axis=1), 0
        self._steps, self._rows = np.empty((room, size)), np.empty((room, probes.shape[1]))

    @property
    def full(self) -> bool:
        return self._done >= BLOCK

    def worth(self) -> Floats:
        return self._norms / (np.maximum(self._variance, 0) + self._noise)

    def read(self, edge: int) -> None:
        steps, rows = self._steps[: self._done], self._rows[: self._done]
        root = np.sqrt(max(self._variance[edge], 0) + self._noise[edge])
        step = (self._covariance.columns(np.array([edge]))[:, 0] - steps[:, edge] @ steps) / root
        row = (self._sketch[edge] - steps[:, edge] @ rows) / root
        overlap = self._sketch @ row - (rows @ row) @ steps
        self._norms += step * (step * (row @ row) - 2 * overlap)
        self._variance -= step**2
        self._steps[self._done], self._rows[self._done] = step, row
        self._done += 1
