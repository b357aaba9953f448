"""Run times. A model's time is the sum over its series' fits, so it does not depend on `--jobs`."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from hfcast.core.names import BASE, Method
from hfcast.core.window import Window
from hfcast.engine.forecaster import Forecaster
from hfcast.evaluate.significance.timing_tests import timing_tests

_Row = tuple[int, str, str, float]


def timing_tables(
    forecaster: Forecaster, methods: Sequence[Method], windows: Sequence[Window]
) -> dict[str, pd.DataFrame]:
    """Returns each method's run times, with their summary and tests if they are repeated."""
    timed = [
        method
        for method in methods
        if all((method.model, window) in forecaster.record.fits for window in windows)
    ]
    repeats = forecaster.plan.config.timing.repeats if timed else 0
    rows = (
        _repeated(forecaster, timed, windows[-1], repeats)
        if repeats
        else _recorded(forecaster, timed, windows)
    )
    timings = pd.DataFrame(rows, columns=["repeat", "model", "reconciliation", "seconds"])
    if not repeats:
        return {"timings": timings}
    by_method = timings.groupby(["model", "reconciliation"], sort=False)["seconds"]
    summary = by_method.agg(repeats="count", mean="mean", deviation="std", median="median")
    return {
        "timings": timings,
        "timing_summary": summary.reset_index(),
        "tests": timing_tests(timings),
    }


def _recorded(
    forecaster: Forecaster, methods: Sequence[Method], windows: Sequence[Window]
) -> Iterator[_Row]:
    """Yields a row for each method with the seconds that it took, or NaN if fits were cached."""
    for method in methods:
        fitting = sum(forecaster.record.fits[method.model, window].seconds for window in windows)
        yield (
            0,
            *method,
            fitting
            + (forecaster.reconciling_seconds[method] if method.reconciliation != BASE else 0),
        )


def _repeated(
    forecaster: Forecaster, methods: Sequence[Method], window: Window, repeats: int
) -> Iterator[_Row]:
    """Yields the times of repeated fits.

    Each repeat fits every model twice, so that base and reconciled times are independent.
    """
    fitter = replace(forecaster.fitter, cache=None, warm_up=True)
    names = list(dict.fromkeys(method.model for method in methods))
    pairs = [
        (forecaster.plan.models[name], forecaster.training(name, window))
        for name in names
        for _ in range(2)
    ]
    for repeat in range(1, repeats + 1):
        fits = fitter.fit(pairs, f"Timing, repeat {repeat} of {repeats}")
        for method in methods:
            # The two fits swap roles, so that going first favours neither sample.
            is_base = method.reconciliation == BASE
            fitted = fits[2 * names.index(method.model) + (repeat + is_base) % 2]
            started = time.perf_counter()
            if not is_base:
                forecaster.reconcile(method, fitted, window, with_fitted=True)
            yield repeat, *method, fitted.seconds + time.perf_counter() - started
