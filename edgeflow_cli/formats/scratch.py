"""A temporary folder, for libraries that work only on files."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from edgeflow_cli.errors import EdgeflowError


@contextmanager
def scratch(*failures: type[Exception]) -> Iterator[Path]:
    """`failures` are a library's own errors for a failed write."""
    errors: tuple[type[Exception], ...] = (OSError, *failures)
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            yield Path(folder)
    except errors as error:
        cause = getattr(error, "strerror", None) or "it may be full"
        raise EdgeflowError(
            f"a temporary file: cannot write it ({cause}). Free some space, or set TMPDIR to a "
            "folder that has room."
        ) from None
