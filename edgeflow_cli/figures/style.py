"""One look for every figure, applied without touching the caller's matplotlib settings."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure

from edgeflow_cli.process import muted, own_filters

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
INFERRED = "#E0201B"  # beside black, the paper's red differs in lightness too
BLACK, GREY, FAINT = "#111111", "#666666", "#C8C8C8"

_STYLE: dict[str, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#E8E8E8",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "text.parse_math": False,  # a name such as $x$ stays text
    "pdf.fonttype": 42,
    "svg.hashsalt": "edgeflow",
}
_drawing = threading.RLock()  # matplotlib's settings and fonts are the whole process's
_NO_DATE: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


@contextmanager
def _styled() -> Iterator[None]:
    with _drawing, own_filters, matplotlib.style.context(["default", _STYLE]):
        yield


def render(draw: Callable[..., Figure], *args: Any, kind: str = "png", dpi: int = 140) -> bytes:
    """Call `draw(*args)` in the house style and return the picture, the same bytes every time."""
    buffer = io.BytesIO()
    with _styled(), muted("Glyph .* missing"):
        draw(*args).savefig(buffer, format=kind, dpi=dpi, metadata=_NO_DATE.get(kind))
    return buffer.getvalue()


def figure_and_axes(draw: Callable[[], Figure]) -> tuple[Figure, Any]:
    with _styled():
        figure = draw()
    return figure, figure.axes[0] if len(figure.axes) == 1 else np.array(figure.axes)


def shorten(name: object, length: int = 40) -> str:
    text = " ".join(str(name).encode(errors="replace").decode().split())
    return text if len(text) <= length else text[: length - 1] + "…"
