"""What each flow rests on."""

from enum import IntEnum

import numpy as np

from edgeflow_cli.model.arrays import Ints, Mask


class Support(IntEnum):
    """From firmest to weakest. The report's script lists them in this order too."""

    MEASURED = 0
    DETERMINED = 1
    ESTIMATED = 2
    EXTRAPOLATED = 3
    SUSPECT = 4  # a reading; tables have a column of their own for this


SUPPORTS = np.array([kind.name.lower() for kind in Support][:-1], dtype=object)


def support_of(measured: Mask, determined: Mask | None = None, guessed: Mask | None = None) -> Ints:
    """Indices of `SUPPORTS`. Where masks overlap, the firmer wins."""
    codes = np.full(measured.shape, Support.ESTIMATED, dtype=np.uint8)
    kinds = {Support.EXTRAPOLATED: guessed, Support.DETERMINED: determined}
    for kind, mask in (kinds | {Support.MEASURED: measured}).items():
        if mask is not None:
            codes[np.broadcast_to(mask, codes.shape)] = kind
    return codes


def tally(codes: Ints) -> dict[str, int]:
    kinds = Support.DETERMINED, Support.EXTRAPOLATED
    return {SUPPORTS[kind]: int((codes == kind).sum()) for kind in kinds}
