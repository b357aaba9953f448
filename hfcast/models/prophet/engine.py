"""The prophet package, silenced and spared the work that takes longer than its optimiser."""

import re
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from hfcast.core.arrays import BoolArray, FloatArray
from hfcast.core.process_state import quiet_log

with quiet_log("prophet.plot"):  # which logs that plotly is missing
    import prophet

_STAN_GAVE_UP = re.compile(
    "terminated with error|Line search failed|Initialization failed|not converge|Exception:"
)


class _StanProgram:
    """A wrapper of Stan's program that raises `ChildProcessError` if Stan dies or cannot start.

    cmdstanpy raises `RuntimeError` both for that and for a failed fit, and Prophet would answer
    either by trying another algorithm.
    """

    def __init__(self, program: Any) -> None:
        self._program = program

    def optimize(self, **arguments: Any) -> Any:
        try:
            return self._program.optimize(**arguments)
        except RuntimeError as error:
            if _STAN_GAVE_UP.search(str(error)):
                raise
            raise ChildProcessError(
                error.__cause__ or "Stan ended before it had finished"
            ) from error


class Engine(prophet.Prophet):
    """A Prophet that is handed its feature matrix."""

    def __init__(self, **options: Any) -> None:
        try:
            with quiet_log("prophet"):
                super().__init__(**options)
            backend: Any = self.stan_backend
            backend.model = _StanProgram(backend.model)
        except (AttributeError, AssertionError) as error:  # how it says that none would load
            raise ImportError("prophet could not load its Stan program") from error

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
        with (
            quiet_log("prophet"),
            quiet_log("cmdstanpy"),
            TemporaryDirectory(prefix="hfcast-") as folder,
        ):
            self.fit(pd.DataFrame(table), algorithm=algorithm, seed=0, output_dir=folder)

    def make_all_seasonality_features(self, df: pd.DataFrame) -> Any:
        return self._features

    def set_auto_seasonalities(self) -> None:
        """Does nothing, since the seasons are already among the features."""
