"""The pressure at every node."""

import numpy as np
import pandas as pd

from edgeflow_cli.errors import warn
from edgeflow_cli.jobs.reporting.link_results import as_frame
from edgeflow_cli.model.arrays import Floats
from edgeflow_cli.model.survey import Survey


def pressure_tables(survey: Survey, found: Floats | None) -> dict[str, pd.DataFrame]:
    """Node by node. `found` is each pressure and its interval's ends, × times × nodes."""
    kinds = [kind for kind in ("pressure", "level") if kind in survey.gauges]
    if found is None or survey.solution is None:
        if "pressure" in kinds:
            warn(
                f"{survey.gauges['pressure'].place.of(0)}: pressures are not used. Only auto takes "
                "them, with an EPANET model that the flows bear out."
            )
        return {}
    read = np.fmax(survey.grid("pressure"), survey.solution.per_level * survey.grid("level"))
    measured, found = ~np.isnan(read), found.reshape(3, *read.shape).copy()
    found[1:, :, survey.solution.held] = np.nan  # an unread tank is simply as the model has it
    pressure, lower, upper = (grid.T.ravel() for grid in np.where(measured, read, found))
    names = np.fromiter(survey.network.names, dtype=object)
    columns = {"node": np.repeat(names, len(read)), "pressure": pressure}
    columns |= {"measured": measured.T.ravel(), "lower": lower, "upper": upper}
    if survey.timeline is not None:
        columns["time"] = np.tile(survey.timeline.labels, len(names))
    return {"pressures": as_frame(columns)}
