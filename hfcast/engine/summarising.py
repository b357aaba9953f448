"""Forecasts the summaries, and finds what they turned out to be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hfcast.core.arrays import FloatArray, IntArray
from hfcast.core.distribution import GRID_WEIGHTS, Distribution
from hfcast.core.forecasts import Forecast, StepErrors
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.study import Study
from hfcast.hierarchy.temporal import Runs
from hfcast.intervals.limiting import clipped, reach_within
from hfcast.intervals.reductions import Reduction, beyond_its_parts, calibrated, reduce_steps
from hfcast.preparing.calendars import values_so_far
from hfcast.preparing.observations import Observations
from hfcast.preparing.regressor_futures import padded
from hfcast.preparing.summaries import Summary

Summarised = dict[str, Distribution]  # by the summary's name, its (series, period) at one origin


def summaries_at(study: Study, end: int, horizon: int, scenario: str = "") -> list[Summary]:
    """Returns the config's `summaries`, such as monthly peaks, that this horizon can forecast."""
    return [each for each in _all_at(study, end, horizon, scenario) if len(each.periods)]


def check_summaries(study: Study, tests: Sequence[Window], future: Window | None = None) -> None:
    """Raises an error, before any fit, if one of the config's `summaries` cannot be worked out.

    Each needs a period in the future horizon, or for `hfcast run` in some test window.
    """
    for each in _all_at(study, future.end, future.horizon) if future else ():
        each.check("forecast.horizon")
        study.warn(each.left_out())
    origins = [_all_at(study, end, window.horizon) for window in tests for end in window.ends]
    for own in zip(*origins, strict=True):
        tested = [each for each in own if len(each.periods)]
        if future and not tested:
            study.warn(
                f"No test window is long enough for the summary '{own[0].name}', so it is not "
                "tested. Raise evaluation.horizon."
            )
        for each in tested if future or tested else own[-1:]:
            each.check("evaluation.horizon")


def _all_at(study: Study, end: int, horizon: int, scenario: str = "") -> list[Summary]:
    entries = study.plan.config.summaries.items()
    return [Summary(*entry, study.series, end, horizon, scenario) for entry in entries]


def summarise(
    study: Study, method: Method, windows: Sequence[Window], forecast: Forecast
) -> list[Summarised]:
    """Returns, for each origin, the forecasts of the config's `summaries` by name.

    A period that has begun, such as this month, includes its actuals so far.
    """
    origins = [(end, window.horizon, window.scenario) for window in windows for end in window.ends]
    if not study.plan.config.summaries:
        return [{} for _ in origins]
    columns = np.split(np.arange(forecast.mean.shape[1]), len(origins))
    each_origin = list(zip(origins, columns, forecast.step_errors, strict=True))
    found = []
    for origin, own, errors in study.listener.each("Summarising", each_origin):
        steps = forecast.distribution[:, own]
        found.append(_at_origin(study, method, summaries_at(study, *origin), steps, errors))
    return found


def headline_figures(study: Study, future: Window, forecast: Forecast) -> Summarised:
    """Forecasts the top series' sum and peak over the whole horizon.

    That peak is kept at or above any peak over a shorter span in `summaries`.
    """
    whole = Runs(np.array([0]), np.array([future.horizon]))
    known = study.series, study.plan.config.seed, future.end, forecast.distribution
    errors = forecast.step_errors[0][:1]
    # Each is drawn alone, so that the sum equals that of a longer period with the same steps.
    [total], [peak] = (
        sums_and_peaks(*known, [each], errors)
        for each in (Reduction("sum", whole), Reduction("max", whole))
    )
    for each in summaries_at(study, future.end, future.horizon):
        if each.options.of == "max" and not each.options.times:
            shorter = _ahead(each, forecast.mean)[:1]
            [parts] = sums_and_peaks(*known, [shorter], errors)
            is_whole = not each.options.first and shorter.runs.sizes.sum() == future.horizon
            peak = _in_line_with(peak, parts, is_whole)
    return {"sum": total, "max": peak}


def _in_line_with(peak: Distribution, parts: Distribution, is_whole: bool) -> Distribution:
    """Returns the horizon's peak, made to agree with the peaks of shorter periods within it.

    If those make up the whole horizon and one is sure to be the highest, it is that one.
    """
    [grid], best = parts.quantile_grid(), int(parts.mean.argmax())
    if is_whole and (np.delete(grid[:, -1], best) <= grid[best, 0]).all():
        return parts[:, [best]]
    every = Runs(np.array([0]), np.array([len(grid)]))
    return beyond_its_parts(peak, parts, Reduction("max", every))


def outcomes(summary: Summary, actuals: FloatArray) -> FloatArray:
    """Returns a summary's (series, period) actual values, or NaN where one is lacking."""
    values = summary.weighted(padded(actuals, summary.span))
    return _over_span(summary).apply(values) / summary.divisors


def peak_positions(summary: Summary, mean: FloatArray) -> IntArray:
    """Returns the time position of each maximum or minimum of a summary, as (series, period).

    It searches the actuals so far, followed by the forecast `mean`.
    """
    series, first = summary.series, summary.span.start
    values = summary.weighted(np.hstack([values_so_far(series, first, summary.end, False), mean]))
    values = values if summary.options.of == "max" else -values
    values = np.where(summary.is_counted & ~np.isnan(values), values, -np.inf)
    runs = _over_span(summary).runs.slices()
    return first + np.column_stack([run.start + values[:, run].argmax(axis=1) for run in runs])


def _at_origin(
    study: Study,
    method: Method,
    summaries: Sequence[Summary],
    steps: Distribution,
    errors: StepErrors,
) -> Summarised:
    if not summaries:
        return {}
    end, is_screened = summaries[0].end, study.plan.is_screened(method.model)
    reductions = [_ahead(each, steps.mean) for each in summaries]
    rests = sums_and_peaks(study.series, study.plan.config.seed, end, steps, reductions, errors)
    return {
        each.name: _with_actuals_so_far(each, rest, steps.mean, is_screened)
        for each, rest in zip(summaries, rests, strict=True)
    }


def sums_and_peaks(
    series: Observations,
    seed: int,
    end: int,
    forecast: Distribution,
    reductions: Sequence[Reduction],
    errors: StepErrors,
) -> list[Distribution]:
    """Returns the calibrated distribution of each sum, maximum or minimum over spans of steps.

    Each is (series, span), for as many of the first series as `errors` covers.
    """
    count, hierarchy = len(errors.deviation), series.hierarchy_at(end)
    levels = {name: rows for name, rows in hierarchy.levels.items() if rows.stop <= count}
    steps, limits, found = forecast[:count], series.options.limits, []
    drawn = reduce_steps(steps, reductions, errors, levels, seed + end)
    for own, reduction in zip(drawn, reductions, strict=True):
        found.append(calibrated(own, steps, reduction, errors, levels))
        if limits is not None:
            with np.errstate(invalid="ignore"):  # no limit, times a weight of zero
                ends = [
                    reduction.apply(each[:count])
                    for each in reach_within(forecast, limits, hierarchy)
                ]
            ends = [np.fmax(np.minimum(*ends), -np.inf), np.fmin(np.maximum(*ends), np.inf)]
            found[-1] = clipped(found[-1], *ends)
    return found


def _over_span(summary: Summary) -> Reduction:
    of, periods, first = summary.options.of, summary.periods, summary.span.start
    runs = Runs(periods.starts - first, periods.stops - first)
    return Reduction("sum" if of == "mean" else of, runs, np.where(summary.is_counted, 1, np.nan))


def _ahead(summary: Summary, mean: FloatArray) -> Reduction:
    """Returns the sum, maximum or minimum that a summary takes of the forecast's steps.

    It leaves out the actuals of a period that has begun.
    """
    runs = summary.periods.steps_from(summary.end)
    return replace(_over_span(summary), runs=runs, weights=summary.step_weights(mean))


def _with_actuals_so_far(
    summary: Summary, rest: Distribution, ahead: FloatArray, is_screened: bool
) -> Distribution:
    """Returns a summary's distribution over whole periods, including their actuals so far.

    `rest` is its forecast over the steps that remain.
    """
    known = values_so_far(summary.series, summary.span.start, summary.end, is_screened)
    path, whole = summary.weighted(np.hstack([known, ahead])), _over_span(summary)
    grid, divisors = rest.quantile_grid(), summary.divisors
    if whole.of == "sum":
        # Taken from the means themselves, so that the sums add up across the hierarchy.
        total = whole.apply(path)
        shift = np.where(np.isclose(total, rest.mean, rtol=1e-9, atol=0), 0, total - rest.mean)
        quantiles = (grid + shift[..., None]) / divisors[:, None]
        discrete = rest.discrete_cells & np.isclose(shift, shift.round()) & (divisors == 1)
        mean, deviation = total / divisors, rest.deviation / divisors
        return Distribution(mean, deviation, quantiles, discrete=discrete)
    count = known.shape[1]
    elapsed = Runs(whole.runs.starts.clip(max=count), whole.runs.stops.clip(max=count))
    so_far = replace(whole, runs=elapsed).apply(path)[..., None]
    quantiles = np.fmax(grid, so_far) if whole.of == "max" else np.fmin(grid, so_far)
    expected = np.where(elapsed.sizes > 0, quantiles @ GRID_WEIGHTS, rest.mean)
    return replace(rest, mean=expected, quantiles=quantiles)
