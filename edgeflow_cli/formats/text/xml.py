"""XML as a stream of elements. A document type is refused, so no entity is ever expanded."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from xml.parsers import expat

from edgeflow_cli.formats import limits
from edgeflow_cli.formats.text.input_file import InputFile

_CHUNK = 1 << 20
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["']([\w.-]{1,40})""")


@dataclass(slots=True)
class Element:
    tag: str  # without its namespace's prefix
    attributes: dict[str, str]
    line: int
    children: list["Element"] = field(default_factory=list)
    text: str = ""

    def within(self, tag: str) -> list["Element"]:
        return [child for child in self.children if child.tag == tag]


def root_tag(file: InputFile) -> str | None:
    """The name of the outermost element, if the file starts as XML does."""
    start = file.content[: 1 << 16].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    if not re.match(rb"<[?!]|<[\w:.-]+(?:\s+[\w:.-]+\s*=|\s*/?>)", start):
        return None
    found = re.search(
        rb"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.sub(rb"(?s)<!--.*?(?:-->|\Z)", b"", start)
    )
    return found[1].decode() if found else ""


def elements(file: InputFile, *tags: str, opening: str = "") -> Iterator[Element]:
    """Each outermost element with one of these tags, with all that it holds.

    Those with the `opening` tag come as they open, with nothing inside.
    """
    parser, finished = expat.ParserCreate("utf-8"), list[Element]()
    stack: list[Element | None] = [None]

    def start(name: str, attributes: dict[str, str]) -> None:
        limits.enforce(str(file), len(stack), limits.XML_DEPTH, "levels of nesting")
        tag, parent = name.rpartition(":")[2], stack[-1]
        wanted = parent or tag in tags
        stack.append(
            element := Element(tag, attributes, parser.CurrentLineNumber) if wanted else None
        )
        if parent and element:
            parent.children.append(element)
        elif tag == opening:
            finished.append(Element(tag, attributes, parser.CurrentLineNumber))

    def end(_: str) -> None:
        if (element := stack.pop()) and not stack[-1]:
            finished.append(element)

    def characters(text: str) -> None:
        if stack[-1] and not stack[-1].children:
            stack[-1].text += text

    def document_type(_: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            raise file.error(
                parser.CurrentLineNumber,
                "this DOCTYPE can define entities, which are never expanded. Remove it, and write "
                "their values out.",
            )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = characters, document_type
    parser.buffer_text = True
    data = _text(file).lstrip().encode(errors="replace")
    try:
        for offset in range(0, len(data) + 1, _CHUNK):
            parser.Parse(data[offset : offset + _CHUNK], offset + _CHUNK > len(data))
            yield from finished
            finished.clear()
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise file.error(
            error.lineno, f"not valid XML ({cause}). Correct it, or copy the file again."
        ) from None


def _text(file: InputFile) -> str:
    declared = _DECLARED.match(file.content)
    if declared and not declared[1].lower().startswith(b"utf") and not file.encoding:
        return replace(file, encoding=declared[1].decode()).text
    return file.decoded(remarks=rb"(?s)<!--.*?-->")
