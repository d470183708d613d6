"""What a physics is."""

from collections.abc import Callable
from dataclasses import dataclass

from edgeflow_cli.methods import tuning
from edgeflow_cli.methods.engine.prior import Prior
from edgeflow_cli.methods.evidence import Evidence, Rows
from edgeflow_cli.methods.linalg.workspace import Workspace
from edgeflow_cli.model.survey import Survey


@dataclass(frozen=True)
class Physics:
    name: str  # in results
    option: str | None  # the value of --physics that asks for it
    sentence: str  # follows "Physics: "
    needs: str  # follows "--physics … needs "
    # The survey with whatever this adds to it; None if it does not hold what is needed.
    attach: Callable[[Survey], Survey | None]
    # Its hypotheses, given evidence in units of a typical flow.
    priors: Callable[[Workspace, Evidence], list[Prior]]
    signed: bool = False  # its flows run either way by nature
    # Against conservation alone, which competes so that a wrong model loses; None if it need not.
    log_odds: float | None = tuning.LAW_ODDS
    # Readings of other kinds that it understands, over its priors' unknowns.
    rows: Callable[[Evidence], Rows | None] = lambda evidence: None
