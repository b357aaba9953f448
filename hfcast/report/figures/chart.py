"""A figure as plain data, small enough to send to a worker."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

Values = Any  # numbers or times, as a list or an array


@dataclass(frozen=True)
class Style:
    colour: str
    marker: str = ""
    dashes: tuple[float, ...] | None = ()  # () is a solid line, and None is no line
    width: float = 1.6
    hollow: bool = False


@dataclass(frozen=True)
class Line:
    x: Values
    y: Values
    style: Style
    label: str = ""


@dataclass(frozen=True)
class Band:
    x: Values
    lower: Values
    upper: Values
    colour: str
    opacity: float
    label: str = ""


@dataclass(frozen=True)
class Dots:
    """The dots of a chart whose vertical axis lists names, with one dot for each name."""

    x: Values
    styles: Sequence[Style]


@dataclass(frozen=True)
class Spans:
    """The horizontal bars or intervals of a chart, with one for each name on its vertical axis."""

    lower: Values
    upper: Values
    colours: Sequence[str]
    width: float = 1.4


@dataclass(frozen=True)
class Boxes:
    """The horizontal box plots of a chart, with one for each name on its vertical axis."""

    samples: Sequence[Values]
    colours: Sequence[str]


@dataclass(frozen=True)
class Cells:
    """A heat map: blue above zero, orange below, and darkest at an absolute value of `reach`."""

    values: Values
    reach: float
    decimals: int


@dataclass(frozen=True)
class Rule:
    at: float
    is_vertical: bool = False


Mark = Line | Band | Dots | Spans | Boxes | Cells | Rule


@dataclass(frozen=True)
class Subplot:
    marks: Sequence[Mark]  # the first lies on top
    x_label: str = ""  # the first panel's two labels serve the whole chart
    y_label: str = ""
    title: str = ""
    x_names: Sequence[str] = ()  # for the positions 0, 1, 2, ...
    is_logarithmic: bool = False


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"
    name: str  # the file's stem, which never holds a user's text
    title: str
    caption: str
    panels: Sequence[Subplot]
    columns: int = 1
    rows: Sequence[str] = ()  # the labels of the rows that side-by-side panels share
    panel_height: float = 2.3  # in inches, where there are no rows
    key: Mapping[str, Style] = field(default_factory=dict)  # beyond the marks' own labels
