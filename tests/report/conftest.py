import pandas as pd
import pytest

from hfcast.commands.compare import compare as compare_command
from hfcast.commands.explore import explore as explore_command
from hfcast.commands.forecast import forecast as forecast_command
from hfcast.commands.settings import Settings
from tests.report.made_reports import publish, sales


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    combine = [
        {"type": "weighted", "name": "mix", "of": ["snaive", "naive"], "weights": [0.75, 0.25]}
    ]
    return publish(tmp_path_factory.mktemp("run"), combine=combine, timing={"repeats": 3})


@pytest.fixture(scope="session")
def forecast(tmp_path_factory):
    return publish(tmp_path_factory.mktemp("forecast"), forecast_command)


@pytest.fixture(scope="session")
def explore(tmp_path_factory):
    return publish(tmp_path_factory.mktemp("explore"), explore_command)


@pytest.fixture(scope="session")
def compare(tmp_path_factory, run):
    out, quiet = tmp_path_factory.mktemp("compare"), {"output": {"figures": False}}
    alike = publish(out, name="alike", models=["snaive", "mean"], **quiet)
    apart = publish(out, name="apart", evaluation={"horizon": 3}, **quiet)
    return compare_command([run, alike, apart], Settings(out=out))


@pytest.fixture(params=["run", "forecast", "explore", "compare"])
def each_kind(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def plan(tmp_path_factory):
    """A planner's second round, with a budget, a launch and an outlier, for 18 months."""
    keys = [("North" if shop < 6 else "South", f"s{shop}") for shop in (*range(10), 20, 21)]
    table = sales(keys, 48, "MS").assign(date=lambda rows: rows["date"] + pd.DateOffset(years=5))
    table.loc[(table["shop"] == "s1") & (table["date"] == "2023-08"), "sales"] *= 4
    options = {
        "models": ["drift", "snaive"],
        "reconcile": ["auto"],
        "evaluation": {"horizon": 6, "origins": 2, "interval_method": "normal"},
        "summaries": {"year": {"of": "sum", "per": "yearly"}},
        "forecast": {
            "horizon": 18,
            "adjustments": [{"start": 2024, "total": 85000, "reason": "budget"}],
        },
    }
    launch = {"series": "North/Łódź", "like": "North/s0", "start": "2024-03"}
    out, data = tmp_path_factory.mktemp("plan"), {"launches": [launch], "screen": "all"}
    earlier = options | {"output": {"figures": False}, "forecast": {"horizon": 18}}
    publish(out, forecast_command, table=table[table["date"] < "2023-10"], data=data, **earlier)
    return publish(out, forecast_command, table=table, data=data, **options)
