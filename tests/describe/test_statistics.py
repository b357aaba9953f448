"""The constants come from R's stats, tseries, lmtest and urca, run on `threshold_series`."""

import numpy as np
import pytest
from statsmodels.api import OLS
from statsmodels.stats.diagnostic import acorr_ljungbox, linear_reset

from benchmarks.nonlinearity_size import rejections
from hfcast.describe import nonlinearity
from tests.describe.examples import described, threshold_series

SERIES = threshold_series()
STANDARD = (SERIES - SERIES.mean()) / SERIES.std(ddof=1)
R_UNIFORMS = [
    *(0.265508663142, 0.372123899637, 0.572853363352, 0.908207789995, 0.201681931037),
    *(0.898389684968, 0.944675268605, 0.660797792487, 0.629114043899, 0.0617862704676),
    *(0.205974574899, 0.176556752529, 0.687022846658, 0.384103718214, 0.769841419999),
    *(0.497699242085, 0.717618508264, 0.99190609483, 0.380035179434, 0.77744522132),
]


def model_of(order):
    return nonlinearity.autoregress(nonlinearity.lagged(STANDARD, order))


def as_chi_squared(f_statistic, order, terms):
    """tseries reports n ln(SSE0 / SSE1), which is a function of the same two sums as F."""
    spare = len(SERIES) - 2 * order - 1 - terms
    return len(SERIES) * np.log1p(f_statistic * terms / spare)


@pytest.mark.parametrize(
    ("order", "terms", "expected"),
    [(1, 2, 6.96592696815), (2, 7, 17.8416410892), (3, 16, 27.0200988815)],
)
def test_terasvirta_matches_tseries(order, terms, expected):
    statistic, _ = nonlinearity.terasvirta(model_of(order))
    assert as_chi_squared(statistic, order, terms) == pytest.approx(expected)


def test_white_matches_tseries_given_its_random_weights():
    weights = 4 * np.reshape(R_UNIFORMS, (10, 2)).T - 2
    statistic, _ = nonlinearity.white(model_of(1), weights)
    assert as_chi_squared(statistic, 1, 2) == pytest.approx(10.0802826412)


def test_keenan_tsay_and_mcleod_li_match_statsmodels():
    model = model_of(2)
    fit = OLS(STANDARD[2:], model.design).fit()
    reset = linear_reset(fit, power=2, use_f=True)
    assert nonlinearity.keenan(model) == pytest.approx((reset.fvalue, reset.pvalue))
    last, earlier = model.lags.T
    wider = OLS(STANDARD[2:], np.column_stack([model.design, last**2, last * earlier, earlier**2]))
    assert nonlinearity.tsay(model) == pytest.approx(wider.fit().compare_f_test(fit)[:2])
    assert nonlinearity.mcleod_li(model) == pytest.approx(
        tuple(acorr_ljungbox(fit.resid**2, [10]).iloc[0])
    )


def test_the_threshold_ratio_equals_fitting_both_regimes_at_each_threshold():
    model, target = model_of(2), STANDARD[2:]
    last = model.lags[:, 0]
    least = min(
        sum(OLS(target[side], model.design[side]).fit().ssr for side in (last <= cut, last > cut))
        for cut in np.quantile(last, np.linspace(0.25, 0.75, 26), method="lower")
    )
    expected = (len(target) - 6) * (model.residuals @ model.residuals / least - 1)
    statistic, _ = nonlinearity.threshold_ratio(model, np.random.default_rng(0))
    assert statistic == pytest.approx(expected)


def test_serial_correlation_and_kpss_match_r():
    tables = described(SERIES)
    found = tables["diagnostics"].set_index("test")[["statistic", "p_value"]]
    assert tuple(found.loc["durbin_watson"]) == pytest.approx(
        (0.799172518, 1.72369621e-11), rel=1e-6, abs=0
    )
    assert tuple(found.loc["breusch_godfrey"]) == pytest.approx((47.30166581, 8.3213954e-07))
    assert tuple(found.loc["kpss"]) == pytest.approx((0.247659317818, 0.1))
    first = tables["autocorrelations"].head(3)
    assert list(first["acf"]) == pytest.approx([0.601965776313, 0.342187386591, 0.282862910085])
    assert list(first["pacf"]) == pytest.approx([0.601965776313, -0.0316408909799, 0.140356607783])


def test_no_nonlinearity_test_rejects_many_linear_series():
    assert rejections("autoregression", trials=100).max() <= 12


@pytest.mark.parametrize(
    ("process", "tests"),
    [
        ("threshold", ["terasvirta", "white", "keenan", "tsay", "threshold_lr"]),
        ("ARCH", ["mcleod_li"]),
    ],
)
def test_each_nonlinearity_test_finds_its_own_kind(process, tests):
    assert rejections(process, trials=25)[tests].min() >= 65
