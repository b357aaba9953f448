"""What a series is expected to be from the calendar and the regressors alone."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from hfcast.core.arrays import FloatArray, divide
from hfcast.core.panel import MONTHLY, WEEKLY, YEAR
from hfcast.core.training import History
from hfcast.features.responses import is_indicator
from hfcast.features.special_days import LeapDay, Length
from hfcast.features.steady_trend import LINEAR, NONE, steady_trend
from hfcast.features.terms import Ramps, feature_matrix, step_in_days
from hfcast.models.additive.day_rows import DayRows
from hfcast.models.additive.effects import Effect, choose_effects
from hfcast.models.additive.recurring_dates import find_recurring_dates
from hfcast.models.additive.ridge import Prior, Ridge, WeightedValues, fit_ridge, linear_predictor

# These are all judgements. `make accuracy` measures the model that they give.
_NEAR_ZERO = 0.1  # of the series' mean. Where less is expected, an error says little of the level
_PASSES_TO_FIND_DATES = 2
_MOST_STANDARD_ERROR = 0.25  # as a share of the series, at which an extrapolation levels off
_UNKNOWN_CURVE = 0.3  # the share of an extrapolated effect that is added to its standard deviation
# Errors that grow more slowly than this power of the level hint that effects add.
_LEAST_POWER = 0.25
_LEAST_GAIN = 0.01  # the share by which adding effects must cut the errors, to be preferred
# An extrapolated effect is halved at so many standard errors from zero, or so many of the
# regressor's ranges beyond its history.
_HALVING_Z_SCORE, _HALVING_RANGES = 3, 20
_MOST_GROWTH = 5  # times the largest value, where effects multiply


@dataclass(frozen=True)
class Expectation:
    effects: list[Effect]
    rows: DayRows
    coefficients: FloatArray  # (slot, column)
    optimism: float  # how much larger errors are on new data than on the training data
    multiplies: bool
    unit: float
    largest: float  # in that unit
    ranges: Mapping[str, tuple[float, float]]  # of each regressor, in the history
    roots: FloatArray  # as the ridge has them

    def linear(self, history: History, start: int) -> FloatArray:
        """Sums the effects from `start` to the horizon, with regressors kept in their range."""
        stop = len(history.times)
        design = _design(self.effects, self.rows, self._within_ranges(history), start, stop)
        return self.rows.unfold(linear_predictor(design, self.coefficients), start, stop)

    def path(self, history: History, start: int) -> tuple[FloatArray, FloatArray]:
        """Returns the expected values from `start` on, and their extra standard deviation.

        That deviation comes from regressors beyond the range that they had in training.
        """
        expected = self.from_linear(self.linear(history, start))
        effect, uncertainty = self.extrapolation(history, start)
        if not self.multiplies:
            return expected + self.unit * effect, uncertainty
        # A rise goes on in a straight line, since an exponential one would soon be absurd.
        return expected * np.where(
            effect > 0, 1 + effect, np.exp(np.minimum(effect, 0))
        ), uncertainty

    def extrapolation(self, history: History, start: int) -> tuple[FloatArray, FloatArray]:
        """Returns the extra effect of regressors beyond their training range, and its deviation.

        It follows the last slope while that is well known, and levels off as the uncertainty grows.
        """
        within, stop = self._within_ranges(history), len(history.times)
        if within is history:
            return np.zeros(stop - start), np.zeros(stop - start)
        full, held = (
            _design(self.effects, self.rows, each, start, stop) for each in (history, within)
        )
        errors = np.linalg.norm((full - held) @ self.roots.swapaxes(1, 2), axis=2)
        errors = np.broadcast_to(errors, (self.rows.slots, errors.shape[1]))
        effect = self.rows.unfold(linear_predictor(full - held, self.coefficients), start, stop)
        errors = self.rows.unfold(errors, start, stop)
        kept = _MOST_STANDARD_ERROR / np.hypot(_MOST_STANDARD_ERROR, errors)
        reach = np.max(
            [
                np.abs(values - within.regressors[name])[start:]
                / (np.ptp(self.ranges[name]) or np.inf)
                for name, values in history.regressors.items()
            ],
            axis=0,
        )
        effect /= 1 + (reach / _HALVING_RANGES) ** 2
        effect *= kept * divide(
            effect**4, effect**4 + (_HALVING_Z_SCORE * errors) ** 4, otherwise=0
        )
        return effect, np.hypot(errors * kept, _UNKNOWN_CURVE * np.minimum(np.abs(effect), 1))

    def _within_ranges(self, history: History) -> History:
        outside = {
            name: values.clip(*self.ranges[name])
            for name, values in history.regressors.items()
            if values.min() < self.ranges[name][0] or values.max() > self.ranges[name][1]
        }
        return (
            replace(history, regressors={**history.regressors, **outside}) if outside else history
        )

    def columns(self, history: History, start: int) -> FloatArray:
        """Returns the (time, column) design matrix."""
        stop = len(history.times)
        design = _design(self.effects, self.rows, self._within_ranges(history), start, stop)
        every_slot = np.broadcast_to(design, (self.rows.slots, *design.shape[1:]))
        return self.rows.unfold(every_slot, start, stop)

    def parts(self, history: History, start: int) -> FloatArray:
        """Returns the (time, column) design matrix, with each column times its coefficient."""
        slots = self.rows.slots_of(start, len(history.times))
        return self.columns(history, start) * self.coefficients[slots]

    def only(self, is_kept: Callable[[Effect], bool]) -> "Expectation":
        effects = list(filter(is_kept, self.effects))
        columns = np.repeat(list(map(is_kept, self.effects)), _widths(self.effects))
        return replace(self, effects=effects, coefficients=self.coefficients[:, columns])

    @cached_property
    def level_variance(self) -> float:
        """The variance of the level's change from one knot to the next."""
        return float(
            np.mean(self.only(lambda each: isinstance(each.term, Ramps)).coefficients ** 2)
        )

    @cached_property
    def driver_of_column(self) -> np.ndarray:
        return np.repeat([each.driver for each in self.effects], _widths(self.effects))

    def from_linear(self, linear: FloatArray) -> FloatArray:
        if not self.multiplies:
            return self.unit * linear
        return self.unit * np.exp(linear.clip(max=np.log(_MOST_GROWTH * self.largest)))

    def size(self, expected: FloatArray) -> FloatArray:
        """Returns the errors' scale: the expected value if effects multiply, or a constant."""
        return expected if self.multiplies else np.full(len(expected), self.unit)

    def errors(self, values: FloatArray, expected: FloatArray) -> FloatArray:
        """Returns the errors divided by their scale, which is the expected value or a constant.

        If effects multiply, the result fades to zero where the expected value is near zero.
        """
        size, floor = self.size(expected) / self.unit, self.multiplies * _NEAR_ZERO
        return (values - expected) / self.unit * size / (size**2 + floor**2)


def fit_expectation(
    history: History, start: int, may_multiply: bool
) -> tuple[Expectation, FloatArray]:
    """Fits the regression to the values from `start` on, and returns it with its fitted values.

    If `may_multiply`, effects multiply unless the series has negative values or shows they add.
    """
    values = history.values[start:]
    trend = steady_trend(history, values[None])[0]
    multiplies = may_multiply and _is_positive(values) and trend != LINEAR
    fits = [_fit(history, start, multiplies, trend != NONE)]
    # A fit of hourly or finer data is slow, so there the errors must first hint that effects add.
    is_worth_trying = step_in_days(history) >= 1 or _has_even_errors(values, fits[0][1])
    if multiplies and trend == NONE and _has_measured_regressor(history) and is_worth_trying:
        fits.append(_fit(history, start, False, False))
    misses = [fit.optimism * np.nansum(np.abs(values - expected)) for fit, expected in fits]
    return fits[-1] if misses[-1] < (1 - _LEAST_GAIN) * misses[0] else fits[0]


def _has_measured_regressor(history: History) -> bool:
    """Whether some regressor is not just 0 or 1, and the series has no zeros.

    A series with zeros is fitted well only by effects that multiply.
    """
    past = (each[: len(history.values)] for each in history.regressors.values())
    return not ((history.values == 0).any() or all(map(is_indicator, past)))


def _has_even_errors(values: FloatArray, expected: FloatArray) -> bool:
    """Whether the errors are about as large where much is expected as where little is."""
    is_known = values > 0
    low, high = np.array_split(np.argsort(expected[is_known]), 2)
    errors, levels = np.abs(values - expected)[is_known], expected[is_known]
    if len(high) < 10:
        return False
    growth = levels[high].mean() / levels[low].mean()
    return bool(errors[high].mean() < errors[low].mean() * growth**_LEAST_POWER)


def _fit(
    history: History, start: int, multiplies: bool, is_steady: bool
) -> tuple[Expectation, FloatArray]:
    rows, values, step = DayRows.of(history), history.values[start:], step_in_days(history)
    stop = len(history.values)
    ranges = {
        name: (each[:stop].min(), each[:stop].max()) for name, each in history.regressors.items()
    }
    half_life = max((2.5 if step < MONTHLY else 3) * YEAR / step, 12)
    is_known = np.isfinite(values)
    weights = is_known * np.exp2(np.arange(1 - len(values), 1) / half_life)
    known = np.where(is_known, values, 0)
    unit = float(np.abs(known) @ weights / weights.sum()) or 1.0
    sample = WeightedValues.of(
        rows.fold(known / unit, start), rows.fold(weights, start), multiplies
    )

    def solved(effects: list[Effect], ridge: Ridge) -> tuple[Expectation, FloatArray]:
        fit = Expectation(
            effects,
            rows,
            ridge.coefficients,
            ridge.optimism,
            multiplies,
            unit,
            known.max() / unit,
            ranges,
            ridge.roots,
        )
        return fit, fit.from_linear(rows.unfold(ridge.linear, start, stop))

    effects = choose_effects(history, start, rows, is_steady)
    design = _design(effects, rows, history, start, stop)
    ridge = None
    if step < WEEKLY:
        ridge = fit_ridge(design, sample, _prior(effects), passes=_PASSES_TO_FIND_DATES)
        rough, expected = solved(effects, ridge)
        errors = rough.errors(values, expected)
        if found := find_recurring_dates(history.times[start:stop], errors, history.holidays):
            design = _side_by_side([design, _design(found, rows, history, start, stop)])
            effects = effects + found
    fit, expected = solved(effects, fit_ridge(design, sample, _prior(effects), ridge))
    return _with_leap_day(fit), expected


def _with_leap_day(fit: Expectation) -> Expectation:
    """Adds a leap day's effect, if the series grows with the number of days in the month.

    Such a series is as a rule in full proportion to the days. The seasons absorb part of that
    effect, which would leave February too low in a leap year.
    """
    lengths = fit.only(lambda effect: isinstance(effect.term, Length))
    if not (fit.multiplies and lengths.effects and 0.5 < lengths.coefficients.item() < 1):
        return fit
    effect = replace(lengths.effects[0], term=LeapDay())
    coefficients = np.hstack([fit.coefficients, 1 - lengths.coefficients])
    roots = np.pad(fit.roots, [(0, 0), (0, 1), (0, 1)])
    return replace(fit, effects=[*fit.effects, effect], coefficients=coefficients, roots=roots)


def _is_positive(values: FloatArray) -> bool:
    return bool(np.nanmin(values) >= 0 and np.nanmax(values) > 0)


def _design(
    effects: list[Effect], rows: DayRows, history: History, start: int, stop: int
) -> FloatArray:
    """Returns the (slot, day, column) design, or (1, day, column) if every slot has the same."""
    blocks = []
    for follows, run in groupby(effects, key=lambda effect: effect.follows):
        terms = [effect.term for effect in run]
        if follows == "date":
            blocks.append(rows.calendar(terms, history.times, start, stop)[None])
        elif follows == "day number":
            blocks += [term.columns(history, rows.days(start, stop))[None] for term in terms]
        else:
            blocks.append(rows.fold(feature_matrix(terms, history, start, stop), start))
    return _side_by_side(blocks or [np.empty((1, len(rows.days(start, stop)), 0))])


def _side_by_side(blocks: list[FloatArray]) -> FloatArray:
    slots = max(map(len, blocks))
    joined = np.empty((slots, blocks[0].shape[1], sum(each.shape[2] for each in blocks)))
    first = 0
    for block in blocks:
        joined[:, :, first : first + block.shape[2]] = block
        first += block.shape[2]
    return joined


def _widths(effects: list[Effect]) -> list[int]:
    return [len(effect.term.names) for effect in effects]


def _prior(effects: list[Effect]) -> Prior:
    widths = _widths(effects)
    starts_group = np.repeat([effect.is_sparse for effect in effects], widths)
    starts_group[np.cumsum(widths) - widths] = True
    return Prior(np.cumsum(starts_group) - 1, np.repeat([each.size for each in effects], widths))
