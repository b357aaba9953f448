"""Fits one tool's automatic model to each series: fit_series.py TOOL MODEL FILE COUNT."""

import json
import sys
import time
import warnings
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import numpy as np

Forecaster = Callable[[np.ndarray], np.ndarray]


def with_hfcast(options: dict[str, str], period: int, horizon: int) -> Forecaster:
    from hfcast.config.registry import MODELS
    from hfcast.core.training import History
    from hfcast.models.fitting import forecast_series

    model = MODELS[options["type"]](**options)

    def forecast(values: np.ndarray) -> np.ndarray:
        times = np.arange(len(values) + horizon).astype("datetime64[s]")
        return forecast_series(model, [[History(values, times, (period,))]]).arrays["mean"]

    return forecast


def forecaster(tool: str, model: str, period: int, horizon: int) -> Forecaster:
    if tool == "statsforecast":
        from statsforecast.models import AutoARIMA, AutoETS

        peer = {"ets": AutoETS, "arima": AutoARIMA}[model](season_length=period)
        return lambda values: peer.forecast(values, horizon, fitted=True, level=[80])["mean"]
    if tool == "rustima":
        from rustima import auto_arima

        return lambda values: auto_arima(values, s=period).result.forecast(horizon).predicted_mean
    if tool in ("pmdarima", "pmdarima-rs"):
        auto_arima = import_module(tool.replace("-", "_")).auto_arima
        return lambda values: auto_arima(values, m=period, error_action="ignore").predict(horizon)
    # statsmodels has no search of its own, so hfcast's runs over its fits.
    return with_hfcast(
        {"type": model, **({"engine": tool} if tool == "statsmodels" else {})}, period, horizon
    )


def main(tool: str, model: str, file: str, count: str) -> None:
    warnings.simplefilter("ignore")
    given = json.loads(Path(file).read_text())
    period, horizon = given["period"], given["horizon"]
    series = [np.array(values, dtype=float) for values in given["series"][: int(count)]]
    forecast = forecaster(tool, model, period, horizon)
    forecast(series[0][: 4 * period + 8])  # loads and compiles, outside the measured time
    seconds, errors = [], []
    for values in series:
        training, actual = values[:-horizon], values[-horizon:]
        started = time.process_time()
        mean = forecast(training)
        seconds.append(time.process_time() - started)
        errors.append(
            np.abs(actual - mean).mean() / np.abs(training[period:] - training[:-period]).mean()
        )
    print(json.dumps({"seconds": seconds, "mase": errors}))


if __name__ == "__main__":
    main(*sys.argv[1:])
