"""What a physics tells the engine: the flows to expect, and how they may be wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from edgeflow_cli.methods.evidence import Evidence
from edgeflow_cli.methods.physics.router import Router
from edgeflow_cli.model.arrays import Floats, Mask

_READINGS_FOR_NOISE = 10  # fewer cannot show that sensors err, so they are believed
_NOISES = np.array([0, 1e-3, 1e-2, 0.05, 0.2, 0.6, 2.0])
_NOISE_LOG_PRIOR = np.log([0.8, 0.05, 0.05, 0.04, 0.03, 0.02, 0.01])
NOISY = 4  # the level from which the search for poor sensors starts


@dataclass(frozen=True)
class Term:
    """A variance of known shape and unknown size. The readings choose among its `levels`."""

    name: str
    shape: Floats | Mask  # per edge or per node
    levels: Floats  # rising
    log_prior: Floats

    @classmethod
    def fixed(cls, name: str, shape: Floats) -> "Term":
        return cls(name, shape, np.ones(1), np.zeros(1))

    @classmethod
    def about(
        cls, name: str, shape: Floats | Mask, level: float, decades: float, step: float = 1
    ) -> "Term":
        """Log-normal about `level`, with this standard deviation."""
        reach = np.ceil(3 * decades / step)
        offsets = step * np.arange(-reach, reach + 1)
        return cls(name, shape, level * 10**offsets, -0.5 * (offsets / decades) ** 2)


@dataclass(frozen=True)
class Means:
    """Flows, a mix of which may be the mean. Each part is edges × columns, and may have none."""

    linear: Floats
    # A forest's guess. Balancing it would bring each reading back through its neighbours' guesses.
    trees: Floats

    @property
    def both(self) -> Floats:
        return np.hstack([self.linear, self.trees])


@dataclass(frozen=True)
class Recipe:
    """Flow = centre + a mix of patterns + injections carried by `router` + circulation."""

    name: str
    router: Router
    circulation: Sequence[Term]  # per edge, before it is balanced
    injections: Sequence[Term]  # per node
    noise: Sequence[Term]  # per edge: what a reading holds that balances with nothing
    centre: Floats
    patterns: Floats  # edges × patterns
    # Alternative standard deviations for the patterns' weights, each with its log probability.
    mixes: Sequence[tuple[Floats, float]]
    spreads: bool = True  # whether unknown injections spread like known ones, or stay near
    log_prior: float = 0.0  # against the other recipes
    confidence: float = 1.0  # in the overall size of the variances, as a number of readings
    # The index of each named term's level in a textbook network, and the odds of that network.
    textbook: dict[str, int] = field(default_factory=dict)
    textbook_odds: float = 0.0


def sensor_noise(variances: Floats, evidence: Evidence) -> list[Term]:
    """Error beyond any that is stated, as a share of `variances`. It is probably nil."""
    if evidence.measured.sum() < _READINGS_FOR_NOISE:
        return []
    return [Term("noise", variances * ~evidence.giants, _NOISES, _NOISE_LOG_PRIOR)]
