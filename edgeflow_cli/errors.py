"""The errors and the warning that edgeflow raises on purpose."""

import difflib
import inspect
import re
import shlex
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# A flag, and its value where a message suggests one. A quote before it marks the user's own text.
_FLAG = re.compile(
    r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?: (point|comma|none|sum|mean|region|dmy|mdy|\d+%?)(?!\w))?"
)
_WITH_TEXT = re.compile(
    r'(?<![^\s(])--(column(?= "?\w+=)|missing(?==| "|\s\S+=)|step(?= \d))'
    r'[ =](?:"([^"]+)"|(\S*[^\s.,;]))'
)
_from_python = ContextVar("from_python", default=False)
_said: ContextVar[list[str] | None] = ContextVar("said", default=None)


class EdgeflowError(Exception):
    """A job could not be done. The message gives the cause and the remedy."""


class InputError(EdgeflowError, ValueError):
    """A file, table or setting is unusable as given."""


class ConvergenceError(EdgeflowError):
    """A solver stopped short of its tolerance, so there is no answer to report."""


class EdgeflowWarning(UserWarning):
    """The job was done, with a caveat that the user should read."""


def warn(message: str) -> None:
    """The warning points at the first line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("edgeflow_cli."):
        frame, level = frame.f_back, level + 1
    text = _as_keywords(message) if _from_python.get() else message
    if (said := _said.get()) is not None and text not in said:
        said.append(text)
    warnings.warn(text, EdgeflowWarning, stacklevel=level)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """Also lists the warnings that are given in here."""
    token = _said.set(said := list[str]())
    try:
        yield said
    finally:
        _said.reset(token)


@contextmanager
def naming_keywords() -> Iterator[None]:
    """Messages are written for the command line. In here they name the API's keywords instead."""
    token = _from_python.set(True)
    try:
        yield
    except EdgeflowError as error:
        error.args = (_as_keywords(str(error)),)
        raise
    finally:
        _from_python.reset(token)


def _as_keywords(message: str) -> str:
    """
    >>> _as_keywords("Pass --flow-column, or --decimal comma.")
    'Pass `flow_column`, or `decimal="comma"`.'
    >>> _as_keywords("Add --column time=Day+Hour, or --step 1h,sum.")
    'Add `column="time=Day+Hour"`, or `step="1h,sum"`.'
    """

    def keyword(flag: re.Match[str]) -> str:
        name = flag[1].replace("-", "_").replace("lambda", "regularization")
        value = flag[2] and (flag[2] if flag[2].isdigit() else f'"{flag[2]}"')
        return f"`{name}={value}`" if value else f"`{name}`"

    message = _WITH_TEXT.sub(
        lambda flag: f'`{flag[1].replace("-", "_")}="{flag[2] or flag[3]}"`', message
    )

    return re.sub(
        r"`edgeflow (infer|place|evaluate|decompose)`", r"`\1`", _FLAG.sub(keyword, message)
    )


def quoted(argument: str) -> str:
    """As it must be typed in a shell.

    >>> quoted("time=Date+Hour"), quoted("Report Date")
    ('time=Date+Hour', '"Report Date"')
    """
    plain = re.fullmatch(r"[\w=+:.,/-]+", argument)
    return (
        argument
        if plain
        else shlex.quote(argument)
        if re.search('["$`!\\\\]', argument)
        else f'"{argument}"'
    )


def suggest(given: object, choices: Iterable[str]) -> str:
    """The end of a message about a bad name: the nearest choice, then all of them."""
    names = list(choices)
    near = difflib.get_close_matches(str(given).lower(), names, n=1)
    return (f"Did you mean '{near[0]}'? " if near else "") + f"Choose from: {', '.join(names)}."


def require_choice(kind: str, given: str, choices: Iterable[str]) -> str:
    """`given` in its canonical spelling, if it is one of `choices`."""
    name = str(given).strip().lower()
    if name not in choices:
        raise InputError(f"unknown {kind} '{given}'. {suggest(given, choices)}")
    return name


def plural(count: int, noun: str) -> str:
    """
    >>> plural(1, "link"), plural(1200, "currency")
    ('1 link', '1,200 currencies')
    """
    many = re.sub("(?<=ch)$|(?<=s)$", "e", re.sub("(?<=[^aeiou])y$", "ie", noun)) + "s"
    return f"{count:,} {noun if count == 1 else many}"


def counted(summary: Mapping[str, Any], **nouns: str) -> str:
    """
    >>> counted({"nodes": 2, "edges": 1}, nodes="node", edges="link")
    '2 nodes, 1 link'
    """
    return ", ".join(plural(summary[key], noun) for key, noun in nouns.items())


def amount(value: float) -> str:
    """
    >>> amount(123210.6), amount(-2 / 3)
    ('123,211', '-0.6667')
    """
    return f"{value:,.0f}" if 9999.5 <= abs(value) < 1e15 else f"{value:.4g}"
