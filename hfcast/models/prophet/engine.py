"""The prophet package, silenced and spared the work that takes longer than its optimiser."""

import copy
import logging
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray

# This must precede the import, which itself logs that plotly is missing.
for _name in ("prophet", "prophet.plot", "prophet.models", "cmdstanpy"):
    logging.getLogger(_name).disabled = True

import prophet  # noqa: E402


@cache
def _shared_backend() -> Any:
    """Making a backend starts a process, so one serves every fit."""
    return prophet.Prophet().stan_backend


class Engine(prophet.Prophet):
    """A Prophet that is handed its feature matrix."""

    def estimate(
        self,
        table: dict[str, Any],
        features: FloatArray,
        prior_scales: list[float],
        multiplicative: BoolArray,
        algorithm: str,
    ) -> None:
        """Finds the posterior's mode. `features` has a row for each of the table's."""
        modes = {"additive_terms": 1 - multiplicative, "multiplicative_terms": 1 * multiplicative}
        self._features: Any = (pd.DataFrame(features), prior_scales, pd.DataFrame(modes), {})
        with TemporaryDirectory(prefix="hfcast-") as folder:
            self.fit(pd.DataFrame(table), algorithm=algorithm, seed=0, output_dir=folder)

    def make_all_seasonality_features(self, df: pd.DataFrame) -> Any:
        return self._features

    def set_auto_seasonalities(self) -> None:
        """The seasons are already among the features."""

    def _load_stan_backend(self, stan_backend: str | None) -> None:
        # A backend keeps its latest result, so fits in different threads each need a copy.
        self.stan_backend = copy.copy(_shared_backend())
