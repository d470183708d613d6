"""Finds a column by what its header means, however it is spelt."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

from edgeflow_cli.errors import InputError

_LISTED = 60  # headers in a message
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")


def header_key(name: str) -> str:
    """A header without its case, spacing or unit.

    >>> header_key("From Node"), header_key("Volume (veh/h)")
    ('fromnode', 'volume')
    """
    return re.sub(r"[\W_]+", "", _UNIT.sub("", name[:200]).casefold())


@dataclass(frozen=True)
class Role:
    """What a column is for, and the headers that usually mean it: surest first, in groups."""

    meaning: str
    headers: tuple[str, ...]  # each a space-separated group of equally likely keys
    flag: str | None = None
    vague: str = ""  # keys to try last
    chosen: str | None = None  # the header that the user gave instead
    lenient: bool = False  # fall back on the usual headers if the chosen one is absent

    def named(self, header: str | None, lenient: bool = False) -> "Role":
        return replace(self, chosen=header, lenient=lenient)

    def matches(self, headers: Iterable[str]) -> list[str]:
        headers = list(headers)
        if self.chosen in headers:
            return [self.chosen]
        groups = (*self.headers, self.vague)
        if self.chosen is not None:
            groups = (header_key(self.chosen), *(groups if self.lenient else ()))
        keys = [header_key(header) for header in headers]
        for group in groups:
            if found := [h for h, key in zip(headers, keys, strict=True) if key in group.split()]:
                return found
        return []

    def is_vague(self, header: str) -> bool:
        """Whether this header could as well be a node's name."""
        return self.chosen is None and header_key(header) in self.vague.split()

    @property
    def remedy(self) -> str:
        rename = f"Name it '{(self.headers or [self.meaning])[0].split()[0]}'"
        return f"{rename} or pass {self.flag}." if self.flag else f"{rename}."

    def find(self, headers: Iterable[str], origin: str) -> str | None:
        """The one header that plays this role, if any."""
        found = self.matches(headers)
        if len(found) > 1:
            raise InputError(
                f"{origin}: both '{found[0]}' and '{found[1]}' could be the "
                f"{self.meaning} column. Choose one. {self.remedy}"
            )
        if not found and self.chosen is not None and not self.lenient:
            raise InputError(f"{origin}: no column '{self.chosen}'. {listing(headers)}")
        return found[0] if found else None

    def require(self, headers: Iterable[str], origin: str) -> str:
        header = self.find(headers, origin)
        if header is None:
            raise InputError(
                f"{origin}: found no {self.meaning} column. {listing(headers)} {self.remedy}"
            )
        return header


def chosen(header: str) -> Role:
    """The role of a column that the user has named."""
    return Role(header, (), chosen=header)


def listing(headers: Iterable[str]) -> str:
    names = list(headers)
    rest = f" and {len(names) - _LISTED:,} more" * (len(names) > _LISTED)
    return f"The columns to choose from are: {', '.join(names[:_LISTED]) or 'none'}{rest}."
