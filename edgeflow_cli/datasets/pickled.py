"""The two networks of Silva et al., whose flows and link attributes are pickled."""

import io
import pickle
from pathlib import Path
from typing import Any

import numpy as np

from edgeflow_cli.formats.joins.links import survey_links
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.table import Table, cell_text
from edgeflow_cli.model.survey import Survey

# The source names no attribute; the first four are inferred from their values.
_ATTRIBUTES = ["lat", "lon", "lanes", "speed", *(f"feature_{i}" for i in range(5, 19))]


class _NumpyUnpickler(pickle.Unpickler):
    """Builds NumPy arrays and scalars, and can call nothing else."""

    def find_class(self, module: str, name: str) -> Any:
        allowed = {
            ("numpy", "dtype"): np.dtype,
            ("numpy", "ndarray"): np.ndarray,
            ("numpy.core.multiarray", "scalar"): np.float64(0).__reduce__()[0],
            ("numpy.core.multiarray", "_reconstruct"): np.zeros(0).__reduce__()[0],
        }
        if (module, name) not in allowed:
            raise pickle.UnpicklingError(f"{module}.{name} is not on the allow-list")
        return allowed[module, name]


def unpickle(path: Path) -> Any:
    """Only for files whose hash `fetch` has just checked."""
    return _NumpyUnpickler(io.BytesIO(path.read_bytes())).load()


def los_angeles(network: Path, counts: Path, attributes: Path) -> Survey:
    survey = _joined(network, counts, attributes, _ATTRIBUTES)
    # Only links have positions, so each node goes to the mean of its links'.
    places = [survey.links.attributes[axis].as_numbers() for axis in ("lon", "lat")]
    return survey.with_nodes(position=np.transpose(list(map(survey.network.mean_at_nodes, places))))


def european_power(network: Path, flows: Path, attributes: Path) -> Survey:
    return _joined(network, flows, attributes, [f"feature_{i}" for i in range(1, 15)])


def _joined(network: Path, counts: Path, attributes: Path, names: list[str]) -> Survey:
    flows, features = unpickle(counts), unpickle(attributes)
    links = [tuple(line.split(",")) for line in network.read_text(encoding="utf-8").splitlines()]
    rows = [
        (number, [*link, *map(cell_text, [flows.get(link), *np.ravel(features[link])])])
        for number, link in enumerate(links, start=1)
    ]
    table = Table.from_rows(network.name, ["source", "target", "flow", *names], rows)
    return survey_links(LinkTable(table))
