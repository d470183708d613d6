"""Running totals, as a meter's register shows them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.model.arrays import Floats, Ints
from edgeflow_cli.model.readings import Readings
from edgeflow_cli.model.timeline import Timeline

_PLAUSIBLE = 10  # times a register's usual large step
_ENOUGH = 8  # readings that only rise, to doubt that they are flows


def differenced(
    found: Readings, sensor: Ints, timeline: Timeline | None, volumes: bool
) -> Readings:
    """What each has added since its sensor's last. It is NaN after a gap, or across a reset."""
    if not found:
        return found
    if timeline is None:
        raise InputError(
            f"{found.place.of(0)}: a register's one reading gives no flow. Give several, with "
            "times."
        )
    rows = _in_order(found, sensor)
    rows["instant"] = timeline.instants[rows["time"]]
    own = rows.groupby("sensor")
    rise, wait = own["value"].diff(), own["instant"].diff()
    last, by_sensor = rows["value"] - rise, rows["sensor"]
    most = _PLAUSIBLE * rise.where(rise > 0).groupby(by_sensor).transform("quantile", 0.75, "lower")
    # It rolls over at a power of ten or of two.
    ends = [base ** np.ceil(np.log(last.clip(1) + 1e-6) / np.log(base)) for base in (10.0, 65536.0)]
    rolled = (rise + np.fmin(*ends)).where(rise < 0).fillna(np.inf)
    backflow = (-rise <= most) & (rows["value"] > -rise) & (not volumes)
    fell = (rise < 0) & ~backflow
    beside = pd.concat([rise.shift(), rise.shift(-1)], axis=1).mean(axis=1)
    # A reset just below such a number looks much the same, so the rises beside it decide.
    likelier = ~((rolled - beside).abs() > (rows["value"] - beside).abs())
    rise = rise.mask(fell, rolled.where((rolled <= most / 2) & likelier))
    # After a dropout to zero, it comes back with all that it had.
    reset = (fell & rise.isna()) | (
        rise > most * np.where(fell.shift(fill_value=False), 1, _PLAUSIBLE)
    )
    if reset.any():
        warn(
            f"{found.place.of(reset.idxmax())}: this register was reset, replaced or dropped "
            f"out, so its flow here is a gap ({reset.sum():,} in all)."
        )
    usual = wait.where(wait > 0).groupby(by_sensor).transform("quantile", 0.5, "lower")
    values: Floats = np.full(len(found), np.nan)
    values[rows.index] = rise.mask(reset | (wait == 0) | (wait > 1.5 * usual))
    return replace(found, value=values)


def warn_if_only_rising(found: Readings, sensor: Ints, remedy: str) -> None:
    rows = _in_order(found, sensor)
    rise = rows.groupby("sensor")["value"].diff().dropna()
    signs = pd.DataFrame({"steps": 1, "up": rise > 0, "down": rise < 0, "rise": rise.clip(0)})
    each = signs.groupby(rows["sensor"]).sum()
    high = rows.groupby("sensor")["value"].max()[each.index] > 100 * each["rise"] / each["steps"]
    rising = (each["down"] <= (each["steps"] + 1) // _ENOUGH * (each["up"] >= 9 * each["down"])) & (
        (each["up"] > each["steps"] / 2) & (each["steps"] + 1 >= np.where(high, 3, _ENOUGH))
    )
    if rising.any():
        row = (rows["sensor"] == rising.idxmax()).idxmax()
        warn(
            f"{found.place.of(row)}: {found.sensor[row] or 'this sensor'} only rises, as a running "
            f"total does ({rising.sum():,} in all), but is read as a flow. For its differences, "
            f"{remedy}."
        )


def _in_order(found: Readings, sensor: Ints) -> pd.DataFrame:
    order = np.lexsort((found.time, sensor))
    order = order[~np.isnan(found.value[order])]
    columns = {"sensor": sensor, "time": found.time, "value": found.value}
    return pd.DataFrame({name: column[order] for name, column in columns.items()}, order)
