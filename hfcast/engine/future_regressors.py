"""What `hfcast forecast` does about regressors whose future values it lacks."""

from dataclasses import replace

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.errors import counted
from hfcast.core.window import Window
from hfcast.engine.study import Study, regressors_have
from hfcast.preparing.regressor_futures import known_ahead, under_scenario
from hfcast.preparing.regressor_guesses import keeps_its_last_value


def withhold_unknown_regressors(study: Study, future: Window) -> Study:
    """Withholds from the backtest the regressor values that the real forecast must guess.

    The method is then chosen, and its intervals are set, under the conditions that it will face.
    """
    series, lacking = study.series, {}
    guessed: dict[str, list[str]] = {}
    for name in study.used_regressors:
        values = series.regressors[name]
        cells = np.isnan(known_ahead(values, future.end, future.horizon, series))
        if cells.any():
            lacking[name] = cells
            text = _described(study, cells, values[:, : future.end])
            guessed.setdefault(text, []).append(name)
    for text, names in guessed.items():
        study.warn(
            f"{regressors_have(names)} {text}. If you know the future values, add those rows."
        )
    unknown = {name for name, cells in lacking.items() if cells.all()}
    return replace(study, series=replace(series, unknown=series.unknown | unknown, lacking=lacking))


def check_scenarios(study: Study, future: Window) -> None:
    """Raises an error, before any fit, if a scenario names a year that its regressor lacks."""
    ahead = np.zeros((1, future.horizon))
    for scenario, changes in study.series.scenarios.items():
        for name in changes:
            under_scenario(study.series, name, ahead, future.end, scenario)


def _described(study: Study, cells: BoolArray, past: FloatArray) -> str:
    """Returns a warning's words on which future values a regressor lacks, and what is done.

    `cells` is the (series, step) mask of the missing values.
    """
    series, horizon = study.series, study.plan.config.evaluation.horizon
    leaves = cells[series.hierarchy.leaves].sum(axis=1) > 0
    where = "" if leaves.all() else f", in {series.some_leaves(leaves)}"
    is_held = keeps_its_last_value(past, series.step_in_days)
    guess = "keeps the last value" if is_held else "guesses from earlier years or weeks"
    tests = "The tests do the same, and the ranges allow for it"
    if not cells[:, :horizon].any():
        tests = "The tests do not look that far ahead, so those ranges may be too narrow"
    return (
        f"no value for {cells.any(axis=0).sum():,} of the {counted(cells.shape[1], 'period')} to "
        f"forecast{where}. For those, hfcast {guess}. {tests}"
    )
