import numpy as np
import pandas as pd
import pytest

from hfcast.core.errors import InputError
from hfcast.reading.data_options import DataOptions
from hfcast.reading.datasets.built_in import DECLARATIONS
from hfcast.reading.datasets.catalogue import DATASETS
from hfcast.reading.load_panel import load_panel

STATES = [["division", "state"]]


@pytest.fixture(scope="module")
def published(real_file):
    def load(name, hierarchy=(), **options):
        for file in DATASETS[name].files:
            real_file(file.name)
        return load_panel(DataOptions(dataset=name, **options), list(hierarchy))

    return load


def generation(hierarchy, **options):
    return load_panel(DataOptions(dataset="eia_state_generation", **options), hierarchy)


def test_every_listed_dataset_can_be_read():
    assert DATASETS.keys() == DECLARATIONS.keys()


def test_the_bundled_generation_keeps_the_zeros_negatives_and_gap_of_dc():
    panel = generation(STATES)
    capital = panel.values[panel.keys.index(("South Atlantic", "DC"))]
    assert panel.values.shape == (51, 255)
    assert len({division for division, _ in panel.keys}) == 9
    assert panel.values[:, 0].sum() == pytest.approx(332_493, abs=10)  # EIA's own national total
    assert (np.isnan(panel.values).sum(), np.isnan(capital).sum()) == (1, 1)
    assert (capital == 0).any() and (capital < 0).any()


def test_a_shorter_hierarchy_sums_over_the_other_keys_and_never_short():
    states, total = generation(STATES), generation([])
    assert total.keys == [()]
    np.testing.assert_array_equal(total.values[0], states.values.sum(axis=0))
    assert generation([["division"]], filter={"state": ["CA", "TX"]}).keys == [
        ("Pacific",),
        ("West South Central",),
    ]
    with pytest.raises(InputError, match="Did you mean 'state'"):
        generation([["states"]])


def test_the_geothermal_forecasts_have_their_published_errors():
    panel = load_panel(DataOptions(dataset="geothermal_heat"), [], columns=["S", "P"])
    errors = [np.abs(panel.values - panel.regressors[name].values).mean() for name in "SP"]
    assert errors == pytest.approx([1175.63, 817.58], abs=0.01)


def test_the_market_sums_its_systems_and_fills_hours_before_averaging(tmp_path, monkeypatch):
    times = pd.date_range("2021-03-27", "2021-11-01 23:00", freq="h", tz="Europe/Kyiv")
    hours = pd.DataFrame({"date": times.date, "price": 1.5, "demand": -1.0 * times.hour})
    hours.insert(1, "hour", hours.groupby("date").cumcount() + 1)
    hours = hours.drop(10)
    systems = pd.concat([hours.assign(energy_system=name) for name in ("ОЕС", "Бурштин")])
    systems.to_csv(tmp_path / "DAM_prices_hourly.csv", index=False)
    monkeypatch.setenv("HFCAST_DATA", str(tmp_path))
    days = load_panel(DataOptions(dataset="ukraine_market", frequency="daily"), []).values[0]
    assert days[:2] == pytest.approx([-2 * (276 - 10 + 9) / 24, -2 * (276 - 3) / 23])
    assert days[2:] == pytest.approx([-23] * 218)


def test_the_state_sales_give_the_published_first_quarter(published):
    panel = published("eia_state_sales", STATES, frequency="quarterly", end="2021Q4")
    first = {state: value for (_, state), value in zip(panel.keys, panel.values[:, 0], strict=True)}
    assert panel.values.shape == (51, 128)
    assert np.isfinite(panel.values).all()
    assert (first["AL"], first["CA"], sum(first.values())) == (13_884_045, 50_919_235, 668_304_422)


def test_the_excel_export_gives_the_built_in_sales(published, real_file):
    options = DataOptions(
        path=real_file("sales_revenue_2021_export.csv"),
        time={"year": "Year", "month": "Month"},
        value="TOTAL / Sales",
        end=2020,
    )
    export, built_in = (
        load_panel(options, [["State"]]),
        published("eia_state_sales", [["state"]], end=2020),
    )
    assert export.keys == built_in.keys
    np.testing.assert_allclose(export.values, built_in.values, atol=1, rtol=0)


def test_the_dublin_file_gives_the_built_in_temperature(published, real_file):
    time = {"year": "year", "month": "month"}
    own = load_panel(DataOptions(path=real_file("mly532.csv"), time=time, value="meant"), [])
    np.testing.assert_array_equal(own.values, published("dublin_temperature").values)
    assert own.values[0, :3].tolist() == [6.9, 6.5, 4.3]
    assert own.times[np.isnan(own.values[0])] == [np.datetime64("2020-03")]


def test_the_ukrainian_days_are_means_of_24_rows(published, real_file):
    panel = published("ukraine_demand", frequency="daily", start="2018-09-21")
    load = pd.read_csv(real_file("hourly_load_data_2013_to_2020.csv")).load.to_numpy()
    assert len(panel.times) == 833
    known = panel.values[np.isfinite(panel.values)]
    np.testing.assert_allclose(known, load.reshape(-1, 24).mean(axis=1)[-832:])


def test_the_polish_load_lacks_only_the_spring_hours(published):
    panel = published("poland_load")
    missing = pd.DatetimeIndex(panel.times[np.isnan(panel.values[0])])
    assert (len(panel.times), panel.values[0, 0]) == (3652 * 24, 15268.288)
    assert [(time.year, time.month) for time in missing] == [(y, 3) for y in range(2009, 2019)]


def test_the_helsinki_data_gives_the_checked_regression(published):
    panel = published("helsinki_heat", frequency="monthly", start=2020, end=2024)
    heat, time = panel.values[0], np.arange(60)
    design = np.column_stack(
        [np.eye(12)[time % 12], time, panel.regressors["temperature"].values[0, :60]]
    )
    errors = []
    for terms in (design[:, :-1], design):
        forecast = terms[48:] @ np.linalg.lstsq(terms[:48], heat[:48])[0]
        errors.append(100 * np.abs(heat[48:] - forecast).sum() / heat[48:].sum())
    assert errors == pytest.approx([15.15, 4.79], abs=0.01)


def test_the_raw_tourism_export_loads_with_options(real_file):
    states = "New South Wales,Victoria,Queensland,South Australia,Western Australia,Tasmania"
    options = DataOptions(
        path=real_file("domestic-trips.csv"),
        time="Quarter",
        fill_down="Quarter",
        layout="series_columns",
        column_keys="purpose",
        exclude={
            "purpose": "Total",
            "Stopover state/region/SA2": [*states.split(","), "Northern Territory", "ACT"],
        },
    )
    panel = load_panel(options, [["Stopover state/region/SA2"], ["purpose"]])
    assert (panel.frequency.name, panel.values.shape) == ("quarterly", (76 * 7, 80))
    assert panel.values[panel.keys.index(("Sydney", "Holiday")), 0] == 828.3171185


def test_the_hourly_helsinki_heat_comes_without_the_daily_temperature(published):
    panel = published("helsinki_heat", end=2015)
    assert (panel.values.shape, panel.values[0, 0], panel.regressors) == ((1, 8760), 924.2, {})
