"""Paints lines, shapes and text with matplotlib's renderer, in inches from the lower left.

Its figures, axes and ticks take longer to import and to build than a chart takes to paint.
"""

import math
import struct
import zlib
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from hfcast.report.figures.chart import Style, Values
from hfcast.report.figures.palette import INK

POINT = 1 / 72
_DPI = 150
_TO_PIXELS = Affine2D().scale(_DPI)
_ASCENT = 0.76  # the height of a tall letter, as a share of the font's size


@dataclass(frozen=True)
class Font:
    families: tuple[str, ...]
    size: float = 9
    colour: str = INK
    weight: int = 400

    def but(self, **changes: Any) -> "Font":
        return replace(self, **changes)

    def width(self, text: str) -> float:
        return _width(self, text)


class Canvas:
    def __init__(self, width: float, height: float) -> None:
        self._renderer = RendererAgg(int(width * _DPI), int(height * _DPI), _DPI)
        self._clip: Bbox | None = None
        np.asarray(self._renderer.buffer_rgba()).fill(255)

    def clip_to(self, bounds: tuple[float, float, float, float] | None) -> None:
        """Left, bottom, width and height. Text is never clipped."""
        self._clip = Bbox.from_bounds(*np.multiply(bounds, _DPI)) if bounds else None

    def text(
        self,
        at: tuple[float, float],
        text: str,
        font: Font,
        anchor: tuple[float, float] = (0, 0),
        angle: float = 0,
    ) -> None:
        """`anchor` is the point of the text that lies `at`: 0 to 1 along, and baseline to top."""
        if not text:
            return
        along = anchor[0] and anchor[0] * font.width(text)
        offset = complex(along, anchor[1] * _ASCENT * font.size * POINT)
        start = _DPI * (complex(*at) - offset * np.exp(1j * math.radians(angle)))
        from_top = self._renderer.height - start.imag
        pen = self._pen(font.colour, 0, is_clipped=False)
        self._renderer.draw_text(pen, start.real, from_top, text, _properties(font), angle)

    def line(self, x: Values, y: Values, style: Style, marker_size: float = 0) -> None:
        """It breaks at NaN. `marker_size` is in points."""
        path = Path(np.column_stack([x, y]))
        if style.dashes is not None:
            pen = self._pen(style.colour, style.width)
            if style.dashes:
                pen.set_dashes(0, [length * style.width for length in style.dashes])
            else:
                pen.set_capstyle("projecting")
            self._renderer.draw_path(pen, path, _TO_PIXELS)
        if style.marker and marker_size:
            shape, pen = _marker(style.marker), self._pen(style.colour, 1)
            pen.set_joinstyle(shape.get_joinstyle())
            pen.set_snap(False)
            scaled = shape.get_transform() + Affine2D().scale(marker_size * POINT * _DPI)
            face = to_rgba("white" if style.hollow else style.colour)
            self._renderer.draw_markers(pen, shape.get_path(), scaled, path, _TO_PIXELS, face)

    def stroke(self, x: Values, y: Values, colour: str, width: float, opacity: float = 1) -> None:
        """A straight line that ends exactly at its ends."""
        pen = self._pen(to_rgba(colour, opacity), width)
        self._renderer.draw_path(pen, Path(np.column_stack([x, y])), _TO_PIXELS)

    def shape(self, x: Values, y: Values, colour: Any, opacity: float = 1, rim: float = 0) -> None:
        """A filled polygon, with a white rim of this many points."""
        path = Path(np.column_stack([[*x, x[0]], [*y, y[0]]]), closed=True)
        self._renderer.draw_path(
            self._pen("white", rim), path, _TO_PIXELS, to_rgba(colour, opacity)
        )

    def png(self) -> bytes:
        """Rows go unfiltered. Trying filters on each is slow, and does little for flat colours."""
        pixels = np.asarray(self._renderer.buffer_rgba())
        height, width, _ = pixels.shape
        rows = np.zeros((height, 1 + 4 * width), dtype=np.uint8)  # each starts with its filter
        rows[:, 1:] = pixels.reshape(height, -1)
        per_metre = round(_DPI / 0.0254)
        chunks = {
            b"IHDR": struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),  # 8-bit RGBA
            b"pHYs": struct.pack(">IIB", per_metre, per_metre, 1),
            b"IDAT": zlib.compress(rows.data, 1),
            b"IEND": b"",
        }
        return b"\x89PNG\r\n\x1a\n" + b"".join(
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
            for kind, data in chunks.items()
        )

    def _pen(self, colour: Any, width: float, is_clipped: bool = True) -> Any:
        pen = self._renderer.new_gc()
        pen.set_foreground(colour)
        pen.set_linewidth(width)
        pen.set_clip_rectangle(self._clip if is_clipped else None)
        return pen


@lru_cache(maxsize=4096)
def _width(font: Font, text: str) -> float:
    measure = RendererAgg(1, 1, _DPI).get_text_width_height_descent
    return measure(text, _properties(font), ismath=False)[0] / _DPI


@cache
def _properties(font: Font) -> FontProperties:
    return FontProperties(list(font.families), size=font.size, weight=font.weight)


@cache
def _marker(name: str) -> MarkerStyle:
    return MarkerStyle(name)
