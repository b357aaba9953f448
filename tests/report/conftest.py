import pytest

from hfcast.commands.compare import compare as compare_command
from hfcast.commands.explore import explore as explore_command
from hfcast.commands.forecast import forecast as forecast_command
from hfcast.commands.settings import Settings
from tests.report.made_reports import publish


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
