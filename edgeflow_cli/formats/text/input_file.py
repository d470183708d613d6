"""The one place where files become bytes and bytes become text."""

import codecs
import gzip
import hashlib
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO

from edgeflow_cli.errors import InputError, warn
from edgeflow_cli.formats import limits

_MARKS = [  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CHUNK = 1 << 24


@dataclass(frozen=True)
class InputFile:
    """A file as the user named it, with whatever they said about how to read it."""

    path: Path
    encoding: str | None = None
    decimal: str | None = None  # "point" or "comma"
    sheet: str | None = None
    layer: str | None = None

    def __str__(self) -> str:
        return str(self.path)

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "")

    @property
    def name(self) -> str:
        """The file's name without its extensions."""
        return (
            Path(self.path.stem if self.path.suffix.lower() in (".gz", ".bz2") else self.path)
            .stem.removesuffix(".net")
            .removesuffix(".osm")
        )

    @property
    def suffix(self) -> str:
        return Path(self.path.name.lower().removesuffix(".gz")).suffix

    @cached_property
    def stored(self) -> bytes:
        """The bytes on disk, read once so that a pipe works too."""
        try:
            limits.enforce(str(self), self.path.stat().st_size, limits.FILE_BYTES, "bytes")
            with self.path.open("rb") as stream:
                return b"".join(self._chunks(stream, "bytes"))
        except OSError as error:
            raise InputError(
                f"{self}: cannot read it ({error.strerror}). Check the path."
            ) from None

    @property
    def digest(self) -> dict[str, str]:
        """Its path and SHA-256, for a result's provenance."""
        if self.path.is_dir():
            files = sorted(filter(Path.is_file, self.path.iterdir()))
            return {k: v for path in files for k, v in InputFile(path).digest.items()}
        own = {str(self): hashlib.sha256(self.stored).hexdigest()}
        attributes = self.path.with_suffix(".dbf") if self.suffix == ".shp" else None
        return own | (InputFile(attributes).digest if attributes and attributes.is_file() else {})

    @cached_property
    def content(self) -> bytes:
        """The bytes, unpacked if they are gzip."""
        if not self.stored.startswith(b"\x1f\x8b"):
            return self.stored
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(self.stored)) as stream:
                for _ in self._chunks(stream, "bytes after decompression"):
                    pass  # measure first, so that an oversized archive costs no memory
            return gzip.decompress(self.stored)
        except (OSError, EOFError, zlib.error):
            raise InputError(
                f"{self}: the gzip data is cut off or damaged. Copy it again."
            ) from None

    @cached_property
    def text(self) -> str:
        return self.decoded()

    def decoded(self, remarks: bytes = b"") -> str:
        """The content as composed Unicode with \\n line ends.

        `remarks` is a pattern for the parts that nobody reads, whose encoding does not matter.
        """
        text = self._decode(remarks)
        if "\0" in text:
            raise self.error(
                text.count("\n", 0, text.index("\0")) + 1,
                "this is binary data, not text. Save it as CSV or as an .xlsx workbook.",
            )
        if "\r" in text:
            text = re.sub(r"\r\r\n|\r\n?", "\n", text)
        if not text.isascii():
            text = unicodedata.normalize("NFC", re.sub("[\ufeff\u200b]", "", text))
        return text.rstrip("\x1a")  # the end-of-file mark of DOS programs

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self}, line {line}: {message}")

    def _chunks(self, stream: "IO[bytes] | gzip.GzipFile", things: str) -> Iterator[bytes]:
        size = 0
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            limits.enforce(str(self), size, limits.FILE_BYTES, things)
            yield chunk

    def _decode(self, remarks: bytes) -> str:
        data = self.content
        encoding = _marked_encoding(data) or self.encoding
        try:
            return data.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"unknown encoding '{encoding}'. Try cp1252 or utf-8.") from None
        except UnicodeError as error:
            if encoding:
                line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                raise self.error(line, f"not valid {encoding}. Save the file as UTF-8.") from None
        if remarks:
            data = re.sub(remarks, lambda part: re.sub(rb"[\x80-\xff]", b"?", part[0]), data)
        return self._decode_legacy(data)

    def _decode_legacy(self, data: bytes) -> str:
        """No file says which code page it is in, so Western is assumed aloud or not at all."""
        try:
            return data.decode("utf-8")
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
        remedy = "pass --encoding (such as cp1250, cp1251 or cp932) or save the file as UTF-8."
        # Western words have lone accents; runs of high bytes mean another script or mixed files.
        if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|\xc3[\x80-\xbf]", data):
            raise self.error(line, f"not UTF-8, and its encoding cannot be told; {remedy}")
        warn(f"{self}, line {line}: not UTF-8, so read as cp1252. If names look wrong, {remedy}")
        return data.decode("cp1252")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    start = data[:200]
    for encoding, high_bytes in ("utf-16-le", start[1::2]), ("utf-16-be", start[::2]):
        if len(start) / 4 < high_bytes.count(0) > 0.9 * start.count(0):
            return encoding
    return None
