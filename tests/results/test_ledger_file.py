"""A ledger comes back from disk as it went."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from hfcast.core.distribution import Distribution
from hfcast.engine.ledger import Account, Ledger
from hfcast.results.ledger_file import read_ledger, write_ledger

ORIGINS = np.array(["2024-01-01", "2024-04-01", "2024-07-01"], dtype="datetime64[s]")
ACCOUNT = Account("weights", ("auto",), 3, "quarterly")


def saved_and_read(entries, folder):
    outcomes = pd.DataFrame(np.ones((2, 3)), columns=ORIGINS)
    described = write_ledger(Ledger(["Total", "a"], {ACCOUNT: entries}, outcomes), folder)
    results = SimpleNamespace(manifest={"ledger": described}, folder=folder)
    return read_ledger(results).accounts[ACCOUNT]


def test_every_origin_keeps_its_own_forecasts_whatever_their_shape(tmp_path):
    random = np.random.default_rng(0)
    entries = {
        origin: {
            ("normal",): Distribution(*random.uniform(1, 9, (2, 2, steps))),
            ("heavy",): Distribution(*random.uniform(1, 9, (2, 2, 3)), tails=np.full((2, 3), 0.2)),
            ("counts",): Distribution.from_draws(1.0 * random.poisson(3, (2, 3, 50))),
        }
        for origin, steps in zip(ORIGINS, (3, 1, 2), strict=True)
    }
    found = saved_and_read(entries, tmp_path)
    for origin, entry in entries.items():
        for name, forecast in entry.items():
            assert found[origin][name].kind == forecast.kind
            np.testing.assert_array_equal(found[origin][name].mean, forecast.mean)
            np.testing.assert_array_equal(found[origin][name].interval(95), forecast.interval(95))


def test_origins_come_back_oldest_first_when_a_member_missed_one(tmp_path):
    forecast = Distribution(*np.ones((2, 2, 3)))
    members = [("theta",), ("drift",), ("theta",)]
    entries = {origin: {name: forecast} for origin, name in zip(ORIGINS, members, strict=True)}
    found = saved_and_read(entries, tmp_path)
    assert [(origin, *entry) for origin, entry in found.items()] == [
        *zip(ORIGINS, members, strict=True)
    ]
