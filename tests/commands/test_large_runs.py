"""What a very large run does to bound its memory, tried on small data with small bounds."""

import numpy as np
import pytest

import hfcast
from hfcast.combine.ensemble import Lineup
from hfcast.core.window import Window
from hfcast.models.additive import Additive
from hfcast.models.arima import Arima
from hfcast.models.ets import Ets
from hfcast.models.theta import Theta
from tests.made_data import by_default, incoherence, numbers, run, sales, steady, table_of


def shops(leaves=6):
    """Daily: some steady, one with an outlier, one late, one dead and two that sell rarely."""
    values, dates = steady("D", leaves)
    values[0, 300] *= 6
    values[1, :150], values[2, 330:] = np.nan, 0
    values[-2:] = np.random.default_rng(0).poisson(0.4, (2, len(dates)))
    return table_of(values, dates).dropna()


def test_work_done_in_blocks_equals_work_done_at_once(monkeypatch):
    options = {"horizon": 7, "reconcile": ["auto", "mint_shrink"]}
    at_once = by_default(shops(12), hfcast.run, **options)
    monkeypatch.setattr("hfcast.core.row_blocks.CELLS", 50)
    monkeypatch.setattr("hfcast.combine.members._VALUES_AT_ONCE", 10_000)
    monkeypatch.setattr("hfcast.intervals.propagation._MOST_PROJECTED_VALUES", 1)
    monkeypatch.setattr("hfcast.results.screening_tables._SUMS_AT_ONCE", 200)
    in_blocks = by_default(shops(12), hfcast.run, **options)
    np.testing.assert_allclose(numbers(in_blocks), numbers(at_once), rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(in_blocks.metrics["mae"], at_once.metrics["mae"], rtol=1e-7)
    np.testing.assert_allclose(*(each.table("screened")["used"] for each in (in_blocks, at_once)))


@pytest.mark.parametrize("command", [hfcast.run, hfcast.forecast])
def test_keeping_only_the_latest_fitted_values_changes_little(monkeypatch, command):
    options = {"horizon": 7, "models": ["auto", "theta"], "combine": ["mean", "bates_granger"]}
    options["reconcile"] = ["auto", "erm", "top_down"]
    whole = by_default(shops(), command, **options)
    monkeypatch.setattr("hfcast.engine.trainings._MOST_FITTED_VALUES", 1)
    bounded = by_default(shops(), command, **options)
    assert incoherence(bounded) < 1e-9
    of_auto = [numbers(each, model="auto", reconciliation="auto") for each in (bounded, whole)]
    assert not np.array_equal(*of_auto)
    np.testing.assert_allclose(*of_auto, rtol=0.03, atol=1)
    if command is hfcast.run:
        base = [numbers(each, model="theta", reconciliation="base") for each in (bounded, whole)]
        np.testing.assert_array_equal(*base)


def test_in_sample_scores_are_of_the_periods_that_were_kept(monkeypatch):
    monkeypatch.setattr("hfcast.engine.trainings._MOST_FITTED_VALUES", 1)
    frame = sales(length=300, frequency="D", period=7)
    results = run(frame, models=["naive"])
    total = frame.groupby("date")["sales"].sum()[:-4]
    [found] = results.table("metrics", sample="train", level="total", model="naive")["mae"]
    assert found == pytest.approx(total.diff().abs()[-200:].mean())


@pytest.mark.parametrize("length", [224, 230, 448, 506, 672, 3000])
def test_folds_end_at_the_origin_and_share_their_fit(length):
    lengths = range(length, length + 28, 7)
    folds = [Window(0, each, 7).validation(7, last_end=length + 14)[0] for each in lengths]
    assert [fold.ends[-1] + 7 for fold in folds] == list(lengths)
    assert all(set(fold.ends) <= set(fold.window.ends) for fold in folds)
    fits = {fold.window for fold in folds}
    assert len(fits) <= 2 and max(each.ends[-1] for each in fits) == length + 14


def test_the_number_of_earlier_origins_only_grows_as_data_arrives():
    counts = [
        sum(len(fold.ends) for fold in Window(0, length, 7).validation(7))
        for length in range(100, 1500)
    ]
    assert set(np.diff(counts)) == {0, 1} and (counts[0], counts[-1]) == (4, 12)


def test_a_shared_fold_shows_an_origin_nothing_that_follows_it():
    frame, options = shops(), {"horizon": 7, "models": ["auto", "theta"]}
    together = by_default(frame, hfcast.run, evaluation={"origins": 4}, **options)
    first = together.forecasts["origin"].min()
    cut = frame[frame["date"] <= first + np.timedelta64(7, "D")]
    alone = by_default(cut, hfcast.run, **options)
    np.testing.assert_allclose(numbers(together, origin=first), numbers(alone), rtol=1e-9)
    trials = together.table("inner_fits", model="auto: additive", series="Total")
    assert len(trials) <= 4 + 2


def test_only_a_small_weight_that_the_evidence_has_cut_is_dropped():
    members = {"additive": Additive(), "ets": Ets(), "arima": Arima(), "theta": Theta()}
    lineup = Lineup(members, np.array([[0.2, 0.6, 0.15, 0.05]]), np.array([False]))
    kept = lineup.without_losers(np.array([[0.05, 0.85, 0.05, 0.05]]))
    np.testing.assert_allclose(kept, np.array([[0.05, 0.85, 0, 0.05]]) / 0.95)


def test_a_member_is_not_refitted_on_the_series_where_it_has_lost(monkeypatch):
    def lost_on_the_total(lineup, weights):
        weights = weights.copy()
        weights[0, list(lineup.models).index("ets")] = 0
        return weights / weights.sum(axis=1, keepdims=True)

    monkeypatch.setattr(Lineup, "without_losers", lost_on_the_total)
    spared = by_default(shops(), hfcast.run, horizon=7)
    origin = spared.forecasts["origin"].max()
    refitted = spared.table("inner_fits", model="auto: ets", origin=origin)["series"]
    assert len(refitted) and "Total" not in set(refitted)
    monkeypatch.setattr(Lineup, "may_drop", lambda *_: False)
    everywhere = by_default(shops(), hfcast.run, horizon=7)
    assert len(everywhere.table("inner_fits")) > len(spared.table("inner_fits"))
    np.testing.assert_allclose(numbers(spared), numbers(everywhere), rtol=1e-9)
