"""The times of a series of readings."""

from dataclasses import dataclass

import numpy as np

from edgeflow_cli.model.arrays import Floats, Objects, ReadOnly


@dataclass(frozen=True)
class Timeline(ReadOnly):
    """Distinct times, in order."""

    labels: Objects  # as the user wrote them
    kind: str  # "labels", "numbers", "times of day", "dates" or "dates with offsets"
    instants: Floats  # increasing: seconds, the numbers themselves, or the labels' ranks
    clock: Floats | None = None  # of dates: the seconds since 1970 on the local clock

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def usual_step(self) -> float:
        """The median gap between two instants."""
        gaps = np.diff(self.instants)
        return float(np.quantile(gaps, 0.5, method="lower")) if len(gaps) else 1.0

    @property
    def steps(self) -> Floats:
        """Each time since the first, in usual steps."""
        return (self.instants - self.instants[0]) / self.usual_step
