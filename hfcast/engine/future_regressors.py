"""What `hfcast forecast` does about regressors whose future values it lacks."""

from dataclasses import replace

import numpy as np

from hfcast.core.errors import counted, some_of
from hfcast.core.window import Window
from hfcast.engine.study import Study
from hfcast.preparing.regressor_guesses import keeps_its_last_value


def withhold_unknown_regressors(study: Study, future: Window) -> Study:
    """One that must be guessed for most of the forecast is guessed in the backtest too.

    The method is then chosen, and its intervals are set, on the footing that it will be used on.
    """
    series, unknown = study.series, set()
    used = {
        name
        for model in study.plan.models.values()
        for name in model.regressors_among(series.regressors)
    }
    guessed: dict[str, list[str]] = {}
    for name, values in series.regressors.items():
        known = np.isfinite(values[:, future.end : future.end + future.horizon])
        lacking = future.horizon - int(known.any(axis=0).sum())
        if lacking > future.horizon / 2:
            unknown.add(name)
        if lacking and name in used:
            is_held = keeps_its_last_value(values[:, : future.end], series.step_in_days)
            text = (
                f"no value for {lacking:,} of the {counted(future.horizon, 'period')} to forecast. "
                + ("The last value stands in" if is_held else "Earlier years or weeks stand in")
                + ", in the backtest too, and the intervals allow for that" * (name in unknown)
            )
            guessed.setdefault(text, []).append(f"'{name}'")
    for text, names in guessed.items():
        subject = f"regressors {some_of(names)} have" if names[1:] else f"regressor {names[0]} has"
        study.warn(f"The {subject} {text}. If you know the future values, add those rows.")
    return replace(study, series=replace(series, unknown=series.unknown | unknown))
