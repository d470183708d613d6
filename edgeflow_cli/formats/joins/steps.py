"""How often each sensor reports."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.readings import Readings
from edgeflow_cli.model.timeline import Timeline

HOUR, DAY = 3600, 86_400
_MINUTES = 1, 2, 3, 5, 6, 10, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720, 1440
_USUAL = np.array([1, 2, 5, 10, 15, 20, 30, *(60 * minutes for minutes in _MINUTES)], dtype=float)
_SOME, _MOST = 0.1, 0.6  # of a sensor's gaps: to be its step, and to make it regular
_LASTING = 12  # equal gaps in a row that show a sensor to have changed its step


@dataclass(frozen=True)
class Steps:
    """Each field is by reading."""

    sensor: Ints
    length: Floats  # of its sensor's step; NaN if that has one time
    regular: Mask
    whole: Mask  # it is regular, and on the hour or the like, so it stands for its whole step

    @classmethod
    def of(cls, found: Readings, line: Timeline) -> "Steps":
        sensor = pd.factorize(found.subject)[0]
        for names in found.sensor, found.place.prefix:
            code, distinct = pd.factorize(names)
            sensor = pd.factorize(sensor * len(distinct) + code)[0] if len(distinct) > 1 else sensor
        order = np.argsort(sensor * len(line) + found.time, kind="stable")
        gap = np.diff(line.local[found.time[order]], append=np.nan)
        gap[np.diff(sensor[order], append=-1) != 0] = np.nan
        code, distinct = pd.factorize(np.where(gap > 0, gap, np.nan))
        gap = np.append(_rounded(distinct) if line.in_seconds else distinct, np.nan)[code]
        counts = pd.DataFrame({"sensor": sensor[order], "gap": gap}).value_counts().sort_index()
        gaps = counts.reset_index().assign(
            share=(counts / counts.groupby("sensor").transform("sum")).values
        )
        gaps = gaps.sort_values("share", key=lambda share: share < _SOME, kind="stable")
        own = gaps.drop_duplicates("sensor").set_index("sensor").reindex(range(sensor.max() + 1))
        length = own["gap"].to_numpy()[sensor]
        regular = ((own["share"] >= _MOST) & (own["count"] > 1)).to_numpy()[sensor]
        run = np.cumsum(np.diff(gap, prepend=np.nan) != 0)
        lasting = np.bincount(run)[run] >= _LASTING
        last = np.flatnonzero(np.isnan(gap[1:]) & lasting[:-1]) + 1  # of a sensor, so with no gap
        gap[last], lasting[last] = gap[last - 1], True
        length[order[lasting]], regular[order[lasting]] = gap[lasting], True
        on_time = np.abs(off_by(line.local[found.time], length)) <= np.minimum(length / 10, 300)
        return cls(sensor, length, regular, regular & on_time & (length <= DAY))

    @property
    def by_sensor(self) -> pd.DataFrame:
        """A row for each, and another for each change in its step."""
        changes = np.diff(self.length, prepend=np.nan) != 0
        first = changes | ~pd.Series(self.sensor).duplicated().to_numpy()
        return pd.DataFrame(
            {name: each[first] for name, each in vars(self).items()}
        ).drop_duplicates()

    def interval(self, step: float) -> Floats:
        """What each reading stands for. A spot reading stands for one `step`."""
        return np.where(self.whole, self.length, np.fmin(self.length, step))

    def stay_apart(self, time: Ints) -> bool:
        return not pd.Series(self.sensor * (time.max() + 1) + time).duplicated().any()


def off_by(seconds: Floats, step: Floats | float) -> Floats:
    """From the nearest whole number of steps."""
    return seconds - step * np.floor(seconds / step + 0.5)


def in_words(seconds: float) -> str:
    """
    >>> in_words(900), in_words(7200), in_words(86_400)
    ('15min', '2h', '1d')
    """
    units = {"d": DAY, "h": HOUR, "min": 60}
    unit = next((unit for unit, size in units.items() if seconds % size == 0), "s")
    return f"{seconds / units.get(unit, 1):.0f}{unit}"


def _rounded(gaps: Floats) -> Floats:
    """To a usual step, if polling late or early could explain the difference."""
    nearest = _USUAL[np.abs(np.log(gaps[:, None] / _USUAL)).argmin(axis=1)]
    return np.where(np.abs(gaps - nearest) <= np.clip(10, nearest / 12, nearest / 5), nearest, gaps)
