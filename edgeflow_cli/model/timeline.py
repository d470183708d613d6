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
    def in_seconds(self) -> bool:
        return self.kind not in ("labels", "numbers")

    @property
    def local(self) -> Floats:
        """The clock, if there is one."""
        return self.instants if self.clock is None else self.clock

    def at(self, instants: Floats, local: Floats) -> "Timeline":
        """Other times of the same kind, with labels in ISO's form."""
        shown = "s" if (local % 60).any() else "m" if (local % 86_400).any() else "D"
        labels = np.char.replace(
            np.round(local).astype("M8[s]").astype(f"M8[{shown}]").astype(str), "T", " "
        ).tolist()
        if self.clock is None:
            labels = [
                f"{s // 3600:02.0f}:{s // 60 % 60:02.0f}" + f":{s % 60:02.0f}" * (shown == "s")
                for s in local
            ]
        elif self.kind == "dates with offsets":
            minutes = np.round((local - instants) / 60).astype(int).tolist()
            zones = (f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes)
            labels = [
                label + " 00:00" * (shown == "D") + zone
                for label, zone in zip(labels, zones, strict=True)
            ]
        return Timeline(
            np.array(labels, dtype=object),
            self.kind,
            instants,
            None if self.clock is None else local,
        )

    @property
    def usual_step(self) -> float:
        """The median gap between two instants."""
        gaps = np.diff(self.instants)
        return float(np.quantile(gaps, 0.5, method="lower")) if len(gaps) else 1.0

    @property
    def steps(self) -> Floats:
        """Each time since the first, in usual steps."""
        return (self.instants - self.instants[0]) / self.usual_step
