"""The options that say how one file is laid out and spelled."""

import codecs
import datetime
import re
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    BeforeValidator,
    Field,
    NonNegativeInt,
    PositiveInt,
    field_validator,
    model_validator,
)

from hfcast.core.errors import suggest
from hfcast.core.options import ConfigPath, Options
from hfcast.reading.bounds import span_of
from hfcast.reading.frequencies import spacing_named
from hfcast.reading.sql_options import SqlOptions, is_url


def as_list(given: object) -> Sequence[Any]:
    """Returns a list or tuple as it is, and wraps anything else in a list."""
    return given if isinstance(given, list | tuple) else [given]


def as_text(given: object) -> object:
    """Undoes YAML's habit of turning bare words into dates and booleans."""
    if isinstance(given, bool):
        raise ValueError("YAML reads a bare yes, no, on, off, true or false as a switch: quote it")
    return str(given) if hasattr(given, "isoformat") else given


Text = Annotated[str, BeforeValidator(as_text)]
Texts = Annotated[tuple[Text, ...], BeforeValidator(as_list)]
LineNumbers = Annotated[tuple[NonNegativeInt, ...], BeforeValidator(as_list), Field(max_length=10)]


class TimeParts(Options):
    """The columns that together give the time; or the start, for periods that are only numbered."""

    date: str | None = None
    """A column of whole dates, to which `hour` is added; or of months, to which `day` is.
    Beside `year`, they lack theirs, as 5 Jan or H1 does."""
    year: str | None = None
    """A column of years."""
    quarter: str | None = None
    """A column of quarters, as 1 to 4 or Q1 to Q4."""
    month: str | None = None
    """A column of months, as 1 to 12 or as names."""
    week: str | None = None
    """A column of ISO week numbers."""
    day: str | None = None
    """A column of days of the month; or of the year, if no month is given."""
    hour: str | None = None
    """A column of hours, counted from 0 or from 1, or of clock times such as 13:30."""
    period: str | None = None
    """In place of `hour`, a column that numbers each day's settlement periods from 1; or
    `row number`, if each date's rows are its periods in order."""
    minute: str | None = None
    """A column of minutes."""
    start: Text | None = None
    """In place of all those: the time of the first period, such as 2011-01-29."""
    every: str | None = None
    """With `start`, the frequency, such as daily or 15min."""
    count: str | None = None
    """With `start`, the column that numbers the periods, as 7 or d_7. By default the rows do."""
    first: int | None = None
    """The number of the period at `start`. The default is the lowest in the data."""

    @property
    def columns(self) -> dict[str, str]:
        """The name of the column for each part of the time that is given, such as `year`."""
        if self.start:
            return {"count": self.count or ROW_NUMBER}
        return self.model_dump(exclude_none=True)

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        parts = " ".join(self.model_dump(exclude_none=True))
        if self.start and self.every and re.fullmatch("start every( count)?( first)?", parts):
            span_of(self.start)
            spacing_named(self.every)
            return self
        days = [day + clock for day in _DAYS for clock in _CLOCKS]
        if parts not in ("year", "year quarter", "year month", "year week", "date year", *days):
            raise ValueError(
                "give `year` with `quarter`, `week` or `month` (and `day`), or give `date`; "
                "`hour` and `minute`, or `period`, can follow a whole date. "
                "Or give `start` and `every`"
            )
        return self


ROW_NUMBER = "row number"
_DAYS = ("date", "date day", "year day", "year month day")
_CLOCKS = ("", " hour", " hour minute", " period")


class FiscalYear(Options):
    """One fiscal year in the data, from which the others follow."""

    name: int = Field(ge=1000, le=9999)
    """Its number as the file has it; 2020 for 2020/21."""
    starts: datetime.date
    """Its first day."""


class Split(Options):
    """How to split a label such as `North;Shoes` into several named keys."""

    at: Annotated[str, Field(min_length=1)]
    """The text between the parts."""
    into: Annotated[Texts, Field(min_length=1)]
    """A name for each part."""


class Groups(Options):
    """A level that the file has no column for."""

    of: str
    """The key whose labels are grouped."""
    members: dict[Text, Texts]
    """Each group's labels. A label in no group is a group of its own."""


class Sections(Options):
    """Labels that stand on a row of their own, above the rows that they hold for."""

    column: Text
    """The column in which such a row has its text."""
    match: str | None = None
    """A regular expression for that text. By default it is any, in a row that has nothing else.
    With a group in brackets, that is the label, and the row stays with the rest of its text."""
    label: Text | None = None
    """The column of that row that has the label, if it is another."""

    @field_validator("match")
    @classmethod
    def _compiles(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise ValueError(f"this is not a regular expression ({error})") from None
        return pattern


class Melt(Options):
    """Columns of values whose headers are labels or times. Each cell becomes a row."""

    into: Annotated[Texts, Field(min_length=1)]
    """A name for the headers, or for each line of them, by which `time`, `filter` and the hierarchy
    can use them."""
    first: Text | None = None
    """The first such column. By default they are all whose headers fit."""
    last: Text | None = None
    """The last such column."""
    numbered: bool = False
    """Whether to number the columns from 1, in place of their headers."""


class ReadingOptions(Options):
    """How to read one file. Whatever is left out is worked out from the file."""

    path: ConfigPath | None = None
    """A CSV, TSV, Excel, Parquet or SQLite file, a gzip or zip of one, or a folder of Parquet
    files, relative to the config. A name such as sales_*.csv joins all the files that it fits."""
    sql: SqlOptions | None = None
    """A database, and the table or query to read."""
    sheet: PositiveInt | str | Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    """The workbook's sheet, by name or counted from 1; by default the first with a table. A list,
    or a pattern such as 20*, joins several. The files in a zip count as sheets."""
    source_key: str | None = None
    """A name for a further column, which holds each row's sheet or file."""
    encoding: str | None = None
    """The text encoding, such as utf-8 or windows-1250."""
    delimiter: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    """The character between columns."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    thousands: Literal[",", ".", " ", "'"] | None = None
    """The thousands separator."""
    header: LineNumbers | None = None
    """The line that names the columns, or a list of such lines, counted from 1; 0 for none."""
    columns: Annotated[str, Field(pattern=r"^[A-Za-z]{1,3}:[A-Za-z]{0,3}$")] | None = None
    """The columns that the table takes up, in a spreadsheet's letters: B:F, or H: for the rest."""
    names: dict[Text, Text] | Texts = ()
    """Names for the columns: a list from the first on, or new for old, as {column 1: year}."""
    fill_across: LineNumbers | None = None
    """The header lines whose blank cells repeat the label to their left; by default all but the
    last."""
    after: Text | None = None
    """The data starts below the first row under the header that has a cell with this text."""
    until: Text | None = None
    """The data ends above the first row that has a cell with this text, as a title."""
    missing: Texts = ()
    """Further spellings of a missing value, such as n/d or -999."""
    genuine: Annotated[tuple[float, ...], BeforeValidator(as_list)] = ()
    """Values that look like such a code, and are not."""
    time: str | TimeParts | None = None
    """The column of times, or its parts, such as {year: Year, month: Month}."""
    date_format: str | None = None
    """How times are written, as a strptime pattern such as '%d.%m.%Y', or `excel` for serials,
    `unix` for seconds since 1970, or `quarters` if 2020-4 is a quarter."""
    day_first: bool | None = None
    """Whether 01/02/2020 is 1 February, where the column itself does not settle it."""
    fiscal_year: FiscalYear | None = None
    """Dates fiscal years, quarters, months and weeks: {name: 2020, starts: 2019-07-01}."""
    time_zone: str | None = None
    """The zone, such as Europe/Warsaw, on whose clock the series runs."""
    clock_change: Literal["merge", "first", "error"] = "merge"
    """What becomes of the hour that comes twice when the clocks go back."""
    filter: dict[str, Texts] = Field(default_factory=dict)
    """Keeps only the rows that have one of these values in each of these columns."""
    exclude: dict[str, Texts] = Field(default_factory=dict)
    """Drops the rows that have any of these values in any of these columns."""
    fill_down: Texts = ()
    """Columns whose blank cells repeat the label above them."""
    sections: dict[str, Sections] = Field(default_factory=dict)
    """Further columns, each filled from the rows that head sections: {year: {column: Month}}."""
    melt: Melt | None = None
    """Turns columns of values into rows: {into: month}."""
    split: dict[str, Split] = Field(default_factory=dict)
    """Columns or column keys whose labels pack several keys: {name: {at: ";", into: [a, b]}}."""
    groups: dict[str, Groups] = Field(default_factory=dict)
    """Further keys, each of which groups another's labels."""
    rename: dict[str, dict[Text, Text]] = Field(default_factory=dict)
    """New spellings for a key's labels, such as {city: {Krakow: Kraków}}."""
    duplicates: Literal["error", "sum", "mean", "first", "last"] = "error"
    """How several rows for one series and time are merged."""

    @property
    def has_source(self) -> bool:
        return self.path is not None or self.sql is not None

    def renaming(self, key: str, old: str, new: str) -> dict[str, object]:
        """Returns the `rename` setting, extended to rename `old` to `new` in this key."""
        return {"rename": {**self.rename, key: {**self.rename.get(key, {}), old: new}}}

    @model_validator(mode="before")
    @classmethod
    def _sqlite_either_way(cls, given: Any) -> Any:
        """Accepts a SQLite file's `path` and `table` either inside `sql` or beside it."""
        if not isinstance(given, dict) or not isinstance(given.get("sql") or {}, dict):
            return given
        given, sql = dict(given), dict(given.get("sql") or {})
        if "table" in given:
            sql["table"] = given.pop("table")
        if "path" in sql and not given.get("path"):
            given["path"] = sql.pop("path")
        return given | {"sql": sql or None} if sql or "sql" in given else given

    @field_validator("path", mode="before")
    @classmethod
    def _is_no_url(cls, path: object) -> object:
        if isinstance(path, str) and is_url(path):
            raise ValueError("expected a file, but got a URL. A database's goes in `sql.url`")
        return path

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.sql and self.sql.names_server == bool(self.path):
            raise ValueError("`sql` needs one of `sql.url`, `sql.url_from` and a SQLite `path`")
        return self

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"a".decode(codecs.lookup(encoding or "utf-8").name, errors="ignore")
        except LookupError:
            raise ValueError(f"unknown encoding '{encoding}'. Try utf-8 or windows-1252") from None
        return encoding

    @field_validator("delimiter", mode="before")
    @classmethod
    def _tab_by_name(cls, delimiter: object) -> object:
        if delimiter in ('"', "\n", "\r", "\0") or not str(delimiter).isascii():
            raise ValueError("give an ASCII character other than a quote or a line break")
        return "\t" if delimiter in ("tab", "\\t") else delimiter

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, zone: str | None) -> str | None:
        if zone is not None:
            try:
                ZoneInfo(zone)
            except (KeyError, ValueError, OSError):
                hint = suggest(zone, sorted(available_timezones()))
                raise ValueError(f"unknown time zone '{zone}'. {hint}") from None
        return zone

    @model_validator(mode="after")
    def _marks_differ(self) -> Self:
        if self.decimal and self.decimal == self.thousands:
            raise ValueError("`decimal` and `thousands` cannot be the same character")
        return self
