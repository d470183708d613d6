"""TNTP net, flow and node files, as in the Transportation Networks for Research collection."""

import re

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.roles import SOURCE, TARGET
from edgeflow_cli.formats.text.delimited import Row, is_header
from edgeflow_cli.formats.text.headers import header_key
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table

_NET_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def read_tntp(file: InputFile) -> LinkTable:
    """A net or flow file. Node ids may have gaps, so the declared node count is not used."""
    metadata, header, rows = _parse(file)
    width = len(rows[0][1])
    if not is_header(header, (SOURCE, TARGET)):
        header = (_NET_COLUMNS if width > 5 else "from to volume cost").split()
    if "volume" in map(header_key, header) and len(header) > width:
        # Some flow files announce a capacity between volume and cost, and hold none.
        header = [name for name in header if header_key(name) != "capacity"]
    header = header[:width] + [f"column_{index + 1}" for index in range(len(header), width)]
    declared = metadata.get("numberoflinks", -1)
    if declared > 0 and declared != len(rows):
        raise InputError(
            f"{file}: <NUMBER OF LINKS> says {declared:,} but there are {len(rows):,} rows. "
            "Copy the file again, or correct that line."
        )
    zones = metadata.get("numberofzones", 0)
    terminals = {name for _, row in rows for name in row[:2] if _integer(name) in range(zones + 1)}
    return LinkTable(Table.from_rows(str(file), header, rows), terminals=frozenset(terminals))


def read_tntp_nodes(file: InputFile) -> Table:
    return Table.from_rows(str(file), ["node", "x", "y"], _parse(file)[2])


def _integer(text: str) -> int:
    return int(text) if re.fullmatch(r"[0-9]{1,18}", text) else -1


def _parse(file: InputFile) -> tuple[dict[str, int], list[str], list[Row]]:
    metadata: dict[str, int] = {}
    header: list[str] = []
    rows: list[Row] = []
    for number, raw in enumerate(file.decoded(remarks=rb"~[^\r\n]*").split("\n"), start=1):
        line = raw.strip()
        fields = line.replace(":", " ").replace(";", " ").split()
        if tag := re.match(r"<([^>]*)>(.*)", line):
            metadata[header_key(tag[1])] = _integer(tag[2].strip())
        elif fields and _integer(fields[0]) >= 0:
            if len(fields) < 2 or (rows and len(fields) != len(rows[0][1])):
                raise file.error(
                    number, "this row has another number of fields than the first. Complete it."
                )
            rows.append((number, fields))
        elif fields and not rows:
            names = [name.strip("~:; ") for name in line.split("\t" if "\t" in line else None)]
            if is_header(names, (SOURCE, TARGET)):
                header = list(dict.fromkeys(filter(None, names)))
        elif fields and not line.startswith("~"):
            raise file.error(number, f"'{fields[0][:40]}' is not a node number. Correct the row.")
    if not rows:
        raise InputError(f"{file}: found no TNTP rows. Check that it is a net, flow or node file.")
    return metadata, header, rows
