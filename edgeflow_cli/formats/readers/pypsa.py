"""A folder from PyPSA's `export_to_csv_folder`, which leaves out any column at its default."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats.readers.grid import PV, as_links, matrix
from edgeflow_cli.formats.readers.link_table import LinkTable
from edgeflow_cli.formats.text.delimited import read_delimited
from edgeflow_cli.formats.text.input_file import InputFile
from edgeflow_cli.formats.text.table import Cells, Table, cells
from edgeflow_cli.model.arrays import Floats, constant

_OHMS_A_KM, _TRANSFORMER = 0.3, 0.12  # typical of PyPSA's standard types, which it does not export


@dataclass(frozen=True)
class _Component:
    folder: InputFile
    kind: str

    @cached_property
    def table(self) -> Table:
        return self._read(self.kind) or Table.from_rows(str(self.folder), ["name"], [])

    def _read(self, name: str) -> Table | None:
        file = replace(self.folder, path=self.folder.path / f"{name}.csv")
        return read_delimited(file, file.text, []) if file.path.is_file() else None

    def names(self, header: str) -> Cells:
        if len(self.table) and header not in self.table.columns:
            raise InputError(f"{self.table.origin}: has no column '{header}'. Export it again.")
        return self.table.names(header) if len(self.table) else cells([])

    def words(self, header: str) -> Cells:
        return cells(map(str.lower, self.table.columns.get(header, constant("", len(self.table)))))

    def numbers(self, header: str, default: Floats | float = 0.0) -> Floats:
        """The mean over the snapshots, where it varies."""
        values = np.full(len(self.table), np.nan)
        if header in self.table.columns:
            values = self.table.numbers(header, lambda _: None)
        if varying := self._read(f"{self.kind}-{header}"):
            for row, name in enumerate(self.names("name")):
                if name in varying.columns:
                    values[row] = pd.Series(varying.numbers(name)).mean()
        return np.where(np.isnan(values), default, values)

    def size(self, header: str) -> Floats:
        return np.maximum(self.numbers(header), self.numbers(f"{header}_opt"))

    def power(self, solved: str = "p") -> Floats:
        return self.numbers(solved, self.numbers("p_set")) * self.active

    @property
    def active(self) -> Floats:
        return 1.0 * ~np.isin(self.words("active"), ["false", "0"])


def read_pypsa(folder: InputFile) -> LinkTable:
    """Lines and transformers, in per unit of 1 MVA. The model is of the snapshots' mean."""
    buses, loads, links = (_Component(folder, kind) for kind in ("buses", "loads", "links"))
    names, origin = buses.names("name"), str(folder)

    def at_buses(part: _Component, header: str) -> np.ndarray:
        index = {name: row for row, name in enumerate(names)}
        for row, name in enumerate(part.names(header)):
            if name not in index:
                raise part.table.error(row, f"the bus '{name}' is not in buses.csv. Add it there.")
        return np.array([index[name] for name in part.names(header)], dtype=int)

    demand = np.bincount(at_buses(loads, "bus"), loads.power(), len(names))
    parts = [_Component(folder, kind) for kind in ("generators", "storage_units")]
    plants = pd.concat(
        pd.DataFrame(
            {
                "bus": names[at_buses(part, "bus")],
                "pg": part.power(),
                "pmax": part.size("p_nom"),
                "free": part.size("p_nom") * part.numbers("p_max_pu", 1.0) * part.active,
                "slack": part.words("control") == "slack",
            }
        )
        for part in parts
    )
    if not plants["pg"].any() and plants["free"].sum() > 0:
        warn(f"{folder}: holds no dispatch, so the plants share the load by what they can give.")
        plants["pg"] = plants["free"] * demand.sum() / plants["free"].sum()
    slack = plants["bus"][plants["slack"] | (np.arange(len(plants)) == 0) & ~plants["slack"].any()]

    lines = _Component(folder, "lines")
    branches = pd.concat(
        [
            _branches(lines, buses.numbers("v_nom", 1.0)[at_buses(lines, "bus0")] ** 2),
            _branches(
                transformers := _Component(folder, "transformers"), transformers.numbers("s_nom")
            ),
        ]
    )
    if branches["link_id"].duplicated().any():
        branches["link_id"] = [*lines.names("name"), *("transformer " + transformers.names("name"))]
    direct = {"source": links.names("bus0"), "target": links.names("bus1"), "pf": links.power("p0")}
    found = as_links(
        matrix(origin, "branch", dict(branches.items())),
        matrix(
            origin,
            "bus",
            {"bus": names, "pd": demand, "type": np.where(np.isin(names, slack), PV, 1)},
        ),
        matrix(origin, "gen", dict(plants.items())),
        matrix(origin, "dcline", direct | {"loss1": 1 - links.numbers("efficiency", 1.0)}),
        1.0,
    )
    places = {"node": names, "lon": buses.numbers("x"), "lat": buses.numbers("y")}
    nodes = replace(buses.table, columns=places, typed=True)
    return replace(found, nodes=nodes if places["lon"].any() else None)


def _branches(part: _Component, base: Floats) -> pd.DataFrame:
    """`base` turns its own impedances into per unit of 1 MVA."""
    reactance, parallel = part.numbers("x"), part.numbers("num_parallel", 1.0)
    if (typed := (reactance == 0) & (part.words("type") != "")).any():
        warn(
            f"{part.table.place(typed.argmax())}: has a type and no x, so a typical reactance is "
            f"used ({typed.sum():,} in all). Call `calculate_dependent_values` before exporting."
        )
        typical = _OHMS_A_KM * part.numbers("length") if part.kind == "lines" else _TRANSFORMER
        reactance = np.where(typed, typical / np.maximum(parallel, 1e-9), reactance)
    base = np.where(base > 0, base, 1)
    return pd.DataFrame(
        {
            "source": part.names("bus0"),
            "target": part.names("bus1"),
            "resistance": part.numbers("r") / base,
            "reactance": reactance / base,
            "rate_a": part.size("s_nom"),
            "tap": part.numbers("tap_ratio", 1.0),
            "shift": part.numbers("phase_shift"),
            "status": part.active,
            "link_id": part.names("name"),
        }
    )
