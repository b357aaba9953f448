"""Whether a saved ledger can serve today's config and data."""

from typing import Any

from hfcast.core.formatting import iso_times
from hfcast.core.window import Window
from hfcast.engine.ledger import RESTATED, Ledger, positions_of
from hfcast.engine.study import Study

# The other keys say how the data is read, and a change there shows in the history itself.
_PREPARING = {
    "holidays",
    "fill",
    "outliers",
    "screen",
    "ended",
    "limits",
    "across",
    "aggregate",
    "unavailable",
}
_SCORING = {"intervals", "rank_by"}
_KNOWN_AHEAD = "which regressors are known ahead"  # saved ledgers have it under this name


def ledger_settings(study: Study) -> dict[str, Any]:
    """Returns the settings that must stay the same for `update` to reuse a saved ledger.

    Each is keyed by the words that name it in a message.
    """
    plan, series = study.plan, study.series
    config = plan.resolved()
    evaluation = {key: value for key, value in config["evaluation"].items() if key not in _SCORING}
    return {
        "the data's frequency": [series.panel.frequency.name, *series.panel.frequency.periods],
        **{f"`{key}`": config[key] for key in ("hierarchy", "temporal", "seed")},
        **{f"`evaluation.{key}`": value for key, value in evaluation.items()},
        "`forecast.horizon`": plan.config.forecast.horizon or plan.config.evaluation.horizon,
        **{f"`{key}`": config[key] for key in ("models", "combine", "reconcile")},
        "`summaries`": [[name, each.definition] for name, each in plan.config.summaries.items()],
        "a model's `cache_version`": [each.cache_version for each in plan.named_models],
        **{f"`data.{key}`": config["data"][key] for key in sorted(_PREPARING)},
        "`data.regressors`": sorted({name.partition("=")[0] for name in series.regressors}),
        _KNOWN_AHEAD: sorted(series.unknown),
        "a regressor's `effect` or `elasticity`": [
            [each.name, each.effect, each.elasticity]
            for each in plan.config.data.regressors
            if each.effect or each.elasticity is not None
        ],
        "a regressor's `combine` or `forecast`": [
            [name, list(own.stations), bool(own.issued)]
            for name, own in series.panel.regressors.items()
            if own.stations or own.issued
        ],
    }


def why_void(ledger: Ledger, settings: dict[str, Any], study: Study, future: Window) -> str:
    """Returns a clause that says why `update` cannot use the ledger, or "" if it can."""
    for name, setting in settings.items():
        if _differs(ledger.settings.get(name, setting), setting):
            if name == _KNOWN_AHEAD:
                return _change_in_unknown(ledger.settings[name], setting)
            return f"{name} has changed since the last forecast"
    series = study.series
    last = ledger.outcomes.columns.to_numpy()[-1:]
    [origin], [position] = iso_times(last), positions_of(last, series)
    if position < 0:
        return f"the last forecast was made from {origin}, which is not in the data any more"
    folds = future.validation(series.panel.frequency.period)
    if folds and position + 1 < folds[0].ends[0]:
        return f"the last forecast, from {origin}, is too old to learn from"
    if ledger.revision_of_total(series) > RESTATED:
        return f"the total's recent history has been revised by over {RESTATED:.0%}"
    return ""


def _change_in_unknown(then: list[str], now: list[str]) -> str:
    """Returns a clause naming a regressor that has gained or lost its future values.

    `then` and `now` list the regressors with none, at the last forecast and today.
    """
    name = min({*then} ^ {*now})
    if name in now:
        return f"'{name}' has no future values, and the last forecast was tested with them"
    return f"'{name}' has future values, and the last forecast was tested without them"


def _differs(then: Any, now: Any) -> bool:
    """Whether a setting has changed, ignoring the keys that only one release has."""
    if isinstance(then, dict) and isinstance(now, dict):
        return any(_differs(then[key], now[key]) for key in then.keys() & now.keys())
    if isinstance(then, list) and isinstance(now, list):
        return len(then) != len(now) or any(map(_differs, then, now))
    return bool(then != now)
