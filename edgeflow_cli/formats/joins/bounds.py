"""The least and the greatest flow of each link."""

import numpy as np

from edgeflow_cli.errors import warn
from edgeflow_cli.model.survey import Survey


def with_bounds(survey: Survey, nonnegative: bool) -> Survey:
    """A file says how a link should behave, and a reading how it did, so the reading wins."""
    bounds = survey.links.bounds
    if bounds is not None:
        flow = survey.flow
        if (beyond := (flow < bounds[:, 0]) | (flow > bounds[:, 1])).any():
            link = beyond.argmax()
            state = "is closed" if survey.links.closed[link] else "cannot run backwards"
            warn(
                f"{survey.describe(link)}: this link {state}, but reads {flow[link]:g} "
                f"({beyond.sum():,} in all). The reading is kept. Check it, and the link's status."
            )
        bounds = np.where(beyond[:, None], [-np.inf, np.inf], bounds)
    if nonnegative:
        one_way = np.broadcast_to([0, np.inf], (survey.network.m, 2))
        bounds = one_way if bounds is None else np.maximum(bounds, 0)
    return survey.with_links(bounds=bounds)
