"""Paints lines, shapes and text on a matplotlib figure, in inches from the lower left."""

import io
import math
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.text import Text
from matplotlib.transforms import Bbox, TransformedBbox

from hfcast.report.figures.chart import Style, Values
from hfcast.report.figures.palette import INK

POINT = 1 / 72
_DPI = 150
_ASCENT = 0.76  # the height of a tall letter, as a share of the font's size
_ALIGNMENTS: dict[float, Any] = {0: "left", 0.5: "center", 1: "right"}
# With no date in it, the same chart gives the same file. Flat colours need little compressing.
_SAVING: dict[str, dict[str, Any]] = {
    "png": {"pil_kwargs": {"compress_level": 1}},
    "svg": {"metadata": {"Date": None}},
    "pdf": {"metadata": {"CreationDate": None}},
}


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
        self._figure = Figure((width, height), _DPI)
        self._inches = self._figure.dpi_scale_trans
        self._clip: TransformedBbox | None = None

    def clip_to(self, bounds: tuple[float, float, float, float] | None) -> None:
        """Left, bottom, width and height. Text is never clipped."""
        self._clip = TransformedBbox(Bbox.from_bounds(*bounds), self._inches) if bounds else None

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
        drop, turn = anchor[1] * _ASCENT * font.size * POINT, math.radians(angle)
        label = Text(
            at[0] + drop * math.sin(turn),
            at[1] - drop * math.cos(turn),
            text,
            color=font.colour,
            horizontalalignment=_ALIGNMENTS[anchor[0]],
            fontproperties=_properties(font),
            rotation=angle,
            rotation_mode="anchor",
            parse_math=False,
        )
        self._add(label, is_clipped=False)

    def line(self, x: Values, y: Values, style: Style, marker_size: float = 0) -> None:
        """It breaks at NaN. `marker_size` is in points."""
        unbroken: Any = "none" if style.dashes is None else "solid"
        line = Line2D(
            x,
            y,
            color=style.colour,
            linewidth=style.width,
            linestyle=(0, style.dashes) if style.dashes else unbroken,
            marker=style.marker if style.marker and marker_size else "none",
            markersize=marker_size,
            markerfacecolor="white" if style.hollow else style.colour,
        )
        self._add(line)

    def stroke(self, x: Values, y: Values, colour: str, width: float, opacity: float = 1) -> None:
        """A straight line that ends exactly at its ends."""
        paint = to_rgba(colour, opacity)
        self._add(Line2D(x, y, color=paint, linewidth=width, solid_capstyle="butt"))

    def shape(self, x: Values, y: Values, colour: Any, opacity: float = 1, rim: float = 0) -> None:
        """A filled polygon, with a white rim of this many points."""
        corners, paint = np.column_stack([x, y]), to_rgba(colour, opacity)
        self._add(Polygon(corners, facecolor=paint, edgecolor="white", linewidth=rim))

    def saved(self, file_format: str) -> bytes:
        file = io.BytesIO()
        self._figure.savefig(file, format=file_format, **_SAVING[file_format])
        return file.getvalue()

    def _add(self, artist: Artist, is_clipped: bool = True) -> None:
        """Each artist lies over the ones before it."""
        artist.set_transform(self._inches)
        artist.set_zorder(1)
        artist.set_clip_box(self._clip if is_clipped else None)
        self._figure.add_artist(artist)


@lru_cache(maxsize=4096)
def _width(font: Font, text: str) -> float:
    measure = RendererAgg(1, 1, _DPI).get_text_width_height_descent
    return measure(text, _properties(font), ismath=False)[0] / _DPI


@cache
def _properties(font: Font) -> FontProperties:
    """The generic family comes last for the sake of SVG, whose reader may lack the others."""
    return FontProperties([*font.families, "sans-serif"], size=font.size, weight=font.weight)
