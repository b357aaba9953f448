import datetime
import subprocess
import sys

import pytest
from pydantic import ValidationError

from hfcast.reading.data_options import DataOptions


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dataset": "poland_lod"}, "Did you mean 'poland_load'?"),
        ({"frequency": "montly"}, "Did you mean 'monthly'?"),
        ({"time_zone": "Europe/Warsow"}, "Did you mean 'Europe/Warsaw'?"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"encoding": "base64"}, "unknown encoding"),
        ({"dataset": "poland_load", "path": "a.csv"}, "not both"),
        ({"start": "2020-13"}, "is not a time"),
        ({"start": 2021, "end": "2020Q4"}, "comes after"),
        ({"time": {"month": "M"}}, "give `year`"),
        ({"value": ["a", "b"]}, "series_columns"),
        ({"filter": {"country": False}}, "quote it"),
        ({"regressors": ["a", "a"]}, "the same name"),
        ({"regressors": [{"name": "a", "time": "day"}]}, "needs a `path`"),
    ],
)
def test_a_mistake_is_explained(given, message):
    with pytest.raises(ValidationError) as caught:
        DataOptions(**given)
    assert message in str(caught.value)


def test_options_survive_a_trip_through_json():
    options = DataOptions(
        path="a.csv",
        sheet=2,
        time={"year": "Y", "month": "M"},
        value=2020,
        start=1990,
        end=datetime.date(2019, 12, 31),
        period=[7, 365.25],
        filter={"shop": 7},
        regressors=["price", {"name": "heat", "path": "b.csv", "header": 3}],
    )
    assert DataOptions.model_validate(options.model_dump(mode="json")) == options


def test_checking_options_and_listing_datasets_do_not_load_pandas():
    code = (
        "import sys, hfcast.reading.datasets.download; "
        "from hfcast.reading.data_options import DataOptions; "
        "DataOptions(dataset='poland_load', frequency='daily', end='2018Q1'); "
        "sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
