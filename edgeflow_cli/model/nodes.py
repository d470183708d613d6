"""What is known of each node."""

from dataclasses import dataclass, field

from edgeflow_cli.model.arrays import Floats, Mask, ReadOnly
from edgeflow_cli.model.relabelling import Relabelling, follows

_BY_NODE = follows(Relabelling.by_node)


@dataclass(frozen=True)
class Nodes(ReadOnly):
    # n × 2, NaN where unknown.
    position: Floats | None = field(default=None, metadata=_BY_NODE)
    # The stated net outflow, NaN where none is stated.
    injection: Floats | None = field(default=None, metadata=_BY_NODE)
    # n × times, where that changes with time. `injection` is then its mean.
    injections: Floats | None = field(default=None, metadata=_BY_NODE)
    # Nodes declared to have an unknown injection.
    open: Mask | None = field(default=None, metadata=_BY_NODE)
    # Nodes that the format marks as likely sources or sinks: zones, tanks, generators and loads.
    terminal: Mask | None = field(default=None, metadata=_BY_NODE)
    # What a physical model supplies and draws here. Unlike an injection, these may be wrong.
    supply: Floats | None = field(default=None, metadata=_BY_NODE)
    demand: Floats | None = field(default=None, metadata=_BY_NODE)
    # Nodes whose potential is fixed, such as tanks, and which supply whatever that takes.
    held: Mask | None = field(default=None, metadata=_BY_NODE)
