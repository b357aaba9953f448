"""ETS and ARIMA against figures from R and from a published study, on the real data."""

import numpy as np
import pandas as pd
import pytest

from hfcast.models.arima import Arima
from hfcast.models.ets import Ets
from hfcast.reading.data_options import DataOptions
from hfcast.reading.load_panel import load_panel
from tests.numerics.series import forecast

R_ETS_CONSTANT = 210.63  # R leaves it out of the likelihood of 112 values


@pytest.fixture(scope="module")
def usa(real_file):
    """The 61 quarterly series, by the name of the state or division."""
    real_file("HS861M 1990-2009.xlsx")
    real_file("sales_revenue.xlsx")
    options = DataOptions(dataset="eia_state_sales", frequency="quarterly", end="2017Q4")
    panel = load_panel(options, [["division", "state"]])
    series = {"USA": panel.values.sum(axis=0)}
    for keys, values in zip(panel.keys, panel.values, strict=True):
        for key in keys:
            series[key] = series.get(key, 0) + values
    return series


@pytest.mark.parametrize(("model", "constant"), [(Ets(), R_ETS_CONSTANT), (Arima(), 0)])
def test_aicc_is_as_good_as_rs_on_nine_in_ten_usa_series(usa, real_file, model, constant):
    fits = pd.read_csv(real_file("../reference/usa_r_forecast_fits.csv"))
    fits = fits[fits["model"] == model.type]
    ours = [forecast(model, usa[name], (4,))[0].aicc for name in fits["series"]]
    excess = ours - (fits["aicc"] - constant)
    assert len(excess) == 61
    assert (excess <= 0.5).mean() >= 0.9
    assert abs(excess.median()) < 2  # far below would be another likelihood, not a better fit


def test_dublin_sarima_has_the_published_error(real_file):
    table = pd.read_csv(real_file("mly532.csv"), skiprows=19)
    values = table.loc[table["year"].between(1942, 2019), "meant"].to_numpy(float)
    model = Arima(order=(1, 0, 2), seasonal_order=(2, 1, 0))
    _, prediction = forecast(model, values[:744], (12,), horizon=192)
    error = np.sqrt(np.mean((prediction.mean - values[744:]) ** 2))
    assert error == pytest.approx(1.2023, abs=0.001)
