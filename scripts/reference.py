"""Writes docs/api.md from the public names' docstrings. Run by `make docs`."""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import edgeflow_cli as ef

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
INTRODUCTION = """\
# API reference

These are all the public names of `edgeflow_cli`. [Python](python.md) shows them at work.
`make docs` makes this page from their docstrings, in which `help` also shows an example of each.
"""
GROUPS = {
    "Jobs": "infer evaluate place decompose fair_rates Result",
    "Arrays": "Network load flowssl linegraph zerofill rrqr bisection",
    "The paper's tools": "synthetic_flow hodge spectrum sweep",
    "Errors": "EdgeflowError InputError EdgeflowWarning",
}
# A Network's other members are internal.
MEMBERS = {
    "Network": "from_edges",
    "Result": "nodes counts turns pressures means figure png save to_geodataframe",
}


def signature(name: str, member: Any) -> str:
    if not inspect.isroutine(member):
        return ""
    found = inspect.signature(member)
    plain = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    text = name + str(found.replace(parameters=plain, return_annotation=found.empty))
    text = re.sub(r"\(0\.01, 0\.02, [^)]*\)", "(0.01, 0.02, …, 0.95)", text)
    return f"```text\n{textwrap.fill(text, 96, subsequent_indent='    ')}\n```"


def paragraph(text: str) -> str:
    heading, _, body = text.partition("\n")
    if heading in ("Args:", "Attributes:"):
        entries = re.findall(r"(?ms)^    (\w+): (.*?)(?=^    \w|\Z)", body)
        return "\n".join(f"- `{name}`: {' '.join(meaning.split())}" for name, meaning in entries)
    if heading == "Returns:":
        return f"**Returns.** {textwrap.dedent(body)}"
    if text.startswith(">>>"):
        return ""
    return text.replace("    ", "> ", 1).replace("*", r"\*") if text.startswith("    ") else text


def entry(name: str, member: Any, level: int) -> list[str]:
    paragraphs = map(paragraph, (inspect.getdoc(member) or "").split("\n\n"))
    parts = [f"{'#' * level} `{name}`", signature(name, member), *paragraphs]
    for inner in MEMBERS.get(name, "").split():
        parts += entry(f"{name}.{inner}", getattr(member, inner), level + 1)
    return parts


def page() -> str:
    parts = [INTRODUCTION.strip()]
    for title, names in GROUPS.items():
        parts += [f"## {title}"]
        parts += [part for name in names.split() for part in entry(name, getattr(ef, name), 3)]
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
