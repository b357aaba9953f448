"""The `data` block of a config."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from hfcast.core import limits
from hfcast.core.errors import suggest
from hfcast.core.options import Options
from hfcast.core.public_holidays import Country
from hfcast.reading.bounds import span_of
from hfcast.reading.datasets.catalogue import DATASETS
from hfcast.reading.frequencies import spacing_named
from hfcast.reading.reading_options import ReadingOptions, Text, Texts, as_list

Aggregate = Literal["sum", "mean"]
Incomplete = Literal["gap", "last", "average"]
Period = Annotated[float, Field(ge=1, le=limits.TIME_GRID_LENGTH)]


class IssuedOptions(ReadingOptions):
    """A file of a regressor's own forecasts, with a row for each issue and time."""

    issued: str
    """The column that says when each was issued, on the data's own clock."""
    value: Texts = ()
    """The column of forecasts, or one for each station. The default is the regressor's own."""

    @model_validator(mode="after")
    def _has_a_file(self) -> Self:
        if not self.has_source:
            raise ValueError("give the `path` of the file of forecasts, or their `sql`")
        return self


class RegressorOptions(ReadingOptions):
    """An explanatory variable, from the data's own table or, given `path` or `sql`, another."""

    name: Annotated[str, Field(min_length=1)]
    """What models call the regressor."""
    value: Texts = ()
    """Its column, by default the one called `name`; several columns are combined."""
    combine: Literal["mean", "learnt"] = "mean"
    """Whether several columns, such as weather stations, count alike or by weights that are learnt
    for each series."""
    forecast: IssuedOptions | None = None
    """Its forecasts as they were issued. Each origin takes the latest from before it."""
    categorical: bool | None = None
    """Whether its values are labels, each with an effect of its own. By default words are."""
    effect: Literal["positive", "negative"] | None = None
    """Whether more of it raises or lowers a series. It is then a driver of demand, such as a price
    or a promotion, whose effect has that sign and leans on the series' siblings."""
    elasticity: float | None = Field(default=None, ge=-20, le=20)
    """Its effect, if you know it: the percentage by which a series moves when it rises by 1%."""
    scale: float = 1.0
    """A factor that converts its unit."""
    aggregate: Aggregate = "mean"
    """How its values make a longer period's."""
    across: Aggregate = "mean"
    """How the values of leaves make a parent's."""
    incomplete: Incomplete = "average"
    """What becomes of a longer period that lacks some of its values."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, given: object) -> object:
        return {"name": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _reading_needs_a_file(self) -> Self:
        stray = self.model_dump(exclude_defaults=True).keys() & ReadingOptions.model_fields.keys()
        if stray and not self.has_source:
            raise ValueError(f"`{min(stray)}` describes a second file, so it needs a `path`")
        if self.combine == "learnt" and len(set(self.value)) < 2:
            raise ValueError("`combine: learnt` weighs several columns, so list them in `value`")
        issued = len(self.forecast.value) if self.forecast else 0
        if self.combine == "learnt" and issued not in (0, len(self.value)):
            raise ValueError("give `forecast.value` a column for each one in `value`")
        if self.elasticity and self.effect and (self.elasticity > 0) != (self.effect == "positive"):
            raise ValueError(f"an `elasticity` of {self.elasticity:g} is not {self.effect}")
        return self

    @property
    def stations(self) -> list["RegressorOptions"]:
        """A separate regressor for each value column under `combine: learnt`, or else none."""
        found = []
        for place, column in enumerate(self.value if self.combine == "learnt" else ()):
            own: dict[str, Any] = {
                "name": f"{self.name} at {column}",
                "value": (column,),
                "combine": "mean",
            }
            if self.forecast:
                value = self.forecast.value[place : place + 1]
                own["forecast"] = self.forecast.model_copy(update={"value": value})
            found.append(self.model_copy(update=own))
        return found


class EventOptions(Options):
    """Days of your own, such as a fair or a campaign, whose effect the models learn."""

    name: Annotated[str, Field(min_length=1)]
    """What the results call the event."""
    dates: Annotated[tuple[date, ...], BeforeValidator(as_list), Field(min_length=1)]
    """Its days, past and future."""
    before: int = Field(default=0, ge=0, le=366)
    """How many days ahead of each date it has an effect."""
    after: int = Field(default=0, ge=0, le=366)
    """How many days after each date it has an effect."""


class Span(Options):
    """Some periods of some series."""

    start: Text
    """The first period, such as 2020-03."""
    end: Text | None = None
    """The last period; a year, month or day counts whole. The default is `start`."""
    series: Texts = ()
    """The series, as the results name them, with all beneath them. The default is all."""

    @model_validator(mode="after")
    def _runs_forwards(self) -> Self:
        if span_of(self.start)[0] >= span_of(self.end or self.start)[1]:
            raise ValueError(f"`start` ({self.start}) comes after `end` ({self.end})")
        return self


class Launch(Options):
    """A leaf with little or no history, and the series to forecast it from."""

    series: Text
    """Its path, with a label for every key, such as North/New."""
    like: Texts = ()
    """The leaves that it should resemble, or series that stand for all the leaves beneath them."""
    replaces: Text | None = None
    """In place of `like`: the leaf whose history it inherits, and which ends as this one starts."""
    scale: float = Field(default=1, gt=0)
    """How many times as much as those it should sell."""
    start: Text
    """Its first period, such as 2025-03."""

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        span_of(self.start)
        if bool(self.like) == bool(self.replaces):
            raise ValueError("give one of `like` and `replaces`")
        if self.series in (*self.like, self.replaces):
            raise ValueError(f"'{self.series}' cannot be forecast from itself")
        return self


class Limits(Options):
    """Bounds that no leaf can pass, such as 0 and 100 for a percentage."""

    min: float | None = Field(default=None, allow_inf_nan=False)
    """The least value."""
    max: float | None = Field(default=None, allow_inf_nan=False)
    """The greatest value."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError(f"`min` ({self.min:g}) must be under `max` ({self.max:g})")
        return self


def _in_database_of(data: dict[str, Any], block: Any) -> Any:
    """Returns a regressor's block, with the data's database in any `sql` that names none."""
    if not isinstance(block, dict):
        return block
    if "forecast" in block:
        block = block | {"forecast": _in_database_of(data, block["forecast"])}
    sql, theirs = block.get("sql"), data.get("sql") or {}
    if not (isinstance(sql, dict) and isinstance(theirs, dict)):
        return block
    if block.get("path") or any(map(sql.get, ("url", "url_from", "path"))):
        return block
    server = {key: theirs.get(key) for key in ("url", "url_from")}
    return block | {"path": data.get("path") or theirs.get("path"), "sql": sql | server}


class DataOptions(ReadingOptions):
    """Which data to use, and how to prepare it."""

    dataset: str | None = None
    """A built-in dataset, in place of `path`."""
    value: Text | Texts | None = None
    """The column to forecast; with `layout: series_columns`, a list of the columns to keep."""
    layout: Literal["long", "series_columns", "period_columns"] = "long"
    """Whether the table has a row for each value, a column for each series, or one per period."""
    column_keys: Texts = ()
    """With `layout: series_columns`, the key that the headers give, or one for each header line."""
    subtotals: Literal["auto", "drop", "keep"] = "auto"
    """What becomes of series that equal the sum of others: `auto` drops those named as totals."""
    totals: dict[str, Texts] = Field(default_factory=dict)
    """For each key, labels that are totals. They are left out, and the largest is compared with
    the sum of the rest."""
    across: Aggregate = "sum"
    """Whether a parent is the sum of its leaves, or their mean, as for prices."""
    weight: str | None = None
    """With `across: mean`, the column that weighs the leaves, such as a volume."""
    moved: Literal["latest", "apart"] = "latest"
    """Whether a label that changes parent is one series under its latest parent, or two."""
    absent: Literal["gap", "zero"] = "gap"
    """What it means when a series has no row for a time."""
    frequency: str | None = None
    """The frequency to resample to, such as quarterly or 15min; by default the data's own."""
    aggregate: Aggregate | None = None
    """How values make a longer period's; by default as `across`, or a dataset's own rule."""
    incomplete: Incomplete | None = None
    """Whether a period that lacks values is a `gap`, or takes the `last` or `average` for them."""
    start: Text | None = None
    """The first period to keep, such as 1990, 1990Q1, 1990-01 or 1990-01-31."""
    end: Text | None = None
    """The last period to keep; a year, quarter, month or day is kept whole."""
    period: Annotated[tuple[Period, ...], BeforeValidator(as_list)] | None = None
    """The seasonal cycle's length, or a list of them, in place of the frequency's; 1 for none."""
    regressors: Annotated[tuple[RegressorOptions, ...], BeforeValidator(as_list)] = ()
    """Explanatory variables: each a column's name, or a mapping with `name` and options."""
    holidays: Country | None = None
    """The public holidays of a country or subdivision, such as US or GB-ENG, for every model that
    takes them."""
    events: Annotated[tuple[EventOptions, ...], BeforeValidator(as_list)] = ()
    """Days of your own, for the same models."""
    fill: Literal["linear", "last", "seasonal", "none"] = "linear"
    """How gaps in the training data are filled at each origin."""
    outliers: Literal["none", "flag", "replace"] = "none"
    """Whether outliers in the training data are left alone, reported, or replaced."""
    screen: Literal["auto", "all", "none"] = "auto"
    """Which models get the data with outliers, shocks, shifts, unfinished ends and dead items
    treated: `auto` alone, all of them, or none."""
    abnormal: Annotated[tuple[Span, ...], BeforeValidator(as_list)] = ()
    """Periods that no model learns from, and that are not scored."""
    normal: Annotated[tuple[Span, ...], BeforeValidator(as_list)] = ()
    """Periods that screening must take as they are."""
    unavailable: str | None = None
    """A column that marks the periods in which demand could not be seen, such as stock-outs."""
    launches: Annotated[tuple[Launch, ...], BeforeValidator(as_list)] = ()
    """New leaves, each forecast from the series that it is `like`, or that it `replaces`."""
    limits: Limits | None = None
    """No forecast or bound of a leaf passes these."""
    ended: Literal["auto", "zero", "gap", "error"] = "auto"
    """Whether a series that stops early counts as zero or is filled; `auto` waits a while."""

    @property
    def header_keys(self) -> tuple[str, ...]:
        """The names under which a wide table's headers become labels."""
        return self.melt.into if self.melt else self.column_keys

    @property
    def is_wide(self) -> bool:
        return self.layout != "long" or self.melt is not None

    @property
    def over_time(self) -> Aggregate:
        return self.aggregate or self.across

    @model_validator(mode="before")
    @classmethod
    def _share_the_database(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not given.get("regressors"):
            return given
        regressors = as_list(given["regressors"])
        return given | {"regressors": [_in_database_of(given, each) for each in regressors]}

    @field_validator("dataset")
    @classmethod
    def _known_dataset(cls, name: str | None) -> str | None:
        if name is not None and name not in DATASETS:
            raise ValueError(f"unknown dataset '{name}'. {suggest(name, DATASETS)}")
        return name

    @field_validator("frequency")
    @classmethod
    def _known_frequency(cls, name: str | None) -> str | None:
        return None if name is None else spacing_named(name).name

    @field_validator("start", "end")
    @classmethod
    def _names_a_time(cls, text: str | None) -> str | None:
        if text is not None:
            span_of(text)
        return text

    @field_validator("regressors", "events")
    @classmethod
    def _distinct(cls, entries: tuple[Any, ...], info: ValidationInfo) -> tuple[Any, ...]:
        if len({entry.name for entry in entries}) < len(entries):
            raise ValueError(f"two {info.field_name} have the same name")
        return entries

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if self.dataset and self.has_source:
            raise ValueError(f"give `dataset` or `{'path' if self.path else 'sql'}`, not both")
        if self.start and self.end and span_of(self.start)[0] >= span_of(self.end)[1]:
            raise ValueError(f"`start` ({self.start}) comes after `end` ({self.end})")
        if self.weight and self.across != "mean":
            raise ValueError("`weight` needs `across: mean`")
        if self.melt and self.layout == "series_columns":
            raise ValueError("give `melt` or `layout: series_columns`, not both")
        several_values = isinstance(self.value, tuple) and len(self.value) > 1
        if self.layout != "series_columns" and (several_values or self.column_keys):
            raise ValueError("`column_keys` and a list in `value` need `layout: series_columns`")
        return self
