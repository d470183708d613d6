"""Synthetic flows, with the costly SVD kept in the cache by content."""

import hashlib

import numpy as np

from edgeflow_cli.datasets.catalogue import cache_folder
from edgeflow_cli.errors import EdgeflowError, warn
from edgeflow_cli.formats.writers.output import write_files
from edgeflow_cli.methods.flows.spectrum import damped_flow, filtered_noise
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.network import Network

_DIGEST_BYTES = 32


def synthetic_flow(
    network: Network, b: float, epsilon: float, basis: str, seed: int
) -> tuple[Floats, Floats | None]:
    """The flow and, where an SVD made it, the singular values."""
    if basis == "noise":
        return filtered_noise(network, b, epsilon, seed), None
    edges = np.array([network.tail, network.head], dtype="<i8").tobytes()
    key = hashlib.sha256(edges + repr((network.n, b, epsilon)).encode()).digest()
    path = cache_folder() / "synthetic" / f"{key.hex()}.bin"
    stored = path.read_bytes() if path.is_file() else b""
    digest, payload = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    if digest != hashlib.sha256(key + payload).digest():
        payload = np.array(damped_flow(network, b, epsilon), dtype="<f8").tobytes()
        try:
            write_files({path: hashlib.sha256(key + payload).digest() + payload})
        except EdgeflowError as error:
            warn(f"the synthetic flow is not cached. {error}")
    flow, values = np.frombuffer(payload, dtype="<f8").reshape(2, -1)
    return flow, values
