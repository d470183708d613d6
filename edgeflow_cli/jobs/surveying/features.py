"""Link attributes as a matrix of numbers."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.text.headers import chosen
from edgeflow_cli.formats.text.table import cell_text, cells
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.links import Attribute
from edgeflow_cli.model.survey import Survey

MAX_CATEGORIES = 30
_NUMBER = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]{1,15})?")
_MILE = 1.609344  # kilometres


def encode_features(
    survey: Survey, names: Sequence[str], implied: Sequence[str], barred: Sequence[str]
) -> Floats | None:
    """Numbers as they are, with blanks at the median and flagged; text as indicators.

    The `implied` columns were not asked for, so nothing in them is an error. "all" leaves out ids,
    the `barred` columns and any others that would give the readings away.
    """
    attributes = survey.links.attributes
    if [name.lower() for name in names] == ["all"]:
        unfit = roles.LINK_ID, roles.OTHER_ID, roles.FROM_FLOW, roles.GEOMETRY
        headers = {h for h in attributes if not any(r.matches([h]) for r in unfit)} - set(barred)
    else:
        headers = {chosen(name).require(attributes, survey.origin) for name in names}
    columns = [
        column
        for header in sorted(headers.union(implied))
        for column in _encode(header, attributes[header], lenient=header not in headers)
        if column.min() < column.max()
    ]
    if names and not columns:
        raise InputError(
            f"{survey.origin}: no column of attributes tells links apart. Drop --features."
        )
    return np.column_stack(columns).astype(float) if columns else None


def loose_numbers(attribute: Attribute) -> Floats:
    """The mean of whatever numbers a cell holds, as in OpenStreetMap's "30 mph" or "['2', '3']"."""
    if attribute.numbers is not None:
        return attribute.numbers
    codes, texts = pd.factorize(cells(map(cell_text, attribute.values)))
    found = ([float(number) for number in _NUMBER.findall(text)] or [np.nan] for text in texts)
    means = np.array(list(map(np.mean, found))) * [_MILE if "mph" in text else 1 for text in texts]
    return means[codes]


def _encode(header: str, attribute: Attribute, lenient: bool) -> list[np.ndarray]:
    measure = any(role.matches([header]) for role in (roles.LANES, roles.SPEED, roles.CAPACITY))
    columns = []
    if attribute.is_numeric or (measure and not np.isnan(loose_numbers(attribute)).all()):
        listed = attribute.numbers is None and any(
            cell_text(v)[:1] == "[" for v in attribute.values
        )
        loose = lenient or listed or not attribute.is_numeric
        blank = np.isnan(values := loose_numbers(attribute) if loose else attribute.as_numbers())
        columns = [] if blank.all() else [np.where(blank, np.nanmedian(values), values), blank]
        if not roles.ROAD_CLASS.matches([header]):  # a class's code has no order
            return columns
    labels = cells(cell_text(value).casefold() for value in attribute.values)
    common = Counter(sorted(labels)).most_common(MAX_CATEGORIES)
    return columns + [labels == label for label, count in common if count > 1]
