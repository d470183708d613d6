"""TNTP net, flow and node files, as in the Transportation Networks for Research collection."""

import re

from edgeflow_cli.errors import InputError, plural
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.roles import LINK_ID, NODE, SOURCE, TARGET, X, Y
from edgeflow_cli.formats.text.delimited import Row, is_header
from edgeflow_cli.formats.text.headers import header_key
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Table, cells

_NET_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def read_tntp(file: InputFile) -> LinkTable:
    """A net or flow file. Node ids may have gaps, so the declared node count is not used."""
    metadata, header, rows = _parse(file)
    width = len(rows[0][1])
    if not is_header(header, (SOURCE, TARGET)):
        unordered = width == 3 and len({row[0] for _, row in rows}) == len(rows) > 1
        if header or (unordered and not metadata and "node" in file.name.lower()):
            raise InputError(
                f"{file}: this is a TNTP node file. Pass it as --nodes, with the net file."
            )
        header = (_NET_COLUMNS if width > 5 else "from to volume cost").split()
    if "volume" in map(header_key, header) and len(header) > width:
        # Some flow files announce a capacity between volume and cost, and hold none.
        header = [name for name in header if header_key(name) != "capacity"]
    header = header[:width] + [f"column_{index + 1}" for index in range(len(header), width)]
    declared = metadata.get("numberoflinks", -1)
    if declared > 0 and declared != len(rows):
        raise InputError(
            f"{file}: <NUMBER OF LINKS> says {declared:,} but the file has "
            f"{plural(len(rows), 'row')}. Copy the file again or, if it is meant to hold only some "
            "links, remove that line."
        )
    for line, row in rows:
        if _integer(row[1]) < 0:
            raise file.error(line, f"'{row[1][:40]}' is not a node number. Correct the row.")
        row[1] = _whole(row[1])
    zones = metadata.get("numberofzones", 0)
    terminals = {name for _, row in rows for name in row[:2] if _integer(name) in range(zones + 1)}
    table = Table.from_rows(str(file), header, rows)
    if numbered := not LINK_ID.matches(header):
        table.columns["link_id"] = cells(map(str, range(1, len(rows) + 1)))
    return LinkTable(table, terminals=frozenset(terminals), numbered=numbered)


def read_tntp_nodes(file: InputFile) -> Table:
    metadata, header, rows = _parse(file)
    if is_header(header, (SOURCE, TARGET)) or "numberoflinks" in metadata:
        raise InputError(
            f"{file}: this TNTP file lists links, not nodes. Give the _node.tntp file."
        )
    return Table.from_rows(
        str(file), header if is_header(header, (NODE, X, Y)) else ["node", "x", "y"], rows
    )


def _whole(text: str) -> str:
    return text.partition(".")[0]


def _integer(text: str) -> int:
    return int(_whole(text)) if re.fullmatch(r"[0-9]{1,18}(\.0*)?", text) else -1


def _parse(file: InputFile) -> tuple[dict[str, int], list[str], list[Row]]:
    metadata: dict[str, int] = {}
    header: list[str] = []
    rows: list[tuple[int, str, list[str]]] = []
    for number, raw in enumerate(file.decoded(remarks=rb"~[^\r\n]*").split("\n"), start=1):
        line = raw.strip()
        fields = line.replace(":", " ").replace(";", " ").split()
        if tag := re.match(r"<([^>]*)>(.*)", line):
            metadata[header_key(tag[1])] = _integer(tag[2].strip())
        elif re.match(r"(?i)origin\s+[0-9]", line):
            raise file.error(
                number, "this is a TNTP trips file, of demand between zones. Give the net file."
            )
        elif fields and _integer(fields[0]) >= 0:
            rows.append((number, line, [_whole(fields[0]), *fields[1:]]))
        elif fields and not rows:
            names = [name.strip("~:; ") for name in line.split("\t" if "\t" in line else None)]
            if is_header(names, (SOURCE, TARGET)) or is_header(names, (NODE, X, Y)):
                header = list(dict.fromkeys(filter(None, names)))
        elif fields and not line.startswith("~"):
            raise file.error(number, f"'{fields[0][:40]}' is not a node number. Correct the row.")
    if not rows:
        raise InputError(f"{file}: found no TNTP rows. Check that it is a net, flow or node file.")
    width = max(2, *(len(fields) for *_, fields in rows))
    return (
        metadata,
        header,
        [(number, _filled(file, number, line, fields, width)) for number, line, fields in rows],
    )


def _filled(file: InputFile, number: int, line: str, fields: list[str], width: int) -> list[str]:
    """Only tabs can show which cell of a short row is blank."""
    if len(fields) < width:
        between_tabs = [
            cell.strip() for cell in line.removesuffix(";").removesuffix("\t").split("\t")
        ]
        if len(between_tabs) != width or list(filter(None, between_tabs))[1:] != fields[1:]:
            raise file.error(number, "this row has fewer fields than another. Complete it.")
        return [fields[0], *between_tabs[1:]]
    return fields
