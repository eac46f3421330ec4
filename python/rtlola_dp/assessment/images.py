"""From a matplotlib figure to the bytes of a file. It needs no display, and touches no global state for good."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable
from typing import Literal, TypeAlias

import matplotlib
from matplotlib.figure import Figure

ImageFormat: TypeAlias = Literal["svg", "png"]

_DPI, _MAX_PIXELS = 110, 6000


def rendered(draw: Callable[[], Figure], form: ImageFormat) -> bytes:
    """Labels are never read as TeX, and stay text in an SVG. The same picture gives the same bytes."""
    data = io.BytesIO()
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": "rtlola-dp"})
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = draw()
        dpi = min(_DPI, _MAX_PIXELS / max(figure.get_size_inches()))
        figure.savefig(data, format=form, dpi=dpi, metadata={"Date": None} if form == "svg" else None)
    return data.getvalue()
