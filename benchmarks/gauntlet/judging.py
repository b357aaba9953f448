"""Runs the default on a trial, with and without a mishap, and judges the difference."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
import pandas as pd

import hfcast
from benchmarks.gauntlet.trial import Mishap, Trial

RIGHT, LISTED, SILENT = "right", "wrong and listed", "wrong and silent"
QUIET, FALSE_ALARM = "not listed", "listed"
UNTOUCHED = "untouched"
# A leaf is wrong if it misses by half as much again as without the mishap, and by this share of
# its values more; or if a mishap that is over leaves its 80% interval this many times as wide.
_MORE_MISS, _EXTRA_MISS, _WIDER = 1.5, 0.03, 4


class Outcome(NamedTuple):
    misses: np.ndarray  # (leaf,) as shares of the truth
    widths: np.ndarray  # (leaf,) likewise
    checks: pd.DataFrame


def judged(trial: Trial, mishaps: Sequence[Mishap], seed: int) -> Iterator[dict[str, Any]]:
    """A row for each untouched series, and for each mishap that applies."""
    clean, labels = outcome_of(trial), {"source": trial.source, "seed": seed}
    for name in ["Total", *leaf_names(trial)]:
        codes = clean.checks.loc[clean.checks["series"] == name, "code"]
        verdict = FALSE_ALARM if len(codes) else QUIET
        yield labels | {"kind": UNTOUCHED, "verdict": verdict, "codes": " ".join(codes)}
    for mishap in mishaps:
        if (struck := struck_by(mishap, trial, seed)) is not None:
            yield labels | {"kind": mishap.__name__} | _verdict(struck, clean, trial.values[:, -1])


def struck_by(mishap: Mishap, trial: Trial, seed: int) -> Trial | None:
    struck = trial.copy()
    mishap(struck, np.random.default_rng([seed, crc32(mishap.__name__.encode())]))
    return None if table_of(struck).equals(table_of(trial)) else struck


def _verdict(trial: Trial, clean: Outcome, last_values: np.ndarray) -> dict[str, str]:
    """A finding counts if it is new, and is of a wrong leaf or of the total."""
    try:
        own = outcome_of(trial)
    except hfcast.InputError:
        return {"verdict": LISTED, "codes": "refused"}
    is_wrong = ~(own.misses <= _MORE_MISS * clean.misses + _EXTRA_MISS)
    # A mishap that lasts to the origin may leave two readings, which the interval has to cover.
    is_over = np.array_equal(trial.values[:, -1], last_values)
    is_wrong |= (own.widths > _WIDER * clean.widths) & is_over
    new = own.checks[~own.checks["reason"].isin(clean.checks["reason"])]
    is_listed = new["series"].isin(["Total", *np.array(leaf_names(trial))[is_wrong]]).any()
    verdict = RIGHT if not is_wrong.any() else LISTED if is_listed else SILENT
    return {"verdict": verdict, "codes": " ".join(new["code"])}


def forecast_of(trial: Trial) -> hfcast.Results:
    return hfcast.forecast(
        table_of(trial),
        data={
            "time": "date",
            "value": "y",
            "regressors": [] if trial.temperature is None else ["temp"],
            "subtotals": "keep",
        },
        hierarchy=["leaf"],
        evaluation={"horizon": trial.horizon, "origins": 1},
        jobs=1,
    )


def outcome_of(trial: Trial) -> Outcome:
    results = forecast_of(trial)
    rows = results.table("forecasts", level="leaf")
    mean, lower, upper = (
        rows[column].to_numpy().reshape(trial.future.shape) for column in ("mean", "lo_80", "hi_80")
    )
    sizes = np.abs(trial.future).sum(axis=1).clip(1e-9)
    misses, widths = np.abs(mean - trial.future).sum(axis=1), (upper - lower).sum(axis=1)
    return Outcome(misses / sizes, widths / sizes, results.table("checks"))


def leaf_names(trial: Trial) -> list[str]:
    return list("ABCDEFGH"[: len(trial.values)])


def table_of(trial: Trial) -> pd.DataFrame:
    columns = {"y": np.hstack([trial.values, np.nan * trial.future]), "temp": trial.temperature}
    return pd.DataFrame(
        {
            "date": np.tile(trial.times, len(trial.values)),
            "leaf": np.repeat(leaf_names(trial), len(trial.times)),
            **{name: cells.ravel() for name, cells in columns.items() if cells is not None},
        }
    )
