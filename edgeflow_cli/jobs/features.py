"""Link attributes as a matrix of numbers."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.roles import LINK_ID
from edgeflow_cli.formats.text.headers import chosen
from edgeflow_cli.formats.text.table import cell_text, cells
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.links import Attribute
from edgeflow_cli.model.survey import Survey

MAX_CATEGORIES = 30


def encode_features(
    survey: Survey, names: Sequence[str], barred: Sequence[str] = ()
) -> Floats | None:
    """Numbers as they are, with blanks at the median and flagged; text as indicators.

    "all" leaves out ids, and the `barred` columns, which would give the readings away.
    """
    if not names:
        return None
    attributes = survey.links.attributes
    if [name.lower() for name in names] == ["all"]:
        headers = [
            header
            for header in attributes
            if not LINK_ID.matches([header]) and header not in barred
        ]
    else:
        headers = [chosen(name).require(attributes, survey.origin) for name in names]
    columns = [column for header in sorted(set(headers)) for column in _encode(attributes[header])]
    varying = [column for column in columns if column.min() < column.max()]
    if not varying:
        raise InputError(
            f"{survey.origin}: no column of attributes tells links apart. Drop --features."
        )
    return np.column_stack(varying).astype(float)


def _encode(attribute: Attribute) -> list[np.ndarray]:
    if attribute.is_numeric:
        blank = np.isnan(values := attribute.as_numbers())
        return [] if blank.all() else [np.where(blank, np.nanmedian(values), values), blank]
    labels = cells(cell_text(value).casefold() for value in attribute.values)
    common = Counter(sorted(labels)).most_common(MAX_CATEGORIES)
    return [labels == label for label, count in common if count > 1]
