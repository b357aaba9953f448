"""Loads a config's data, and checks before any fit that the plan can run on it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import pandas as pd

from hfcast.config.plan import Plan, missing_regressors
from hfcast.core.errors import InputError, counted, some_of
from hfcast.core.formatting import iso_times
from hfcast.core.panel import UNAVAILABLE, YEAR
from hfcast.core.progress import Listener
from hfcast.core.public_holidays import calendar_warnings
from hfcast.core.window import Window
from hfcast.engine.pretrained import leakage_warnings
from hfcast.engine.windows import backtest_windows, hidden_times, window_ending
from hfcast.features.demand_drivers import is_price
from hfcast.hierarchy.summing import Hierarchy, build_hierarchy
from hfcast.models.supplied import Supplied
from hfcast.preparing.at_origin import closing_positions, first_positions
from hfcast.preparing.calendars import Calendars
from hfcast.preparing.launch_plan import place_launches, with_handovers, with_new_leaves
from hfcast.preparing.observations import Observations
from hfcast.preparing.regressor_futures import known_ahead
from hfcast.reading.data_options import RegressorOptions
from hfcast.reading.load_panel import load_panel


@dataclass(frozen=True)
class Study:
    """A plan with its data loaded, and the warnings so far."""

    plan: Plan
    series: Observations
    warnings: list[str] = field(default_factory=list)
    listener: Listener = field(default_factory=Listener)

    @property
    def calendars(self) -> Calendars:
        return Calendars(self.series, self.plan.config.temporal)

    @property
    def hierarchy(self) -> Hierarchy:
        return self.series.hierarchy

    @property
    def used_regressors(self) -> list[str]:
        models, available = self.plan.models.values(), self.series.regressors
        used = {name for model in models for name in model.regressors_among(available)}
        return [name for name in available if name in used]

    def warn(self, *texts: str) -> None:
        """Adds the warnings that are new and not empty."""
        self.warnings.extend(text for text in texts if text and text not in self.warnings)


def open_study(plan: Plan, listener: Listener) -> Study:
    """Loads a plan's data, builds its hierarchy, and warns of what is odd in them."""
    config = plan.config
    supplied = [model for model in plan.models.values() if isinstance(model, Supplied)]
    columns = list(
        dict.fromkeys(name for model in supplied if not model.path for name in model.columns)
    )
    # A summary's prices and lead times are read as regressors are, but no model is given them.
    named = (name for each in config.summaries.values() for name in each.columns)
    known = {each.name for each in config.data.regressors}
    extras = [RegressorOptions(name=name) for name in dict.fromkeys(named) if name not in known]
    panel = load_panel(
        config.data.model_copy(update={"regressors": (*config.data.regressors, *extras)}),
        [list(group) for group in config.hierarchy],
        frame=plan.frame,
        columns=columns,
        listener=listener,
    )
    panel = with_new_leaves(panel, config.data.launches)
    hierarchy = build_hierarchy(config.hierarchy, panel.keys)
    launches = place_launches(config.data.launches, panel, hierarchy)
    for note in panel.notes:
        listener.note(note)
    if hierarchy.size > 1:
        sizes = (f"{rows.stop - rows.start:,} {level}" for level, rows in hierarchy.levels.items())
        listener.note(f"Hierarchy of {hierarchy.size:,} series: {', '.join(sizes)}.")
    hidden = hidden_times(config.evaluation.hide, panel.times)
    unmodelled = frozenset([*columns, *(each.name for each in extras), UNAVAILABLE])
    regressors = frozenset(panel.regressors) - unmodelled
    series = Observations(
        with_handovers(panel, launches),
        hierarchy,
        config.data,
        hidden,
        unmodelled=unmodelled,
        unknown=regressors if config.evaluation.regressors == "unknown" else frozenset(),
        scenarios=config.forecast.scenarios,
        launches=launches,
    )
    study = Study(plan.with_categories(list(panel.regressors)), series, listener=listener)
    study.warn(*panel.warnings, *_lifetime_warnings(series), *_limit_warnings(series))
    study.warn(*_blank_warnings(series, study.used_regressors))
    first, last = pd.DatetimeIndex(panel.times[[0, -1]]).year
    countries = {getattr(each, "holidays", None) for each in (config.data, *plan.models.values())}
    for country in sorted(each for each in countries if isinstance(each, str) and each.isupper()):
        study.warn(*calendar_warnings(country, range(first, last + 1)))
    if config.reconcile and not plan.reconciliations:
        study.warn("There is one series and nothing to add up, so `reconcile` is ignored.")
    return study


def _lifetime_warnings(series: Observations) -> list[str]:
    values = series.past_at(len(series.panel.times))
    is_unplanned = ~series.is_launched[series.hierarchy.leaves]
    closed = closing_positions(values, series.options, series.panel.frequency) < values.shape[1]
    silent = np.isnan(values[:, -1]) & is_unplanned
    if series.options.ended == "error" and silent.any():
        raise InputError(
            f"data.ended: {silent.sum():,} series end before the others "
            f"({series.some_leaves(silent)}). "
            "Set `data.ended: zero` if they closed, or `gap` if their figures are late."
        )
    cases = [
        (
            (first_positions(values) > 0) & is_unplanned,
            "Some series start late ({}). Each is forecast from its own values, and counts as "
            "zero before its start. One that opened during a test counts as missed in full there, "
            "which raises the past misses. To forecast a new product as like another, "
            "list it in `data.launches`.",
        ),
        (
            closed & is_unplanned,
            "Some series end early ({}). They count as closed, and are forecast as zero. "
            "If their figures are only late, set `data.ended: gap`.",
        ),
        (
            silent & ~closed,
            "Some series end early ({}). They are still forecast. "
            "If they have closed, set `data.ended: zero`.",
        ),
    ]
    return [text.format(series.some_leaves(rows)) for rows, text in cases if rows.any()]


def _limit_warnings(series: Observations) -> Iterator[str]:
    limits, values = series.options.limits, series.panel.values
    for key, is_beyond in (("min", np.less), ("max", np.greater)):
        limit = getattr(limits, key, None)
        if limit is None:
            continue
        cells = is_beyond(values, limit)
        if cells.any():
            leaves = series.some_leaves(cells.sum(axis=1) > 0)
            yield (
                f"The history goes beyond data.limits.{key} ({limit:g}) in "
                f"{counted(int(cells.sum()), 'value')} ({leaves}). The forecasts are kept within "
                "the limit. Correct the limit or the data."
            )


def _blank_warnings(series: Observations, regressors: Sequence[str]) -> Iterator[str]:
    values, found = series.panel.values, defaultdict(list)
    for name in regressors:
        own = series.panel.regressors[name].values[:, : values.shape[1]]
        if series.panel.regressors[name].is_coarser:
            own = known_ahead(own, 0, own.shape[1], series)
        is_blank = np.isnan(own)
        if is_blank.any():
            found[int((is_blank & ~np.isnan(values)).any(axis=0).sum())].append(name)
    for count, names in found.items():
        if count:
            yield (
                f"{regressors_have(names)} no value in {count:,} of the "
                f"{counted(values.shape[1], 'period')} of the history. Those blanks are filled by "
                "straight lines, or the periods are left out. Supply the values if you can."
            )


def regressors_have(names: Sequence[str]) -> str:
    """Returns the start of a sentence: "The regressor 'x' has", or its plural."""
    quoted = some_of([f"'{name}'" for name in names])
    return f"The regressors {quoted} have" if names[1:] else f"The regressor {quoted} has"


def checked_windows(study: Study, unused: int = 0) -> list[Window]:
    """Returns the backtest's windows, or raises an error if the plan does not suit them.

    The last window ends `unused` periods before the data does.
    """
    plan, panel = study.plan, study.series.panel
    fitted = [
        model
        for grid in plan.config.models
        for model in grid.models
        if not isinstance(model, Supplied)
    ]
    windows = backtest_windows(
        plan.config.evaluation, len(panel.times) - unused, 2 if fitted else 0
    )
    problems = list(missing_regressors(plan.config, list(study.series.regressors)))
    problems += [f"temporal[{place}]: {text}" for place, text in study.calendars.misfits().items()]
    problems += [*_too_short_to_normalise(study), *_without_prices(study.series)]
    for position, entry in enumerate(plan.reconciliations.values()):
        try:
            entry.check(study.hierarchy, windows[0].length)
        except ValueError as error:
            problems.append(f"reconcile[{position}]: {error}")
    if problems:
        raise InputError("\n".join(f"{study.plan.name}: {problem}" for problem in problems))
    _check_test_regressors(study, windows)
    study.warn(*_unissued_warnings(study, windows))
    study.warn(*leakage_warnings(plan, panel.times[windows[0].end]))
    used = {name.partition("=")[0] for name in study.used_regressors} | {*study.used_regressors}
    for name in (entry.name for entry in plan.config.data.regressors if entry.name not in used):
        study.warn(
            f"No model uses the regressor '{name}'. Add auto, or one that names it, such as "
            f"{{type: regression, regressors: [{name}]}}."
        )
    return [part for window in windows for part in _split_where_leaves_change(study, window)]


def _too_short_to_normalise(study: Study) -> list[str]:
    days = len(study.series.panel.times) * study.series.step_in_days
    if not study.plan.config.output.normalise or days >= YEAR - 1:
        return []
    return [
        f"output.normalise: the data has {days:,.0f} days, and it takes a year to tell the weather "
        "from the season. Add history, or leave it out."
    ]


def _without_prices(series: Observations) -> Iterator[str]:
    """Yields an error for each regressor that is given an `elasticity` but cannot be a price."""
    for each in (each for each in series.options.regressors if each.elasticity is not None):
        own = series.panel.regressors.get(each.name)
        if own is None or not is_price(own.values, is_named_so=True):
            yield (
                f"data.regressors: '{each.name}' is a switch, or often zero or less, so it has no "
                "`elasticity`. Give it an `effect` instead."
            )


def _split_where_leaves_change(study: Study, window: Window) -> list[Window]:
    """Splits a window of several origins wherever a bottom-level series starts or ends.

    One fit cannot be rolled past such a change.
    """
    evaluation = study.plan.config.evaluation
    if not window.later_ends or len(study.series.panel.values) == 1:
        return [window]
    runs = groupby(window.ends, key=lambda end: study.series.idle_leaves_at(end).tobytes())
    windows = [
        replace(window_ending(first, window.horizon, evaluation), later_ends=tuple(later))
        for _, (first, *later) in runs
    ]
    if len(windows) > 1:
        study.warn(
            "Series open or close during the backtest, "
            f"so the models were fitted {len(windows)} times despite `refit: false`. "
            "Nothing is needed."
        )
    return windows


def _unissued_warnings(study: Study, windows: Sequence[Window]) -> Iterator[str]:
    series, ends = study.series, [end for window in windows for end in window.ends]
    for name in study.used_regressors:
        if issued := series.panel.regressors[name].issued:
            ahead = (issued.known_at(series.time_at(np.array([end]))[0], end, 1) for end in ends)
            if count := sum(np.isnan(each).all() for each in ahead):
                yield (
                    f"No forecast of '{name}' had been issued for {count:,} of "
                    f"{counted(len(ends), 'test')}, so those use a guess from earlier years or "
                    "weeks. That overstates the past misses and widens the ranges. "
                    "Add older forecasts."
                )


def _check_test_regressors(study: Study, windows: Sequence[Window]) -> None:
    """Raises an error if a model names a regressor that some test period lacks."""
    targets = np.concatenate([window.targets for window in windows])
    origins = [(end, window.horizon) for window in windows for end in window.ends]
    users = {
        name: label
        for label, model in study.plan.models.items()
        for name in model.regressor_names()
        if name not in study.series.unknown and not study.series.panel.regressors[name].issued
    }
    for name, model in users.items():
        values = study.series.regressors[name]
        missing = np.isnan(
            np.hstack([known_ahead(values, end, horizon, study.series) for end, horizon in origins])
        )
        if missing.any():
            times = iso_times(study.series.time_at(np.unique(targets[missing.any(axis=0)])))
            where = study.hierarchy.names[np.flatnonzero(missing.any(axis=1))[-1]]
            raise InputError(
                f"{study.plan.name}: model '{model}' needs the regressor '{name}' for every period "
                f"that it forecasts, but {len(times):,} lack it, from {times[0]} to {times[-1]} "
                f"(series {where}). Add rows for those dates with '{name}' filled in, set "
                "`evaluation.regressors: unknown`, or drop the regressor."
            )
