"""The columns that the user names, as ROLE=HEADER."""

from collections.abc import Mapping, Sequence
from typing import Any

from edgeflow_cli.errors import InputError, suggest
from edgeflow_cli.formats import roles
from edgeflow_cli.formats.text.headers import Choices, header_key, listing, spelt
from edgeflow_cli.formats.text.table import Table

_SEVERAL = "time", "ignore", "register"  # roles that may take A+B


def column_choices(given: Any) -> dict[str, tuple[str, ...]]:
    """
    >>> column_choices(["link_id=Tag", "time=Date+Hour"])
    {'linkid': ('Tag',), 'time': ('Date', 'Hour')}
    """
    if isinstance(given, Mapping):
        given = [f"{k}={v if isinstance(v, str) else '+'.join(v)}" for k, v in given.items()]
    choices: dict[str, tuple[str, ...]] = {}
    known = {
        key
        for role in roles.named()
        for key in [header_key(role.name), *" ".join(role.headers).split()]
    }
    for choice in [given] if isinstance(given, str) else given or ():
        name, _, header = (part.strip() for part in str(choice).partition("="))
        if not header:
            raise InputError(
                f"--column cannot be '{choice}'. Give ROLE=HEADER, such as link_id=Tag."
            )
        if (key := header_key(name)) not in known:
            names = (role.name for role in roles.named())
            raise InputError(f"--column knows no role '{name}'. {suggest(name, names)}")
        headers = tuple(map(str.strip, header.split("+"))) if key in _SEVERAL else (header,)
        choices[key] = choices.get(key, ()) + headers  # each file may call it something else
    return choices


def require_chosen(choices: Choices, tables: Sequence[Table]) -> None:
    headers = list(dict.fromkeys(header for table in tables for header in table.columns))
    for header in (header for chosen in choices.values() for header in chosen):
        if not spelt([header], headers):
            origins = " and ".join(dict.fromkeys(table.origin for table in tables))
            raise InputError(f"{origins}: no column '{header}'. {listing(headers)}")
