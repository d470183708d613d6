"""Finds a column by what its header means, however it is spelt."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from edgeflow_cli.errors import InputError

Choices = Mapping[str, tuple[str, ...]]  # the user's headers, by the key of each role

_choices: ContextVar[Choices | None] = ContextVar("choices", default=None)
_LISTED = 60  # headers in a message
_UNIT = re.compile(r"\s*(\(.*\)|\[.*\])$")


def header_key(name: str) -> str:
    """A header without its case, spacing or unit.

    >>> header_key("From Node"), header_key("Volume (veh/h)")
    ('fromnode', 'volume')
    """
    return re.sub(r"[\W_]+", "", bare(name).casefold())


def bare(header: str) -> str:
    """Without a unit in brackets."""
    return _UNIT.sub("", header[:200])


@contextmanager
def choosing(choices: Choices) -> Iterator[None]:
    """In here, these headers play their roles in any table that has them, before the usual ones."""
    token = _choices.set({**(_choices.get() or {}), **choices})
    try:
        yield
    finally:
        _choices.reset(token)


def spelt(wanted: Iterable[str], headers: Iterable[str]) -> list[str]:
    """For each of the `wanted`, the header that is spelt so, or else those that are spelt alike."""
    names = list(headers)
    return [
        header
        for name in wanted
        for header in (
            [name]
            if name in names
            else [h for h in names if header_key(h) == header_key(name) != ""]
        )
    ]


@dataclass(frozen=True)
class Role:
    """What a column is for, and the headers that usually mean it: surest first, in groups."""

    meaning: str
    headers: tuple[str, ...]  # each a space-separated group of equally likely keys
    vague: str = ""  # keys to try last
    like: str | None = None  # a pattern for keys, to try after those
    exact: str | None = None  # the only header that will do

    @property
    def name(self) -> str:
        """What `--column` calls it."""
        return self.meaning.replace(" ", "_").replace("-", "_")

    @property
    def chosen(self) -> tuple[str, ...]:
        """The headers that the user gave for it, under its name or any of its usual ones."""
        if self.exact is not None:
            return (self.exact,)
        choices = _choices.get() or {}
        keys = [header_key(self.meaning), *" ".join(self.headers).split()] if choices else []
        return next((choices[key] for key in keys if key in choices), ())

    def matches(self, headers: Iterable[str]) -> list[str]:
        headers = list(headers)
        if found := spelt(self.chosen, headers):
            return found
        keys = [header_key(header) for header in headers]
        for group in (*self.headers, self.vague):
            if found := [h for h, key in zip(headers, keys, strict=True) if key in group.split()]:
                return found
        return [
            h for h, k in zip(headers, keys, strict=True) if self.like and re.search(self.like, k)
        ]

    def is_vague(self, header: str) -> bool:
        """Whether this header could as well be a node's name."""
        return not self.chosen and header_key(header) in self.vague.split()

    @property
    def flag(self) -> str:
        own = self.name in ("source", "target", "flow", "time")
        return f"--{self.name}-column" if own else f"--column {self.name}=HEADER"

    @property
    def remedy(self) -> str:
        return f"Name it with {self.flag}."

    def find(self, headers: Iterable[str], origin: str) -> str | None:
        """The one header that plays this role, if any."""
        found = self.matches(headers)
        if len(found) > 1:
            raise InputError(
                f"{origin}: both '{found[0]}' and '{found[1]}' could be the "
                f"{self.meaning} column. Choose one with {self.flag}."
            )
        if not found and self.exact is not None:
            raise InputError(f"{origin}: no column '{self.exact}'. {listing(headers)}")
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
    return Role(header, (), exact=header)


def listing(headers: Iterable[str]) -> str:
    names = list(headers)
    rest = f" and {len(names) - _LISTED:,} more" * (len(names) > _LISTED)
    return f"The columns to choose from are: {', '.join(names[:_LISTED]) or 'none'}{rest}."
