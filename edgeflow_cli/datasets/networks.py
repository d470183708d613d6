"""Each dataset as the network that the paper used: the same nodes, orientation and edge order."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import io, sparse

from edgeflow_cli.datasets.catalogue import catalogue
from edgeflow_cli.datasets.download import fetch
from edgeflow_cli.datasets.lastfm import lastfm
from edgeflow_cli.datasets.pickled import european_power, los_angeles
from edgeflow_cli.datasets.roanoke import roanoke
from edgeflow_cli.datasets.series import england, us_interchange
from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.joins.links import survey_links
from edgeflow_cli.formats.readers.choose import read_links
from edgeflow_cli.formats.readers.tntp import read_tntp, read_tntp_nodes
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.names import number_nodes
from edgeflow_cli.model.network import Network
from edgeflow_cli.model.places import Places
from edgeflow_cli.model.survey import Survey


def load(name: str) -> Survey:
    if name not in BUILDERS:
        raise InputError(f"the dataset '{name}' holds quotes, not a network. Use `edgeflow fx`.")
    paths = fetch(catalogue()[name])
    survey = BUILDERS[name](*paths)
    place = Places.within(f"{name}, edge", np.arange(survey.network.m))
    inputs = {key: sha for path in paths for key, sha in InputFile(path).digest.items()}
    return replace(survey, origin=name, inputs=inputs).with_links(place=place)


def _city(flows: Path, nodes: Path | None = None, dropped_zones: int = 0) -> Survey:
    """Nodes in order of id."""
    table = read_tntp(InputFile(flows)).table
    tail, head, volume = (table.numbers(header) for header in list(table.columns)[:3])
    kept = np.minimum(tail, head) > dropped_zones
    ids, ends = np.unique(np.concatenate([tail[kept], head[kept]]), return_inverse=True)
    network = Network([str(int(node)) for node in ids], *ends.reshape(2, -1))
    survey = Survey.of(flows.name, network, volume[kept]).netted()
    if nodes is None:
        return survey
    places = read_tntp_nodes(InputFile(nodes))
    node, x, y = (places.numbers(header) for header in list(places.columns)[:3])
    return survey.with_nodes(position=np.column_stack([x, y])[np.searchsorted(node, ids)])


def _minnesota(path: Path) -> Survey:
    stored = io.loadmat(path)
    rows, columns = sparse.tril(stored["A"]).nonzero()
    order = np.lexsort((rows, columns))
    network = number_nodes(rows[order], columns[order])
    positions = stored["xy"][network.names]
    named = replace(network, names=[str(index + 1) for index in network.names])
    return Survey.of(path.name, named).netted().with_nodes(position=positions)


def _topology(path: Path) -> Survey:
    return survey_links(read_links(InputFile(path))).netted()


BUILDERS: dict[str, Callable[..., Survey]] = {
    "anaheim": _city,
    "barcelona": _city,
    "winnipeg": _city,
    "chicago": partial(_city, dropped_zones=387),  # the authors drop them; the paper does not say
    "lastfm-songs": partial(lastfm, column=5),
    "lastfm-artists": partial(lastfm, column=3),
    "minnesota": _minnesota,
    "powergrid": _topology,
    "balerma": _topology,
    "internet": _topology,
    "chicago-regional": _city,
    "la-traffic": los_angeles,
    "pypsa-power": european_power,
    "roanoke": roanoke,
    "england-srn": england,
    "eia930": us_interchange,
}
