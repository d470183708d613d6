"""Prints the real matrices and the words of the .mat file on standard input, as MATLAB code.

It has a process of its own, because a damaged file can crash SciPy's reader.
"""

import io
import re
import sys
from typing import Any

import numpy as np
from scipy.io import loadmat


def as_code(saved: dict[str, Any]) -> str:
    """Whether or not a struct holds them."""
    lines = []
    for name, value in saved.items():
        fields = value.dtype.names if isinstance(value, np.ndarray) and value.size == 1 else None
        for key, part in (
            {f: value[f].item() for f in fields}.items() if fields else [(name, value)]
        ):
            if not isinstance(part, np.ndarray) or not re.fullmatch(r"\w+", key):
                continue
            if part.size == 1 and part.dtype.kind in "Ufiu":
                lines.append(f"{key} = {part.item()!r};")
            elif part.ndim == 2 and part.dtype.kind in "fiuc":
                rows = (" ".join(map(repr, row)) for row in part.real.tolist())
                lines.append(f"{key} = [{';'.join(rows)}];")
    return "\n".join(lines)


if __name__ == "__main__":
    sys.stdout.buffer.write(as_code(loadmat(io.BytesIO(sys.stdin.buffer.read()))).encode())
