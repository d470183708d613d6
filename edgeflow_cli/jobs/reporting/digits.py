"""Estimates are written to the digits that mean something, and readings as they came."""

import numpy as np
import pandas as pd

from edgeflow_cli.model.arrays import Floats

_DIGITS = 6  # enough that rounding unbalances no junction by a figure that anyone would see


def as_written(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """For `auto`'s "links", its "series", or one of its other tables by name.

    An answer with no doubt in it keeps its digits.
    """
    if kind == "nodes":
        sums = [name for name in ("net_outflow", "imbalance", "extra_draw") if name in table]
        return table.assign(**{name: _rounded(table[name].to_numpy()) for name in sums})
    if kind == "counts":
        return table
    own = "pressure" if kind == "pressures" else "flow"
    value, lower, upper = (table[name].to_numpy() for name in (own, "lower", "upper"))
    doubtful = upper > lower
    # The mean of a series is no reading, even if its link has some.
    estimate = doubtful & (~table["measured"].to_numpy() | (kind == "means"))
    value = np.where(estimate, _rounded(value), value)
    columns = {own: value, "lower": np.where(doubtful, np.minimum(_rounded(lower), value), lower)}
    columns["upper"] = np.where(doubtful, np.maximum(_rounded(upper), value), upper)
    if kind == "series":
        columns["repaired"] = _rounded(table["repaired"].to_numpy())
    return table.assign(**columns)


def _rounded(values: Floats) -> Floats:
    """
    >>> _rounded(np.array([625.8314284, 0.000123456789, 12345678.9, 0])).tolist()
    [625.831, 0.000123457, 12345679.0, 0.0]
    """
    sizes = np.log10(np.abs(values), out=np.zeros(len(values)), where=np.abs(values) > 1e-16)
    scale = 10.0 ** np.maximum(_DIGITS - 1 - np.floor(sizes), 0)
    return np.round(values * scale) / scale
