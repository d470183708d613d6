"""The examples in the README, the docs and every --help run as written."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
from support import ROOT, write

import edgeflow_cli
from edgeflow_cli.cli import main
from edgeflow_cli.experiments.config import Config

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = ROOT / "docs/api.md"
NEEDS_DATA = re.compile(r"(--config|fetch) (?!--|study)")


@pytest.fixture
def shell(edgeflow, request):
    """Runs a line of an example, in a folder like a clone's."""
    edgeflow("examples")
    shutil.copytree(ROOT / "results", "results", ignore=shutil.ignore_patterns("*.png"))

    def run(line):
        program, *words = shlex.split(line, comments=True)
        if program == "printf":
            write(words[2], words[0].replace("\\n", "\n"))
        elif program == "make":
            assert f"\n{words[0]}:" in (ROOT / "Makefile").read_text()
        elif words[0] == "reproduce":  # minutes long, so .ci/run runs it
            main.commands["reproduce"].make_context("reproduce", words[1:])
        else:
            if NEEDS_DATA.search(line):
                request.getfixturevalue("papers_data")
            edgeflow(*words)

    return run


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    text = page.read_text(encoding="utf-8")
    for link, anchor in re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', text):
        target = page.parent / link if link else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), f"{link}#{anchor}"


def test_the_reference_is_that_of_the_docstrings():
    """Their examples run as doctests."""
    text = REFERENCE.read_text(encoding="utf-8")
    assert text == runpy.run_path(ROOT / "scripts/reference.py")["page"](), "run `make docs`"
    assert sorted(re.findall(r"(?m)^### `(\w+)`", text)) == edgeflow_cli.__all__


@pytest.mark.parametrize("page", sorted(set(PAGES) - {REFERENCE}), ids=lambda page: page.name)
def test_a_page(page, shell, request):
    text = page.read_text(encoding="utf-8")
    for language, code in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text):
        if language == "sh":
            for line in code.splitlines():
                shell(line)
        elif language == "python" and (named := re.match(r"# (\w+\.py)\n", code)):
            write(named[1], code)
        elif language == "python":
            if re.search(r'load\("\w+"', code):
                request.getfixturevalue("papers_data")
            exec(code, {})
        elif language == "yaml":
            shell(f"edgeflow ssl --config {write('study.yaml', code)}")
        else:
            assert any(
                path.read_text().startswith(code) for path in Path("data/examples").iterdir()
            )


@pytest.mark.parametrize("command", ["", *main.commands])
def test_help_has_an_example_that_runs(command, edgeflow, shell):
    examples = edgeflow(*command.split(), "--help").stdout.partition("Example:\n")[2].splitlines()
    assert examples
    for line in examples:
        shell(line)


def test_the_manual_names_every_command_and_key():
    commands = (ROOT / "docs/commands.md").read_text("utf-8")
    keys = [field.alias or name for name, field in Config.model_fields.items()]
    assert [name for name in [*main.commands, *keys] if f"`{name}" not in commands] == []
