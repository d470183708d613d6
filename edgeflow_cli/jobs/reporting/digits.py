"""Estimates are written to the digits that mean something, and readings as they came."""

import numpy as np
import pandas as pd

from edgeflow_cli.model.arrays import Floats

_DIGITS = 6  # enough that rounding unbalances no junction by a figure that anyone would see


def as_written(table: pd.DataFrame) -> pd.DataFrame:
    """For the tables of `auto`. An answer with no doubt in it keeps its digits."""
    if list(table.columns[:2]) == ["node", "net_outflow"]:
        sums = [name for name in ("net_outflow", "imbalance", "extra_draw") if name in table]
        return table.assign(**{name: _rounded(table[name].to_numpy()) for name in sums})
    if "measured" not in table or table.columns[0] == "row":
        return table
    own = "flow" if "flow" in table else "pressure"
    value, lower, upper = (table[name].to_numpy() for name in (own, "lower", "upper"))
    doubtful = upper > lower
    # The mean of a series is no reading, even if its link has some.
    estimate = doubtful & (
        ~table["measured"].to_numpy() | (list(table.columns[6:7]) == ["readings"])
    )
    value = np.where(estimate, _rounded(value), value)
    columns = {own: value, "lower": np.where(doubtful, np.minimum(_rounded(lower), value), lower)}
    columns["upper"] = np.where(doubtful, np.maximum(_rounded(upper), value), upper)
    if "time" in table and "repaired" in table:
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
