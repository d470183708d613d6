"""Seeded networks of each kind, with a true flow that no prior of ours generated."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
from support import connected_network, dense_incidence, grid, write

import edgeflow_cli as ef


@dataclass(frozen=True)
class Simulated:
    links: pd.DataFrame  # with `flow` on the links that are read
    truth: np.ndarray
    nodes: pd.DataFrame | None = None
    demands: dict | None = None  # by junction, if it is an EPANET model
    nonnegative: bool = False
    turns: pd.DataFrame | None = None  # the true flow of each that is used

    @property
    def hidden(self):
        return self.links["flow"].isna().to_numpy()

    def infer(self, **how):
        if self.demands is None:
            return ef.infer(self.links, nodes=self.nodes, nonnegative=self.nonnegative, **how)
        counts = self.links[["link_id", "flow"]].dropna()
        return ef.infer(epanet_file(self.links, self.demands), counts=counts, **how)

    def reading(self, flow):
        return replace(self, links=self.links.assign(flow=flow))

    def renamed(self):
        """With names that sort in another order."""

        def new(name):
            return name[0] + str(int(name[1:]) * 37 % 1009)

        links = self.links.assign(**{end: self.links[end].map(new) for end in ("source", "target")})
        nodes = None if self.nodes is None else self.nodes.assign(node=self.nodes["node"].map(new))
        demands = self.demands and {new(name): value for name, value in self.demands.items()}
        return replace(self, links=links, nodes=nodes, demands=demands)

    def with_far_part(self):
        """A short chain that nothing joins and no sensor reads."""
        far = self.links.iloc[[0, 1]].assign(source=["r2000", "n2001"], target=["n2001", "n2002"])
        far = far.assign(flow=np.nan, link_id=["far1", "far2"])
        places = pd.DataFrame({"node": ["r2000", "n2001", "n2002"], "x": [900, 901, 902], "y": 900})
        return replace(
            self,
            links=pd.concat([self.links, far], ignore_index=True),
            nodes=None if self.nodes is None else pd.concat([self.nodes, places]),
            demands=self.demands and self.demands | {"n2001": 5, "n2002": 7},
        )


def epanet_file(links, demands):
    """Nodes whose names start with r are reservoirs."""
    wells = sorted({name for name in [*links["source"], *links["target"]] if name[0] == "r"})
    lines = ["[JUNCTIONS]", *(f"{name} 0 {demand}" for name, demand in demands.items())]
    lines += ["[RESERVOIRS]", *(f"{name} 80" for name in wells), "[PIPES]"]
    columns = ["link_id", "source", "target", "length", "diameter", "roughness"]
    lines += [" ".join(map(str, row)) for row in links[columns].to_numpy()]
    return write("simulated.inp", "\n".join([*lines, "[OPTIONS]", "Units LPS"]))


def _table(tail, head, **columns):
    ends = {"source": [f"n{node}" for node in tail], "target": [f"n{node}" for node in head]}
    return pd.DataFrame(ends | {"link_id": [f"e{i}" for i in range(len(tail))]} | columns)


def _read(rng, truth, share):
    return np.where(rng.random(len(truth)) < share, truth, np.nan)


@cache
def roads(seed, share=0.2, side=12):
    """Two-way streets with a fast road on every fourth line, and trips between uneven homes."""
    rng, streets = np.random.default_rng(seed), grid(side)
    tail, head = np.append(streets.tail, streets.head), np.append(streets.head, streets.tail)
    fast = np.where(abs(tail - head) == 1, tail // side, tail % side) % 4 == 1
    links = _table(tail, head, length=np.tile(rng.uniform(1, 2, streets.m), 2))
    links["speed"], links["lanes"] = (
        np.where(fast, 70, 40),
        np.tile(rng.integers(1, 4, streets.m), 2),
    )
    graph, truth = nx.DiGraph(), np.zeros(len(tail))
    # Drivers also prefer wide roads, which only the counts can show.
    for link, time in enumerate(links["length"] / links["speed"] / links["lanes"] ** 0.5):
        graph.add_edge(tail[link], head[link], weight=time, link=link)
    turning = Counter()
    homes = rng.lognormal(0, 0.7, streets.n)
    for origin, (_, paths) in nx.all_pairs_dijkstra(graph):
        for target, path in paths.items():
            steps = [graph.edges[step]["link"] for step in nx.utils.pairwise(path)]
            truth[steps] += homes[origin] * homes[target]
            for turn in zip(path, path[1:], path[2:], strict=False):
                turning[turn] += homes[origin] * homes[target]
    truth *= rng.lognormal(0, 0.03, len(truth))
    each = np.arange(streets.n)
    nodes = pd.DataFrame({"node": [f"n{i}" for i in each], "x": each % side, "y": each // side})
    nodes[["x", "y"]] *= 1000
    rows = [(*(f"n{node}" for node in turn), flow) for turn, flow in turning.items()]
    turns = pd.DataFrame(rows, columns=["source", "via", "target", "flow"])
    links = links.assign(flow=_read(rng, truth, share))
    return Simulated(links, truth, nodes, nonnegative=True, turns=turns)


@cache
def pipes(seed, share=0.1):
    """A looped main with two wells, on a day with other demands and rougher pipes."""
    rng = np.random.default_rng(seed)
    network = connected_network(rng, 150, 50)
    links = _table(network.tail, network.head, length=rng.integers(100, 600, network.m))
    links = links.assign(diameter=rng.choice([150, 200, 300], network.m), roughness=120)
    links = links.replace({"n0": "r0", "n1": "r1"})
    demands = {f"n{node}": rng.uniform(0.2, 2) for node in range(2, network.n)}
    today = {name: 1.4 * demand * rng.lognormal(0, 0.3) for name, demand in demands.items()}
    worn = links.assign(roughness=rng.uniform(95, 145, network.m))
    truth = ef.infer(epanet_file(worn, today)).table["flow"].to_numpy()
    return Simulated(links.assign(flow=_read(rng, truth, share)), truth, demands=demands)


@cache
def bare(seed, share=0.3):
    """A current between scattered sources and sinks, with eddies; the table says nothing of it."""
    rng, network = np.random.default_rng(seed), grid(16)
    network = network.only(rng.random(network.m) < 0.85)
    incidence = dense_incidence(network)
    carry = np.linalg.pinv(incidence)
    eddies = rng.normal(0, 0.5, network.m)
    truth = carry @ rng.laplace(size=network.n) + eddies - carry @ incidence @ eddies
    return Simulated(_table(network.tail, network.head, flow=_read(rng, truth, share)), truth)


KINDS = {"roads": roads, "pipes": pipes, "bare": bare}
