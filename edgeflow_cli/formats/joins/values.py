"""A column of readings, without the cells that only say that there is none."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.text import numbers
from edgeflow_cli.formats.text.excel import UNCALCULATED
from edgeflow_cli.formats.text.headers import bare, header_key, spelt
from edgeflow_cli.formats.text.table import Table, cell_text, cells
from edgeflow_cli.model.arrays import Floats, Ints, Mask
from edgeflow_cli.model.places import Places

_BAD = re.compile(
    "(?<![a-z])(bad|invalid|fail|err|fault|missing|uncertain|questionable|suspect|poor|reject"
    "|offline|stale|timeout|no ?data|not ?(valid|good|ok))"
)
_GOOD = re.compile("good.*|ok|valid|normal|approved|provisional|verified|observed|[ap]|")
_OPC_GOOD = 192  # and up to 219; anything lower is bad or uncertain
_NINES = [10.0**digits - 1 for digits in range(4, 11)] + [999.9, 9999.9, 9999.99, 99999.9]
_NINES += [6999, 7999, 8888]  # data loggers'
_LIMITS = [2.0**bits - less for bits in (15, 16, 31, 32) for less in (0, 1)]
_FAR, _HUGE = 5, 1e20  # times a sensor's other readings; and too large for any reading


def readings_in(
    table: Table, header: str, nonnegative: bool = False, sensor: Ints | None = None
) -> Floats:
    """`sensor` numbers the rows, if they are a series."""
    values = gapped(table, [header], sensor is not None)[:, 0]
    values = without_codes(table, values, nonnegative, sensor)
    check_volumes(table.places, values * nonnegative)
    return values


def check_volumes(place: Places, values: Floats) -> None:
    if (negative := values < 0).any():
        raise InputError(
            f"{place.of(negative.argmax())}: a flow of {values[negative][0]:g} is no one-way "
            f"volume. Correct it, or add --missing={values[negative][0]:g} if it means no reading. "
            "If flows have a sign, drop --nonnegative."
        )


def gapped(table: Table, headers: list[str], series: bool) -> Floats:
    """Rows × headers, blank where a code of --missing, a status word or a flag says so."""
    said: dict[str, list[str]] = {"word": [], "flag": [], "other": []}
    flags, chosen = _flags(table, headers), _chosen_rows(table)
    grid = np.empty((len(table), len(headers)), order="F")
    for index, header in enumerate(headers):
        bad = chosen.copy()
        for flag in flags.get(header, []) + flags.get("", []):
            bad |= (rows := _bad_rows(table, flag))
            said["flag"] += [
                f"{table.place(row)}: '{flag}' says {cell_text(table.columns[flag][row])!r}"
                for row in np.flatnonzero(rows)[:1]
            ] * int(rows.sum())
        grid[:, index] = _numbers(table, header, bad, series, said)
    for kind in "word", "flag":
        if said[kind]:
            warn(f"{said[kind][0]}, so this reading is a gap ({len(said[kind]):,} in all).")
    for remark in said["other"][:1]:
        warn(remark)
    codes = [numbers.parse(code) for code in table.missing]
    return np.where(np.isin(grid, [c for c in codes if c is not None]), np.nan, grid)


def without_codes(
    table: Table, values: Floats, volumes: bool | Mask, sensor: Ints | None
) -> Floats:
    """Blanks the likes of −9999, where its sensor's other readings show that it is no value."""
    size = np.abs(values)
    usual = (
        np.isin(size, _NINES + _LIMITS) | (size >= _HUGE) | np.isin(values, [-1, -99, -999, -99.9])
    )
    if sensor is not None and (low := (values < -100) & ~usual).any():
        # So is a sensor's only negative value, if it is larger than all that it reads.
        rest = pd.Series(np.where(usual | (values == values[low].min()), np.nan, values))
        of = rest.groupby(sensor).transform
        usual |= low & ((of("min") >= 0) & (size > 2 * of("max")) & (of("count") > 5)).to_numpy()
    if not usual.any() or "none" in map(str.lower, table.missing):
        return values
    others = pd.Series(np.where(usual, np.nan, values))
    own = others.groupby(np.zeros(len(values)) if sensor is None else sensor).transform
    least, typical = own("min").fillna(others.min()), own("median").fillna(others.dropna().median())
    largest = np.fmax(own("max").fillna(others.max()), -least)
    # A series that never turns round does not do so by just 1.
    series = sensor is not None
    against = ((least >= 0) | volumes) & ((size > 100) | series & (volumes | (typical >= 10)))
    far = (size > _FAR * largest) & (size > 100) & ((size < _HUGE) | (size > 1e10 * largest))
    if not (coded := usual & (far | (values < 0) & against).to_numpy()).any():
        return values
    warn(
        f"{table.place(coded.argmax())}: {values[coded][0]:.10g} is taken as a code for no reading "
        f"({coded.sum():,} in all). If it is a value, add --missing none."
    )
    return np.where(coded, np.nan, values)


def is_flag(header: str) -> bool:
    return bool(roles.QUALITY.matches([header])) or bool(re.search(r"\d_cd$", header))


def _numbers(
    table: Table, header: str, bad: Mask, series: bool, said: dict[str, list[str]]
) -> Floats:
    column = table.columns[header]
    if column.dtype != object:
        return np.where(bad, np.nan, table.numbers(header))
    codes = {code.casefold() for code in table.missing}
    if not codes and not bad.any() and (plain := table.plain_numbers(header)) is not None:
        return plain
    code, written = pd.factorize(column, use_na_sentinel=False)
    texts = cells(map(cell_text, written))
    coded = np.array([text.casefold() in codes for text in texts], dtype=bool)
    words = np.array([series and _is_word(text) for text in texts], dtype=bool) & ~coded
    if len(rows := np.flatnonzero(words[code] & ~bad)):
        first = f"{table.place(rows[0])}: '{header}' says {texts[code[rows[0]]][:40]!r}"
        said["word"] += [first] * len(rows)
    kept = np.where(bad | (coded | words)[code], "", column)
    try:
        return replace(table, columns=table.columns | {header: kept}).numbers(
            header, said["other"].append
        )
    except InputError as error:
        remedy = "Correct it, or list it in --missing."
        raise InputError(str(error).replace("Correct it, or leave it blank.", remedy)) from None


def _is_word(cell: str) -> bool:
    plain = cell == "#DIV/0!" or not any(map(str.isdigit, cell))
    return bool(cell) and plain and cell != UNCALCULATED


def _flags(table: Table, headers: list[str]) -> dict[str, list[str]]:
    """The columns of quality for each header, as `L1_status` is; under "", those for all."""
    keys, found = {header_key(h): h for h in headers}, dict[str, list[str]]()
    for flag in (h for h in table.columns if is_flag(h) and h not in headers):
        key = header_key(flag)
        stems = [key[:n] for n in range(len(key), 0, -1)] + [key[n:] for n in range(len(key))]
        owner = next((keys[stem] for stem in stems if stem in keys), "")
        named = any(
            h != flag and len(bare(h)) > 1 and flag.startswith(bare(h)) for h in table.columns
        )
        if owner or not named:  # else it is of some other column, such as a speed
            found.setdefault(owner, []).append(flag)
    return found


def _bad_rows(table: Table, flag: str) -> Mask:
    """A flag counts as used only if every one of its values is understood."""
    code, written = pd.factorize(table.columns[flag], use_na_sentinel=False)
    words, key = [cell_text(word).casefold() for word in written], header_key(flag)
    named = {text.casefold() for text in table.missing if not numbers.is_number(text)}
    good, bad = {word for word in words if _GOOD.fullmatch(word)}, named & set(words)
    bad |= {word for word in words if _BAD.search(word.replace("_", " "))}
    yes, no = {"true", "yes", "y", "1"}, {"false", "no", "n", "0"}
    if re.fullmatch("(is)?(valid|good|bad|error|invalid|questionable)(ity|flag)?", key):
        right, wrong = (no, yes) if re.search("bad|error|invalid|quest", key) else (yes, no)
        good, bad = good | right, bad | wrong
    elif str(_OPC_GOOD) in words:
        good |= set(map(str, range(_OPC_GOOD, 220)))
        bad |= set(map(str, range(_OPC_GOOD)))
    if set(words) <= good | bad:
        table.note("quality", flag)
    return np.array([word in bad for word in words], dtype=bool)[code]


def _chosen_rows(table: Table) -> Mask:
    """Those that a code of the form HEADER=VALUE picks out."""
    rows = np.zeros(len(table), dtype=bool)
    for name, _, value in (code.partition("=") for code in table.missing if "=" in code):
        for header in spelt([name.strip()], table.columns):
            table.note("quality", header)
            rows |= (
                pd.Series(table.text(header)).str.casefold().eq(value.strip().casefold()).to_numpy()
            )
    return rows
