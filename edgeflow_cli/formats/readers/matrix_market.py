"""Matrix Market coordinate files: entry (i, j) is an edge from node i to node j."""

from edgeflow_cli.errors import plural
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.delimited import Row, split_rows
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.numbers import parse
from edgeflow_cli.formats.text.table import Table

_FIELDS = {"pattern": 2, "real": 3, "double": 3, "integer": 3}  # values on a row
_SYMMETRIES = "general", "symmetric", "skew-symmetric"


def read_matrix_market(file: InputFile) -> LinkTable:
    """Values are flows, except in a symmetric matrix: they have no direction, so are weights."""
    text = file.text
    *banner, field, symmetry = ["", "", *text.lstrip().partition("\n")[0].lower().split()]
    if banner[2:] != ["%%matrixmarket", "matrix", "coordinate"] or not (
        field in _FIELDS and symmetry in _SYMMETRIES
    ):
        raise file.error(
            1,
            "expected '%%MatrixMarket matrix coordinate', then real, integer or pattern, then "
            "general, symmetric or skew-symmetric. Save it as a sparse, real matrix.",
        )
    rows = split_rows(file, text, " ", comments=("%",))
    line, shape = next(rows, (1, []))
    if len(shape) != 3 or not all(map(_is_count, shape)) or shape[0] != shape[1]:
        raise file.error(line, "expected 'n n entries'. Give a square adjacency matrix.")
    limits.enforce(str(file), int(shape[2]), limits.EDGES, "edges")
    entries = list(rows)
    if len(entries) != int(shape[2]):
        raise file.error(
            line,
            f"announces {plural(int(shape[2]), 'entry')}, but has {len(entries):,}. "
            "Copy the file again.",
        )
    for line, row in entries:
        in_range = all(_is_count(index) and 1 <= int(index) <= int(shape[0]) for index in row[:2])
        if len(row) != _FIELDS[field] or not in_range:
            raise file.error(line, f"not a {field} entry of this matrix. Correct the row.")
    entries = [(line, [*(str(int(end)) for end in row[:2]), *row[2:]]) for line, row in entries]
    entries = [(line, row) for line, row in entries if row[0] != row[1]]
    if twice := field != "pattern" and _is_skew(entries):  # each flow is there twice
        entries = [(line, row) for line, row in entries if int(row[0]) < int(row[1])]
    header = ["source", "target", "weight" if symmetry == "symmetric" else "flow"]
    table = Table.from_rows(str(file), header[: _FIELDS[field]], entries)
    return LinkTable(
        table, undirected=symmetry == "symmetric", signed=twice or symmetry == "skew-symmetric"
    )


def _is_count(text: str) -> bool:
    return text.isascii() and text.isdigit() and len(text) < 19


def _is_skew(entries: list[Row]) -> bool:
    values = {(i, j): parse(value) or 0.0 for _, (i, j, value) in entries}
    return any(values.values()) and all(
        values.get((j, i)) == -value for (i, j), value in values.items()
    )
