"""Seasonal and hierarchical forecasting experiments.

The public names load on first use, which keeps the command line and its workers quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hfcast.version import __version__

if TYPE_CHECKING:
    from hfcast.api.functions import compare, explore, forecast, run, update
    from hfcast.api.own_forecasts import reconcile_forecasts
    from hfcast.core.distribution import Distribution
    from hfcast.core.errors import HfcastError, InputError
    from hfcast.core.training import History, TrainingSet
    from hfcast.models.model import Fit, FitError, GlobalModel, Model, Prediction
    from hfcast.results.store import Results, load_results

__all__ = [
    "Distribution", "Fit", "FitError", "GlobalModel", "HfcastError", "History", "InputError",
    "Model", "Prediction", "Results", "TrainingSet", "__version__", "compare", "explore",
    "forecast", "load_results", "reconcile_forecasts", "run", "update",
]  # fmt: skip

_HOMES = ("core.errors", "models.model", "results.store", "api.functions", "api.own_forecasts")


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"hfcast.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'hfcast' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
