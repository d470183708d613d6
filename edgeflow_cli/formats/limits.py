"""Sizes past which input is refused, each well above real use."""

from edgeflow_cli.errors import InputError

FILE_BYTES = 1 << 30  # also after decompression
EDGES = 10_000_000
LINK_TIMES = 20_000_000
QUOTES = 100_000
CELLS = 200_000_000
ZIPPED_FILES = 10_000
XML_DEPTH = 50
ENDS_IN_A_SNAP = 100  # line ends at different spots within --snap of one, on average
YAML_BYTES = 1 << 20
YAML_DEPTH = 20
YAML_ALIASES = 100
YAML_VALUES = 100_000  # with aliases expanded


def enforce(origin: str, count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(
            f"{origin}: more than {limit:,} {things}, which is the limit. "
            "Check that this is the right file, or split it."
        )
