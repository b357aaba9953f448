import numpy as np
import pytest
from statsmodels.tsa.seasonal import STL

from hfcast.numerics.stl import decompose, seasonal_strength


def wavy(count, periods, seed=0):
    time = np.arange(count)
    waves = sum(3 * np.sin(2 * np.pi * time / period) for period in periods)
    return 20 + 0.05 * time + waves + np.random.default_rng(seed).normal(size=count)


@pytest.mark.parametrize("robust", [False, True])
@pytest.mark.parametrize(("count", "period", "trend", "low"), [(61, 4, 7, 5), (131, 12, 21, 13)])
def test_one_cycle_matches_statsmodels(count, period, trend, low, robust):
    values = wavy(count, [period])
    values[17] += 15
    jumps = {"seasonal_jump": 2, "trend_jump": -(-trend // 10), "low_pass_jump": -(-low // 10)}
    oracle = STL(values, period, 11, trend, low, seasonal_deg=0, robust=robust, **jumps)
    expected = oracle.fit(inner_iter=1, outer_iter=15) if robust else oracle.fit(inner_iter=2)
    parts = decompose(values, [period], robust)
    np.testing.assert_allclose(parts.seasons[0], expected.seasonal, atol=1e-6)
    np.testing.assert_allclose(parts.trend, expected.trend, atol=1e-6)


def test_two_cycles_are_told_apart_in_the_order_given():
    values = wavy(1400, [24, 168])
    parts = decompose(values, [168, 24])
    for season, period in zip(parts.seasons, [168, 24], strict=True):
        assert np.std(season - 3 * np.sin(2 * np.pi * np.arange(1400) / period)) < 0.5
    np.testing.assert_allclose(parts.trend + parts.seasons.sum(axis=0) + parts.remainder, values)


@pytest.mark.parametrize("count", [1, 2, 10])
def test_a_cycle_that_is_not_held_twice_has_no_season(count):
    line = 3.0 * np.arange(count)
    parts = decompose(line, [12])
    assert not parts.seasons.any()
    np.testing.assert_allclose(parts.trend, line, atol=1e-9)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e12])
def test_strength_tells_a_season_from_noise_at_any_scale(scale):
    assert seasonal_strength(scale * wavy(120, [12]), 12) > 0.8
    assert seasonal_strength(scale * wavy(120, []), 12) < 0.35
    assert seasonal_strength(np.full(48, scale), 12) == 0
