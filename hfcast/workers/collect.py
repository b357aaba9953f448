"""Gathers the fits of single series into one forecast."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hfcast.core.arrays import FloatArray
from hfcast.core.forecast import Forecast
from hfcast.core.quantiles import normal_quantiles
from hfcast.models.fitting import SeriesForecast


@dataclass(frozen=True)
class FittedModel:
    """The tables are indexed by the position of the series."""

    forecast: Forecast
    fits: pd.DataFrame
    coefficients: pd.DataFrame

    @property
    def seconds(self) -> float:
        """The time of all its fits, added up; NaN if any came from the cache."""
        return float(self.fits["seconds"].sum(skipna=False))


def collect(results: Sequence[SeriesForecast]) -> FittedModel:
    mean = np.array([result.arrays["mean"] for result in results])
    deviation = np.array([result.arrays["deviation"] for result in results])
    length = max(len(result.arrays["fitted"]) for result in results)
    quantiles = None
    if any("quantiles" in result.arrays for result in results):
        quantiles = normal_quantiles(mean, deviation)
        for row, result in enumerate(results):
            quantiles[row] = result.arrays.get("quantiles", quantiles[row])
    has_fills = any("filled" in result.arrays for result in results)
    forecast = Forecast(
        mean,
        deviation,
        fitted=_align_at_end(results, "fitted", length),
        quantiles=quantiles,
        filled=_align_at_end(results, "filled", length) if has_fills else None,
    )
    fits = pd.DataFrame([{**result.description, "seconds": result.seconds} for result in results])
    owners = [row for row, result in enumerate(results) for _ in result.coefficients]
    terms = [term for result in results for term in result.coefficients]
    return FittedModel(forecast, fits, pd.DataFrame(terms, index=owners))


def _align_at_end(results: Sequence[SeriesForecast], name: str, length: int) -> FloatArray:
    """Series start at different times and share their origin."""
    aligned = np.full((len(results), length), np.nan)
    for row, result in enumerate(results):
        if (values := result.arrays.get(name)) is not None:
            aligned[row, length - len(values) :] = values
    return aligned
