"""The model types that a config can name."""

from functools import cache
from importlib.metadata import entry_points

from hfcast.models.arima.model import Arima
from hfcast.models.auto.model import Auto
from hfcast.models.base import Model
from hfcast.models.decimated_arima.model import DecimatedArima
from hfcast.models.ets.model import Ets
from hfcast.models.nnar.model import Nnar
from hfcast.models.prophet.model import Prophet
from hfcast.models.regression.model import Regression
from hfcast.models.simple import Drift, Mean, Naive, SeasonalMean, SeasonalNaive
from hfcast.models.stlm import Stlm
from hfcast.models.supplied import Supplied
from hfcast.models.tbats.model import Tbats
from hfcast.models.theta.model import Theta

ENTRY_POINT_GROUP = "hfcast.models"

MODELS: dict[str, type[Model]] = {
    "auto": Auto,
    "mean": Mean,
    "naive": Naive,
    "snaive": SeasonalNaive,
    "drift": Drift,
    "seasonal_mean": SeasonalMean,
    "ets": Ets,
    "arima": Arima,
    "theta": Theta,
    "stlm": Stlm,
    "tbats": Tbats,
    "prophet": Prophet,
    "nnar": Nnar,
    "decimated_arima": DecimatedArima,
    "regression": Regression,
    "supplied": Supplied,
}


def model_types() -> list[str]:
    return [*MODELS, *sorted(entry_points(group=ENTRY_POINT_GROUP).names)]


@cache
def find_model(type_name: str) -> type[Model] | None:
    """A built-in model, or one from another package, which is imported only when it is named."""
    if type_name in MODELS:
        return MODELS[type_name]
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=type_name):
        try:
            loaded = entry.load()
        except Exception as error:
            raise ValueError(f"'{entry.value}' failed to load: {error}. Reinstall it.") from error
        if not (isinstance(loaded, type) and issubclass(loaded, Model)):
            raise ValueError(f"'{entry.value}' must be a subclass of hfcast.Model.")
        return loaded
    return None
