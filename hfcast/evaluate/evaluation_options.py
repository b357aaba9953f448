"""The `evaluation` block of a config."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from hfcast.core import limits
from hfcast.core.options import Options
from hfcast.reading.bounds import span_of
from hfcast.reading.reading_options import Text
from hfcast.reconcile.reconciliation import IntervalMethod

Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
RankingMetric = Literal[
    "mae", "mse", "rmse", "mape", "smape", "wmape", "theil_i", "cv_rmse",
    "mase", "rmsse", "crps", "scaled_crps"
]  # fmt: skip


class HidingRule(Options):
    """Withholds from training the listed months, weekdays and hours, from `start` to `end`."""

    start: Text | None = None
    """The first period that can be hidden."""
    end: Text | None = None
    """The last period that can be hidden; a year, month or day counts whole."""
    months: tuple[Annotated[int, Field(ge=1, le=12)], ...] = ()
    """Months to hide, from 1 for January."""
    weekdays: tuple[Weekday, ...] = ()
    """Days of the week to hide."""
    hours: tuple[Annotated[int, Field(ge=0, le=23)], ...] = ()
    """Hours to hide, by the clock time at which they start."""
    compare_unhidden: bool = True
    """Also fit the same models with nothing hidden."""

    @field_validator("start", "end")
    @classmethod
    def _names_a_time(cls, text: str | None) -> str | None:
        return text if text is None or span_of(text) else None

    @model_validator(mode="after")
    def _hides_something(self) -> Self:
        if not (self.months or self.weekdays or self.hours or (self.start and self.end)):
            raise ValueError("give `months`, `weekdays` or `hours`, or both `start` and `end`")
        return self


class Evaluation(Options):
    """How methods are tested on held-out data."""

    horizon: int = Field(ge=1, le=limits.HORIZON)
    """How many periods ahead to forecast."""
    origins: int = Field(default=1, ge=1, le=limits.ORIGINS)
    """How many forecast origins; the last one's forecasts end with the data. If it is omitted,
    `hfcast forecast` takes as many as the data allows, up to 8."""
    step: int | None = Field(default=None, ge=1, le=limits.TIME_GRID_LENGTH)
    """The periods between origins. The default is the horizon."""
    window: int | None = Field(default=None, ge=2)
    """Train on only this many latest periods: a sliding window. The default is an expanding one."""
    refit: bool = True
    """False estimates at the first origin only, and rolls those fits forward."""
    regressors: Literal["observed", "unknown"] = "observed"
    """Whether test forecasts get the regressors' true values, or guesses from their past."""
    intervals: tuple[Annotated[float, Field(ge=1, le=99.9)], ...] = Field(
        default=(80, 95), max_length=99
    )
    """The intervals to give and to score, in percent."""
    interval_method: IntervalMethod = "calibrated"
    """The models' own spread: rescaled by their earlier errors, or as it is (`normal`). Or a joint
    bootstrap of residuals, or conformal order statistics."""
    paths: int = Field(default=1000, ge=50, le=100_000)
    """How many draws the bootstrap makes."""
    calibration_origins: int = Field(default=8, ge=1, le=1000)
    """How many earlier origins conformal intervals learn from."""
    benchmark: str = "snaive"
    """The model that skill is measured against; a type that `models` lacks is added."""
    rank_by: RankingMetric = "mase"
    """The metric that ranks the methods and feeds the significance tests."""
    hide: HidingRule | None = None
    """A gap experiment: withhold observations by the calendar, and score their filling."""

    @field_validator("intervals")
    @classmethod
    def _ascending(cls, intervals: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(intervals)))

    @property
    def origin_step(self) -> int:
        return self.step or self.horizon
