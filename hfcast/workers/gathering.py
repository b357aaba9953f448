"""Gathers the series' results into arrays as they arrive, so that few objects are ever held."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.distribution import from_arrays
from hfcast.core.forecasts import ModelForecast
from hfcast.core.row_blocks import row_blocks
from hfcast.core.training import TrainingSet
from hfcast.models.fitting import NO_CRITERIA, SeriesResult
from hfcast.models.model import Explanation

NO_DATA = "zero (no current data)"


@dataclass(frozen=True, kw_only=True)
class FittedForecast(ModelForecast):
    """A model's forecast, with the record of its fits. The tables are indexed by the series."""

    fits: pd.DataFrame
    coefficients: pd.DataFrame
    explanations: dict[int, Explanation]

    @property
    def seconds(self) -> float:
        """The time of all its fits, added up; NaN if any came from the cache."""
        return float(self.fits["seconds"].sum(skipna=False))


class Gathering:
    """Collects one model's results into arrays, with zeros for series closed or not yet begun."""

    def __init__(self, training: TrainingSet) -> None:
        self._count, self._length = len(training.values), training.lengths[0]
        shape = self._count, len(training.lengths) * training.horizon
        self._arrays = {"mean": np.zeros(shape), "deviation": np.zeros(shape)}
        self._arrays["fitted"] = np.empty((self._count, training.fitted_length))
        self._has_shape = np.zeros(self._count, dtype=bool)
        self._fits: list[pd.DataFrame] = []
        self._coefficients: list[pd.DataFrame] = []
        self._explanations: dict[int, Explanation] = {}
        if training.idle.any():
            self._add_idle(training)

    def add(self, rows: Sequence[int], results: Sequence[SeriesResult]) -> None:
        if not rows:
            return
        for row, result in zip(rows, results, strict=True):
            self._has_shape[row] = "quantiles" in result.arrays
            if result.explanation:
                self._explanations[row] = result.explanation
            for name, values in result.arrays.items():
                # Series start at different times and share their origin.
                own = self._array(name, values)[row]
                if (unused := len(own) - len(values)) > 0:
                    own[:unused] = np.nan
                own[unused:] = values
        descriptions = [{**each.description, "seconds": each.seconds} for each in results]
        self._fits.append(pd.DataFrame(descriptions, rows))
        if terms := [term for each in results for term in each.coefficients]:
            owners = np.repeat(rows, [len(each.coefficients) for each in results])
            self._coefficients.append(pd.DataFrame(terms, owners))

    def finish(self) -> FittedForecast:
        arrays = self._arrays
        normal = from_arrays(arrays | {"quantiles": None})
        if (quantiles := arrays.get("quantiles")) is not None:
            for block in row_blocks(self._count, quantiles[0].size):
                rows = block.start + np.flatnonzero(~self._has_shape[block])
                quantiles[rows] = normal[rows].quantile_grid()
        return FittedForecast(
            from_arrays(arrays),
            fitted=arrays["fitted"],
            filled=arrays.get("filled"),
            departures=arrays.get("departures"),
            special_days=arrays.get("special_days"),
            fits=_in_order(self._fits).reset_index(drop=True),
            coefficients=_in_order(self._coefficients),
            explanations=self._explanations,
        )

    def _array(self, name: str, like: FloatArray) -> FloatArray:
        if name not in self._arrays:
            self._arrays[name] = (
                np.full((self._count, self._length), np.nan)
                if name == "filled"
                else np.zeros((self._count, *like.shape))
            )
        return self._arrays[name]

    def _add_idle(self, training: TrainingSet) -> None:
        rows, recent = np.flatnonzero(training.idle), training.latest(training.fitted_length)
        self._arrays["fitted"][rows] = recent.take(rows.tolist()).own_values()
        reasons = np.where(training.starts[rows] < self._length, "", "no history to learn from")
        described = {"specification": NO_DATA, "fallback": reasons, **NO_CRITERIA, "seconds": 0.0}
        self._fits.append(pd.DataFrame(described, rows))


def _in_order(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Joins the tables so that no row or column depends on which batch finished first."""
    tables.sort(key=lambda table: table.index[0])
    return pd.concat(tables).sort_index(kind="stable") if tables else pd.DataFrame()
