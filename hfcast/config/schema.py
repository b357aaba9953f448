"""The whole config: every stage's options, gathered."""

import math
from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SerializeAsAny, ValidationInfo, field_validator

from hfcast.combine.auto import Auto
from hfcast.combine.combination import Combination
from hfcast.config.model_grid import ModelGrid, expand_grid
from hfcast.config.registry import COMBINATIONS, RECONCILIATIONS, find_model, model_types
from hfcast.core import limits
from hfcast.core.errors import suggest
from hfcast.core.forecast_columns import Bounds
from hfcast.core.options import ConfigPath, Options
from hfcast.evaluate.evaluation_options import Evaluation
from hfcast.preparing.changes import ScenarioChange
from hfcast.preparing.summary_options import SummaryOptions
from hfcast.preparing.temporal_options import TemporalOptions
from hfcast.reading.data_options import DataOptions
from hfcast.reading.reading_options import Texts, as_list
from hfcast.reconcile.adjustment import Adjustment
from hfcast.reconcile.reconciliation import Reconciliation


def entry_reader(
    find: Callable[[str], type[Options] | None], names: Callable[[], Iterable[str]]
) -> Callable[[Any, ValidationInfo], Any]:
    """Returns a validator for an entry that is a type alone, or a mapping with `type`."""

    def read(entry: Any, info: ValidationInfo) -> Any:
        if isinstance(entry, Options):
            return entry
        if isinstance(entry, str):
            entry = {"type": entry}
        if not isinstance(entry, dict) or "type" not in entry:
            example = next(iter(names()))
            raise ValueError(f"expected a type, such as {example}, or a mapping with `type`.")
        if (kind := find(str(entry["type"]))) is None:
            raise ValueError(f"unknown type '{entry['type']}'. {suggest(entry['type'], names())}")
        return kind.model_validate(entry, context=info.context)

    return read


read_model = entry_reader(find_model, model_types)


def _read_grid(entry: Any, info: ValidationInfo) -> Any:
    if isinstance(entry, ModelGrid):
        return entry
    if not (isinstance(entry, dict) and "grid" in entry):
        return ModelGrid(models=(read_model(entry, info),))
    models = tuple(read_model(variant, info) for variant in expand_grid(entry))
    return ModelGrid(name=entry.get("name"), models=models)


_ONE_OR_MORE = BeforeValidator(as_list)
_ModelEntry = Annotated[ModelGrid, BeforeValidator(_read_grid)]
_CombinationEntry = Annotated[
    SerializeAsAny[Combination], BeforeValidator(entry_reader(COMBINATIONS.get, COMBINATIONS.keys))
]
_ReconciliationEntry = Annotated[
    SerializeAsAny[Reconciliation],
    BeforeValidator(entry_reader(RECONCILIATIONS.get, RECONCILIATIONS.keys)),
]


class Timing(Options):
    """Repeated measurements of run times."""

    repeats: int = Field(default=0, ge=0, le=1000)
    """How often to time every model again, uncached. With 0, this run's times are recorded."""


class ForecastOptions(Options):
    """What `hfcast forecast` refits on all the data."""

    horizon: int | None = Field(default=None, ge=1, le=limits.HORIZON)
    """How many periods to forecast. The default is `evaluation.horizon`."""
    model: str | None = None
    """The model or combination to use. The default is `auto`, unless the tests reject it."""
    reconciliation: str | None = None
    """The reconciliation to use, or `base` for none. By default it is chosen with the model."""
    scenarios: dict[Annotated[str, Field(min_length=1)], dict[str, ScenarioChange]] = Field(
        default={}, max_length=100
    )
    """What-if forecasts by name. Each changes the future of some regressors: by an amount (-3), by
    a percentage ("+10%"), to a value ("=0"), or to a past year's values ({year: 2006})."""
    adjustments: Annotated[tuple[Adjustment, ...], _ONE_OR_MORE] = ()
    """Your own changes to the forecasts. Other series move so that everything still adds up."""
    overrides: ConfigPath | None = None
    """A workbook or a CSV file of further adjustments. If there is none yet, a sheet to fill in is
    written there."""


class Output(Options):
    """What the results folder holds."""

    format: Literal["csv", "parquet"] = "csv"
    """The tables' format. Parquet needs the `parquet` extra."""
    byte_order_mark: bool = False
    """Whether a CSV file with text beyond ASCII starts with the mark that Excel needs."""
    figures: bool = True
    """Whether to draw the figures and the report."""
    figure_format: Literal["png", "svg", "pdf"] = "png"
    """The format of the files in `figures`."""
    tables: Annotated[tuple[Literal["markdown", "latex"], ...], _ONE_OR_MORE] = ()
    """The formats in which to write the leaderboard, the run times and the tests for a paper."""
    paths: int = Field(default=0, ge=0, le=100_000)
    """How many sample paths to save. They add up, and agree with the intervals."""
    normalise: Texts = ()
    """Regressors, such as a temperature, to take out of the history: the table `normalised` has
    it as it would have been had they been usual."""


class Config(Options):
    """An hfcast experiment."""

    data: DataOptions
    """Which data to use, and how to prepare it."""
    hierarchy: tuple[tuple[str, ...], ...] = ()
    """Key columns, outermost first; a list of such lists where keys cross. Omit for one series."""
    temporal: Annotated[tuple[TemporalOptions, ...], _ONE_OR_MORE] = ()
    """Coarser frequencies to forecast too, such as [quarterly, yearly]. Everything then adds up
    over time."""
    evaluation: Evaluation
    """How methods are tested on held-out data."""
    models: Annotated[tuple[_ModelEntry, ...], _ONE_OR_MORE] = (ModelGrid(models=(Auto(),)),)
    """The models to fit, beside the benchmark. The default is `auto`."""
    combine: Annotated[tuple[_CombinationEntry, ...], _ONE_OR_MORE] = ()
    """Combinations of the models' forecasts."""
    reconcile: Annotated[tuple[_ReconciliationEntry, ...], _ONE_OR_MORE] | None = None
    """Reconciliations of every model and combination. The default is `auto`; `[]` is none."""
    quantiles: Annotated[
        tuple[Annotated[float, Field(ge=0.0005, le=0.9995)], ...],
        _ONE_OR_MORE,
        Field(max_length=99),
    ] = ()
    """Quantiles to give and to score beside the intervals, such as 0.95 for the column `q95`."""
    summaries: dict[Annotated[str, Field(min_length=1)], SummaryOptions] = Field(
        default={}, max_length=100
    )
    """Peaks, totals and the like by name, each with its own intervals, for every series."""
    timing: Timing = Timing()
    """Repeated measurements of run times."""
    forecast: ForecastOptions = ForecastOptions()
    """What `hfcast forecast` refits on all the data."""
    output: Output = Output()
    """What the results folder holds."""
    seed: int = Field(default=0, ge=0, lt=2**31)
    """Seeds everything that is random."""

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.evaluation.intervals, sorted(set(self.quantiles)))

    @field_validator("temporal")
    @classmethod
    def _distinct_frequencies(cls, entries: tuple[TemporalOptions, ...]) -> Any:
        names = [entry.frequency for entry in entries]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{repeated[0]} is listed twice. List each frequency once.")
        return entries

    @field_validator("hierarchy", mode="before")
    @classmethod
    def _as_groups(cls, given: Any) -> Any:
        keys = [] if given is None else as_list(given)
        if not keys:
            return keys
        if any(isinstance(key, list | tuple) for key in keys):
            return [as_list(group) for group in keys]
        return [keys]

    @field_validator("hierarchy")
    @classmethod
    def _distinct_keys(cls, groups: tuple[tuple[str, ...], ...]) -> tuple[tuple[str, ...], ...]:
        keys = [key for group in groups for key in group]
        if repeated := [key for key in keys if keys.count(key) > 1]:
            raise ValueError(f"'{repeated[0]}' is listed twice. List each key column once.")
        if math.prod(len(group) + 1 for group in groups) > limits.LEVELS:
            raise ValueError(f"these keys make over {limits.LEVELS} levels. Cross fewer of them.")
        return tuple(group for group in groups if group)
