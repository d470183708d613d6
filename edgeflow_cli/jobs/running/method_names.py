"""The methods that a flag or keyword asks for: ours by name, or the user's own functions."""

import os
import re
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from functools import cache, cached_property, reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from edgeflow_cli.errors import InputError, require_choice
from edgeflow_cli.methods.own_function import OwnFunction, described, line_within
from edgeflow_cli.methods.registry import Method
from edgeflow_cli.process import Shared

Given = str | Callable[..., Any]
Several = Given | Iterable[Given] | Mapping[str, Callable[..., Any]]


def names_code(name: str) -> bool:
    return ":" in name


def choose(kind: str, given: Given, ours: Collection[str]) -> Method:
    if callable(given):
        inner = getattr(given, "func", given)
        return OwnFunction(getattr(inner, "__name__", type(inner).__name__), given)
    if names_code(str(given)):
        return OwnFunction(given.strip(), _Imported(given.strip()))
    return require_choice(kind, given, ours)


def choose_several(kind: str, given: Several | None, ours: Collection[str]) -> list[Method]:
    """Each once. A mapping names its functions, and namesakes are numbered."""
    if isinstance(given, Mapping):
        chosen = (choose(kind, function, ours) for function in given.values())
        pairs = zip(map(str, given), chosen, strict=True)
        return [one if isinstance(one, str) else replace(one, name=name) for name, one in pairs]
    items = [given] if callable(given) else listed(given)
    distinct = {item.strip() if isinstance(item, str) else id(item): item for item in items}
    methods = list(dict.fromkeys(choose(kind, item, ours) for item in distinct.values()))
    taken = {method for method in methods if isinstance(method, str)}
    for index, method in enumerate(methods):
        if not isinstance(method, str):
            options = [method.name, *(f"{method} {n + 2}" for n in range(len(methods)))]
            methods[index] = replace(method, name=next(n for n in options if n not in taken))
            taken.add(str(methods[index]))
    return methods


def listed(given: str | Iterable[Any] | None) -> list[Any]:
    """The items of a comma list, or of any other."""
    if isinstance(given, str):
        return [name.strip() for name in given.split(",") if name.strip()]
    return [] if given is None else list(given)


_printing_aside = Shared(lambda: redirect_stdout(sys.stderr))  # the output may be the CSV


@contextmanager
def _importing_from(folder: Path, last: bool = False) -> Iterator[None]:
    sys.path.insert(len(sys.path) * last, str(folder))
    try:
        yield
    finally:
        places = [index for index, path in enumerate(sys.path) if path == str(folder)]
        del sys.path[places[-last]]


class _Imported:
    """`module:function`, looked for first in the working folder.

    It pickles with the module's source, so a worker on another machine needs no copy of the file.
    """

    def __init__(self, name: str) -> None:
        if not (parts := re.fullmatch(r"([\w.-]+?)(?:\.py)?:([\w.]+)", name)):
            raise InputError(
                f"'{name}' is not module:function. For `fill` in mine.py, write mine:fill."
            )
        self.name, (self.module, self.member) = name, parts.groups()
        self.folder = Path.cwd()
        path = self.folder.joinpath(*self.module.split(".")).with_suffix(".py")
        self.file = os.path.relpath(path)
        self.source = path.read_bytes() if path.is_file() else None
        if not callable(self.func):
            raise InputError(f"{name} is no function. Name one that takes a network and a flow.")

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "func"}

    def __call__(self, *arguments: Any) -> Any:
        with _printing_aside, _importing_from(self.folder, last=True):
            return self.func(*arguments)

    @cached_property
    def func(self) -> Any:
        try:
            with _printing_aside, _importing_from(self.folder):
                module = _load(self.module, self.folder, self.file, self.source)
        except (Exception, SystemExit) as error:
            missing = isinstance(error, ModuleNotFoundError) and self.source is None
            if missing and f"{self.module}.".startswith(f"{getattr(error, 'name', '')}."):
                raise InputError(
                    f"{self.name}: there is no {self.file} in the working folder, and no such "
                    "module is installed. Check the name, or run from the file's folder."
                ) from None
            line = line_within(self.file, error) or getattr(error, "lineno", None)
            place = f"{self.file}, line {line}" if line else self.module
            raise InputError(f"{place}: loading {self.name} raised {described(error)}.") from error
        try:
            return reduce(getattr, self.member.split("."), module)
        except AttributeError:
            offered = [key for key, value in vars(module).items() if callable(value)]
            raise InputError(
                f"{self.name}: {self.module} has no '{self.member}'. It has: "
                f"{', '.join(offered[:30]) or 'no function'}."
            ) from None


@cache
def _load(name: str, folder: Path, file: str, source: bytes | None) -> ModuleType:
    if source is None:
        return import_module(name)
    # Under a name of its own, so that a file called random.py shadows nothing.
    module = sys.modules[f"_own_{name}"] = ModuleType(f"_own_{name}")
    module.__file__, module.__package__ = str(folder / file), name.rpartition(".")[0]
    exec(compile(source, file, "exec", dont_inherit=True), vars(module))
    return module
