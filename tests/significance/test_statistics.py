from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.multitest import multipletests

from hfcast.evaluate.significance.confidence_set import confidence_set
from hfcast.evaluate.significance.outcomes import holm
from hfcast.evaluate.significance.statistics import (
    diebold_mariano,
    friedman,
    nemenyi_distance,
    rank_sum,
    ranks_of,
    signed_rank,
)


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def test_rank_sum_matches_scipy_with_ties():
    first, second = np.split(normal(25).round(1), [10])
    expected = stats.mannwhitneyu(first, second + 0.5, method="asymptotic")
    assert rank_sum(first, second + 0.5)[:2] == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("differences", "method"),
    [
        (normal(30) + 0.3, "exact"),
        (normal(200).round(1) + 0.1, "asymptotic"),
        (np.array([1.0, 1, 2, 2, -2, 3, 0, 4, -1, 5]), "auto"),
    ],
)
def test_signed_rank_matches_scipy(differences, method):
    expected = stats.wilcoxon(differences, method=method, correction=True).pvalue
    assert signed_rank(differences).p_value == pytest.approx(expected)


def test_friedman_matches_scipy_with_ties():
    losses = normal(4, 15).round()
    assert friedman(ranks_of(losses))[:2] == pytest.approx(tuple(stats.friedmanchisquare(*losses)))


@pytest.mark.parametrize("methods", [2, 10, 160])
def test_the_nemenyi_distance_uses_the_studentised_range(methods):
    quantile = stats.studentized_range.ppf(0.95, methods, np.inf)
    assert nemenyi_distance(methods, 30) == pytest.approx(
        quantile * np.sqrt(methods * (methods + 1) / 360)
    )


@pytest.mark.parametrize(
    ("overlap", "expected"),
    [(1, (2.24391259105, 0.0305882422775)), (3, (1.77225965551, 0.0841637497875))],
)
def test_diebold_mariano_matches_dm_test_in_rs_forecast(overlap, expected):
    time = np.arange(1, 41)
    first = np.abs(np.sin(time * 0.7)) + 0.3 * np.cos(time / 3) + 0.5
    second = np.abs(np.cos(time * 0.45)) + 0.35
    assert diebold_mariano(first - second, overlap)[:2] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("differences", "note"),
    [(normal(11), "needs 12 origins, has 11"), (np.tile([2.0, -1], 10), "not positive")],
)
def test_diebold_mariano_says_why_it_gives_no_p_value(differences, note):
    outcome = diebold_mariano(differences, overlap=2)
    assert np.isnan(outcome.p_value)
    assert note in outcome.note


def test_holm_matches_statsmodels_and_skips_tests_not_made():
    p_values = np.array([0.03, 0.001, 0.04, 0.5, 0.012])
    expected = multipletests(p_values, method="holm")[1]
    assert_allclose(holm(np.insert(p_values, 1, np.nan)), np.insert(expected, 1, np.nan))
    padded = multipletests([*p_values, 1, 1, 1], method="holm")[1]
    assert_allclose(holm(p_values, unseen=3), padded[:5])


def test_the_confidence_set_equals_plain_elimination_by_t_tests():
    losses = normal(5, 8) + np.array([0, 3, 0.2, 1.5, 0.8])[:, None]
    signs = np.array(list(product([1, -1], repeat=8)))
    left, expected, so_far = list(range(5)), np.ones(5), 0
    found, typical = confidence_set(losses, seed=0), np.inf
    while len(left) > 1:
        pairs = [(a, b) for a in left for b in left if a != b]
        t = np.array(
            [stats.ttest_1samp(signs * (losses[a] - losses[b]), 0, axis=1)[0] for a, b in pairs]
        )
        worst = pairs[t[:, 0].argmax()][0]
        assert found.statistics[worst] == pytest.approx(t[:, 0].max())
        sizes = np.array([np.linalg.norm(losses[a] - losses[b]) for a, b in pairs])
        typical = sizes.mean() if sizes.mean() < typical / 1.5 else typical
        sums = np.array([signs @ (losses[a] - losses[b]) for a, b in pairs])
        largest = (sums / np.hypot(sizes, typical)[:, None]).max(axis=0)
        expected[worst] = so_far = max(so_far, np.mean(largest >= largest[0] - 1e-9))
        left.remove(worst)
    assert_allclose(found.p_adjusted, expected)
