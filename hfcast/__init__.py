"""Seasonal and hierarchical forecasting experiments.

The public names load on first use, which keeps the command line and its workers quick to start.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hfcast.version import __version__

if TYPE_CHECKING:
    from hfcast.api.commands import compare, explore, forecast, run
    from hfcast.api.own_forecasts import reconcile_forecasts
    from hfcast.core.errors import HfcastError, InputError
    from hfcast.models.base import Fit, FitError, History, Model, Prediction
    from hfcast.results.store import Results, load_results

__all__ = [
    "Fit",
    "FitError",
    "HfcastError",
    "History",
    "InputError",
    "Model",
    "Prediction",
    "Results",
    "__version__",
    "compare",
    "explore",
    "forecast",
    "load_results",
    "reconcile_forecasts",
    "run",
]

_HOMES = ("core.errors", "models.base", "results.store", "api.commands", "api.own_forecasts")


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"hfcast.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'hfcast' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
