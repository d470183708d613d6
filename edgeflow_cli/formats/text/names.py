"""Node names, which are compared as text whatever their type."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from edgeflow_cli.errors import warn
from edgeflow_cli.formats.text.table import Cells, cell_text, cells
from edgeflow_cli.model.arrays import Ints
from edgeflow_cli.model.network import Network


def number_nodes(sources: np.ndarray, targets: np.ndarray) -> Network:
    """Nodes are numbered as they appear, down the sources and then down the targets."""
    codes, names = pd.factorize(np.concatenate([sources, targets]))
    return Network(names, codes[: len(sources)], codes[len(sources) :])


def as_text(names: Iterable[Any]) -> Cells:
    return cells(map(cell_text, names))


def name_order(names: Sequence[Any]) -> Ints:
    """Shorter names first, then alphabetical, so that ids sort as numbers."""
    texts = as_text(names)
    order = np.argsort(texts)
    return order[np.argsort([len(text) for text in texts[order]], kind="stable")]


def node_indices(network: Network, names: Cells, exactly: bool = False) -> Ints:
    """−1 for strangers. Letter case, and 7.0 for 7, are forgiven where only one node fits."""
    own = as_text(network.names)
    index = pd.Index(own, dtype=object).get_indexer(names)
    if (index < 0).any() and not exactly:
        folded: dict[str, int] = {}
        for node, name in enumerate(own):
            folded[name.casefold()] = -1 if name.casefold() in folded else node
        spelt = (re.sub(r"^(\d+)\.0+$", r"\1", name.casefold()) for name in names[index < 0])
        index[index < 0] = [folded.get(name, -1) for name in spelt]
    return index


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
