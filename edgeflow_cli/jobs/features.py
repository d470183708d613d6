"""Link attributes as a matrix of numbers."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.roles import LINK_ID
from edgeflow_cli.formats.text.table import Role, Table
from edgeflow_cli.model.network import Floats

MAX_CATEGORIES = 30


def encode_features(attributes: Table, names: Sequence[str]) -> Floats | None:
    """Numbers as they are, with blanks at the median and flagged; text as indicators."""
    if not names:
        return None
    if [name.lower() for name in names] == ["all"]:
        headers = [header for header in attributes.columns if not LINK_ID.matches([header])]
    else:
        headers = [attributes.require(Role(name, (), chosen=name)) for name in names]
    columns = [column for header in sorted(set(headers)) for column in _encode(attributes, header)]
    varying = [column for column in columns if column.min() < column.max()]
    if not varying:
        raise InputError(
            f"{attributes.origin}: no column of attributes tells links apart. Drop --features."
        )
    return np.column_stack(varying).astype(float)


def _encode(attributes: Table, header: str) -> list[np.ndarray]:
    if attributes.is_numeric(header):
        values = attributes.numbers(header)
        blank = np.isnan(values)
        return [] if blank.all() else [np.where(blank, np.nanmedian(values), values), blank]
    labels = np.array([cell.casefold() for cell in attributes.columns[header]], dtype=object)
    common = Counter(sorted(labels)).most_common(MAX_CATEGORIES)
    return [labels == label for label, count in common if count > 1]
