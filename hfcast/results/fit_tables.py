"""The tables and warnings that record what was fitted and learnt."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from hfcast.core.arrays import BoolArray
from hfcast.core.errors import InputError, counted, some_of
from hfcast.core.long_tables import Axes, concatenate, leading, long_table
from hfcast.core.window import Window
from hfcast.engine.fit_record import FitRecord
from hfcast.workers.gathering import NO_DATA

_FIT_COLUMNS = (
    "origin",
    "series",
    "model",
    "specification",
    "loglik",
    "aic",
    "aicc",
    "bic",
    "seconds",
    "fallback",
)
_Fits = dict[tuple[str, Window], pd.DataFrame]
_Origins = dict[Window, np.datetime64]


def fit_tables(record: FitRecord, windows: Collection[Window]) -> dict[str, pd.DataFrame]:
    """Returns the tables of fits, weights and coefficients.

    Fits outside `windows` served selection, weights or calibration, and go in `inner_fits`.
    """
    origins = _origins(record)
    found = {key: fitted.fits for key, fitted in record.fits.items()}
    for (name, member, window), fits in record.members.items():
        found[f"{name}: {member}", window] = fits
    outer: _Fits = {}
    inner: _Fits = {}
    for (name, window), fits in found.items():
        if not window.scenario:
            is_outer = name in record.plan.models and window in windows
            (outer if is_outer else inner)[name, window] = fits
    tables = {
        "fits": _fits(record, outer, origins) if outer else pd.DataFrame(columns=_FIT_COLUMNS),
        "weights": concatenate(list(_weights(record, windows, origins))),
    }
    if inner:
        tables["inner_fits"] = _fits(record, inner, origins)
    if coefficients := list(_coefficients(record, outer, origins)):
        tables["coefficients"] = leading(concatenate(coefficients), "origin", "series", "model")
    return tables


def _fits(record: FitRecord, fits: _Fits, origins: _Origins) -> pd.DataFrame:
    """Returns a row for each fit. An ensemble's member has none for a series that it skipped."""
    parts, size = list(fits.values()), record.series.hierarchy.size
    table, last = concatenate(parts), len(record.series.panel.times)
    names, windows = zip(*fits, strict=True)
    is_own = [name in record.plan.models for name in names]
    observed = [
        ", ".join(record.observed_regressors(name)) if own and window.end < last else ""
        for name, window, own in zip(names, windows, is_own, strict=True)
    ]
    labels = {
        "origin": np.repeat([origins[window] for window in windows], size),
        "model": np.array(names, dtype=object).repeat(size),
        "series": np.tile(np.array(record.series.hierarchy.names, dtype=object), len(fits)),
        "cached": table["seconds"].isna(),
        "observed_regressors": np.array(observed, dtype=object).repeat(size),
    }
    table = leading(table.assign(**labels), *dict.fromkeys([*_FIT_COLUMNS, *parts[0], *labels]))
    is_kept = np.repeat(is_own, size) | (table["specification"] != NO_DATA).to_numpy()
    return table if is_kept.all() else table[is_kept].reset_index(drop=True)


def _coefficients(record: FitRecord, fits: _Fits, origins: _Origins) -> Iterator[pd.DataFrame]:
    names = np.array(record.series.hierarchy.names, dtype=object)
    for name, window in fits:
        if len(terms := record.fits[name, window].coefficients):
            yield terms.assign(origin=origins[window], model=name, series=names[terms.index])


def fallback_warning(
    record: FitRecord, strict: bool, frequency: str = "", is_exempt: BoolArray | None = None
) -> str:
    """Returns one warning for all the series on which a simpler method replaced a model, or "".

    Under `--strict` it raises an error instead. `frequency` names a coarser frequency, if any.
    By default only newly launched series are exempt, as they need no fit.
    """
    names = record.series.hierarchy.names
    is_exempt = record.series.is_launched if is_exempt is None else is_exempt
    reasons = {key: blend.fallbacks for key, blend in record.blends.items()}
    reasons |= {key: fitted.fits["fallback"].tolist() for key, fitted in record.fits.items()}
    found: dict[str, dict[str, str]] = {}
    for model, window in (key for key in record.fits | record.blends if key in record.checked):
        is_test = not frequency and window.end < len(record.series.panel.times)
        when = f", in the test from {record.series.time_names(window.end)[0]}" if is_test else ""
        for name, text, exempt in zip(names, reasons[model, window], is_exempt, strict=True):
            if text and not exempt:
                found.setdefault(model, {})[name] = text + when
    if not found:
        return ""
    listed = [
        f"the {'benchmark' if model == record.plan.benchmark.model else 'model'} {model} "
        f"on {_some_series(texts, frequency)}"
        for model, texts in found.items()
    ]
    if strict:
        raise InputError(
            f"--strict: a fallback was needed for {some_of(listed)}. "
            "Change the model or the data, or run without --strict."
        )
    files = "`temporal_fits`" if frequency else "`fits` or `weights`"
    return (
        f"A fallback, or simpler method, stood in for {some_of(listed, 4)}. Those series still "
        f"have forecasts. In the results, the file {files} gives each reason."
    )


def member_fallback_warnings(record: FitRecord) -> Iterator[str]:
    """Yields a warning for each ensemble member that a simpler method had to replace.

    Only members that the config names count, and not those that come with a preset.
    """
    names, found = record.series.hierarchy.names, dict[tuple[str, str], dict[str, str]]()
    for (name, member, window), fits in record.members.items():
        named = [each.model.label for each in record.plan.ensembles[name].named_members]
        if member in named and (name, window) in record.checked:
            fallen = fits[(fits["fallback"] != "") & (fits["specification"] != NO_DATA)]
            for row, reason in fallen["fallback"].items():
                found.setdefault((name, member), {})[names[row]] = reason
    for (name, member), reasons in found.items():
        yield (
            f"{name}: a simpler method stood in for its member {member} on "
            f"{_some_series(reasons)}. To leave it out of short series, give it `min_values`."
        )


def _some_series(reasons: Mapping[str, str], frequency: str = "") -> str:
    """Counts the series that fell back, with the first one's reason and a few more names."""
    count = counted(len(reasons), *[f"{frequency} series".lstrip()] * 2)
    (first, reason), *others = reasons.items()
    also = f"; also {some_of([name for name, _ in others], 2)}" if others else ""
    return f"{count} ({first}: {reason}{also})"


def _origins(record: FitRecord) -> _Origins:
    windows = list(
        {key[-1] for key in record.fits | record.blends} | {key[-1] for key in record.members}
    )
    positions = np.array([window.end - 1 for window in windows], dtype=int)
    return dict(zip(windows, record.series.time_at(positions), strict=True))


def _weights(
    record: FitRecord, windows: Collection[Window], origins: _Origins
) -> Iterator[pd.DataFrame]:
    for (name, window), blend in record.blends.items():
        if window in windows:
            series = {
                "series": record.series.hierarchy.names,
                "type": blend.types,
                "learnt_on": blend.sources,
                "fallback": blend.fallbacks,
                "intercept": blend.intercepts,
            }
            members = {"member": list(blend.members)}
            axes: Axes = [{"origin": [origins[window]], "model": [name]}, series, members]
            table = long_table(axes, {"weight": blend.weights})
            yield leading(table, "origin", "series", "model", "member", "weight", "intercept")
