"""YAML as plain lists, mappings and strings, within limits.

Scalars stay text, so that `1e-3`, `010` and `no` mean what their key's type says they mean.
"""

from typing import Any

import yaml

from edgeflow_cli.errors import InputError
from edgeflow_cli.formats import limits
from edgeflow_cli.formats.text.input_file import InputFile


def read_yaml(file: InputFile) -> tuple[Any, dict[tuple[Any, ...], int]]:
    """The document, with keys in lower case, and the line of each path of keys."""
    limits.enforce(str(file), len(file.content), limits.YAML_BYTES, "bytes of YAML")
    text = file.decoded(remarks=rb"#[^\r\n]*").replace("\u00a0", " ").expandtabs(4)
    try:
        _check_limits(file, text)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise file.error(line, f"not valid YAML: {error.problem}. Correct that line.") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(f"{file}: holds characters that YAML forbids. Remove them.") from None
    lines: dict[tuple[Any, ...], int] = {}

    def build(node: yaml.Node, path: tuple[Any, ...]) -> Any:
        lines.setdefault(path, node.start_mark.line + 1)
        limits.enforce(str(file), len(lines), limits.YAML_VALUES, "values, aliases expanded")
        limits.enforce(str(file), len(path), limits.YAML_DEPTH, "levels of nesting")
        if isinstance(node, yaml.ScalarNode):
            return node.value.strip()
        if isinstance(node, yaml.SequenceNode):
            return [build(item, (*path, index)) for index, item in enumerate(node.value)]
        mapping = {}
        for key_node, value in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise file.error(line, "a key must be a plain word. Correct that line.")
            key = key_node.value.strip().lower()
            if key in mapping:
                raise file.error(line, f"'{key}' is given twice. Remove one.")
            lines[(*path, key)] = line
            mapping[key] = build(value, (*path, key))
        return mapping

    return (None if root is None else build(root, ())), lines


def _check_limits(file: InputFile, text: str) -> None:
    """Scan the events first: composing a deep document would overflow the stack."""
    depth = aliases = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        aliases += isinstance(event, yaml.AliasEvent)
        limits.enforce(str(file), depth, limits.YAML_DEPTH, "levels of nesting")
        limits.enforce(str(file), aliases, limits.YAML_ALIASES, "aliases")
