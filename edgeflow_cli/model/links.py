"""What is known of each link, apart from its ends and its readings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.model.arrays import Floats, Ints, Mask, Objects, ReadOnly
from edgeflow_cli.model.places import Places
from edgeflow_cli.model.relabelling import Relabelling, follows
from edgeflow_cli.model.shapes import Shapes


@dataclass(frozen=True)
class Attribute(ReadOnly):
    """A column of the user's. A fault in it matters only if its numbers are asked for."""

    values: np.ndarray  # as given, in their own type
    numbers: Floats | None = None  # NaN where blank; None unless every cell can be read
    remark: str | None = None  # what reading it as numbers had to assume, or why that failed

    @property
    def is_numeric(self) -> bool:
        return self.numbers is not None or self.remark is not None

    def as_numbers(self) -> Floats:
        if self.numbers is None:
            raise InputError(self.remark)
        if self.remark:
            warn(self.remark)
        return self.numbers

    def __getitem__(self, rows: Ints) -> "Attribute":
        numbers = None if self.numbers is None else self.numbers[rows]
        return replace(self, values=self.values[rows], numbers=numbers)


def _attributes(change: Relabelling, old: Mapping[str, Attribute]) -> dict[str, Attribute]:
    return {} if change.merges else {name: column[change.first] for name, column in old.items()}


def _shapes(change: Relabelling, old: Shapes) -> Shapes:
    return old.take(change.first, change.sign < 0)


@dataclass(frozen=True)
class Links(ReadOnly):
    place: Places = field(metadata=follows(Relabelling.by_first_link))
    id: Objects | None = field(default=None, metadata=follows(Relabelling.by_link))
    attributes: Mapping[str, Attribute] = field(default_factory=dict, metadata=follows(_attributes))
    shapes: Shapes | None = field(default=None, metadata=follows(_shapes))
    # The least and the greatest flow, m × 2.
    bounds: Floats | None = field(default=None, metadata=follows(Relabelling.as_bounds))
    # The attributes that `auto` is to learn from, as numbers, m × features.
    features: Floats | None = field(default=None, metadata=follows(Relabelling.by_link))
    # The flow that a model gives, or anything that flow grows with; NaN where it gives none.
    modelled: Floats | None = field(default=None, metadata=follows(Relabelling.as_flow))
    # What a unit drop in potential makes flow.
    conductance: Floats | None = field(default=None, metadata=follows(Relabelling.as_total))
    # The time or distance that drivers minimise.
    travel: Floats | None = field(default=None, metadata=follows(Relabelling.by_link))
    # How much a road is built to carry, over what the median one is.
    build: Floats | None = field(default=None, metadata=follows(Relabelling.by_link))
    # Links that cannot have a sensor.
    forbidden: Mask | None = field(default=None, metadata=follows(Relabelling.if_any))

    @property
    def closed(self) -> Mask:
        """The links that carry nothing."""
        bounds = self.bounds
        return (
            np.zeros(len(self.place.number), bool)
            if bounds is None
            else (bounds[:, 0] == 0) & (bounds[:, 1] == 0)
        )
