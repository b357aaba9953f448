"""Each check on its own, given a made forecast and ledger, on both sides of its rule."""

from dataclasses import replace

import numpy as np
import pytest

from hfcast.checks.demand import stock_outs
from hfcast.checks.finding import Finding, Subject
from hfcast.checks.forecast_itself import agreement, plausible_bounds
from hfcast.checks.latest_values import latest_values
from hfcast.checks.listing import listed
from hfcast.checks.regressor_values import future_regressors
from hfcast.checks.timing_of_cycle import lag_of_cycle
from hfcast.core.distribution import Distribution
from hfcast.core.names import Method
from hfcast.engine.ledger import Account, Ledger
from tests.made_data import steady, table_of
from tests.made_studies import study_of

METHOD, WEEK = Method("auto", "base"), 7


def with_total(leaves):
    return np.vstack([np.sum(leaves, axis=0), leaves])


def forecast_of(leaves):
    mean = with_total(leaves)
    return Distribution(mean, 0.04 * np.abs(mean))


def subject_of(values, dates, ahead=None, accounts=None, **regressors):
    """Its forecast is by default the last week again."""
    frame = table_of(values, dates, **regressors)
    series = study_of(frame, {"regressors": list(regressors)}).series
    end = len(series.panel.times)
    forecast = forecast_of(values[:, end - WEEK : end] if ahead is None else ahead)
    ledger = Ledger(series.hierarchy.names, accounts or {})
    return Subject(series, METHOD, forecast, list(regressors), ledger)


def origin_at(dates, place):
    return np.datetime64(dates[place], "s")


def own_forecasts(dates, by_place):
    """The account of the method's forecasts of the leaves, from these places in `dates`."""
    entries = {
        origin_at(dates, place): {tuple(METHOD): forecast_of(leaves)}
        for place, leaves in by_place.items()
    }
    return {Account("intervals", tuple(METHOD), WEEK): entries}


def codes_of(findings, row):
    return {each.code for each in findings if each.row == row}


@pytest.mark.parametrize(("factor", "is_listed"), [(2, True), (0.2, False)])
def test_the_dips_of_holidays_are_a_precedent_for_a_dip_but_not_for_a_rise(factor, is_listed):
    values, dates = steady("D", leaves=1)
    values[0, 20:400:25] *= 0.2
    values[0, -1] *= factor
    assert ("unusual_level" in codes_of(latest_values(subject_of(values, dates)), 1)) == is_listed


@pytest.mark.parametrize(("length", "is_listed"), [(10, False), (40, True)])
def test_a_handful_of_values_is_too_few_to_call_one_unprecedented(length, is_listed):
    values = 100 + np.random.default_rng(0).normal(size=(1, length))
    values[0, -1] *= 3
    subject = subject_of(values, steady("MS")[1][:length])
    assert bool(list(latest_values(subject))) == is_listed


def test_each_value_is_set_against_the_latest_forecast_of_its_own_day():
    values, dates = steady("D", leaves=1)
    steps = np.arange(1.0, WEEK + 1)[None]
    accounts = own_forecasts(dates, {-9: 100 + steps, -4: 200 + steps, -1: 300 + steps})
    expected = subject_of(values, dates, accounts=accounts).expected[1]
    assert expected[-8:].tolist() == [101, 102, 103, 104, 105, 201, 202, 203]
    assert np.isnan(expected[:-8]).all()


@pytest.mark.parametrize("was_foreseen", [True, False])
def test_a_change_of_level_is_listed_unless_it_was_forecast(was_foreseen):
    usual, dates = steady("D", leaves=1)
    values = usual * np.where(dates >= dates[-WEEK], 2, 1)
    told = values if was_foreseen else usual
    by_place = {place: told[:, place + 1 :][:, :WEEK] for place in range(-36, -1, WEEK)}
    found = latest_values(subject_of(values, dates, accounts=own_forecasts(dates, by_place)))
    assert ("unusual_level" in codes_of(found, 1)) != was_foreseen


@pytest.mark.parametrize("delay", [-2, 0, 3])
def test_a_late_cycle_has_a_positive_lag_and_an_early_one_a_negative(delay):
    hours = np.arange(24 * 20)
    peaks = np.where(hours < 24 * 18, 12, 12 + delay)
    values = np.exp(-(((hours % 24 - peaks) / 3) ** 2))
    values += np.random.default_rng(0).normal(0, 0.005, len(hours))
    assert lag_of_cycle(values[None], 24, 2, 0.5).tolist() == [delay]


@pytest.mark.parametrize(("ranges", "rows"), [(5, []), (-5, []), (20, [1]), (-20, [1])])
def test_a_bound_over_ten_ranges_beyond_the_history_is_wild_on_either_side(ranges, rows):
    values, dates = steady("D", leaves=1)
    subject = subject_of(values, dates)
    mean, reach = subject.forecast.mean, ranges * np.ptp(values)
    quantiles = mean[..., None] + [min(reach, -1), 0, max(reach, 1)]
    lopsided = Distribution.from_quantiles([0.025, 0.5, 0.975], quantiles, mean)
    found = plausible_bounds(replace(subject, forecast=lopsided))
    assert [each.row for each in found if each.row] == rows


def disagreements(gaps, chosen, last=-1):
    """Two members stand these gaps apart at origins a week apart, the lower one at 100."""
    values, dates = steady("D", leaves=1)
    level = np.ones((1, WEEK))
    entries = {
        origin_at(dates, last - WEEK * age): {
            ("low",): forecast_of(100 * level),
            ("high",): forecast_of((100 + gap) * level),
        }
        for age, gap in zip(range(len(gaps))[::-1], gaps, strict=True)
    }
    accounts = {Account("weights", (METHOD.model,), WEEK): entries}
    found = agreement(subject_of(values, dates, chosen * level, accounts))
    return [(each.code, each.expected, each.observed) for each in found if each.row]


def test_members_that_part_ways_are_listed_when_the_forecast_lies_between_them():
    assert disagreements([2, 3, 2, 60], chosen=130) == [("members_disagree", 100, 160)]


def test_a_forecast_that_sides_with_one_member_is_not_listed():
    assert not disagreements([2, 3, 2, 60], chosen=102) + disagreements([2, 3, 2, 60], chosen=158)


def test_members_that_have_differed_before_are_not_listed():
    assert not disagreements([2, 30, 2, 60], chosen=130)


def test_a_disagreement_at_an_earlier_origin_is_not_told_of_today_s_forecast():
    assert not disagreements([2, 3, 2, 60], chosen=130, last=-3)


@pytest.mark.parametrize(("planned", "record"), [(7.0, 10), (9.5, None), (20.5, None), (23.0, 20)])
def test_a_regressor_may_pass_its_range_by_a_tenth_on_either_side(planned, record):
    values, dates = steady("D", leaves=1)
    rate = np.resize(np.repeat([10.0, 20], 30), len(dates))
    values[:, -WEEK:], rate[-WEEK:] = np.nan, planned
    found = future_regressors(subject_of(values, dates, rate=rate))
    expected = [("regressor_range", planned, record)] if record else []
    assert [(each.code, each.observed, each.expected) for each in found] == expected


@pytest.mark.parametrize(("shut", "rows"), [(slice(1), [1]), (slice(None), [])])
def test_zeros_are_a_stock_out_only_while_others_sell(shut, rows):
    values, dates = steady("D")
    values[shut, -6:-1] = 0
    assert [each.row for each in stock_outs(subject_of(values, dates))] == rows


@pytest.mark.parametrize(("earlier_lull", "rows"), [(3, [1]), (5, [])])
def test_a_stock_out_is_half_as_long_again_as_any_earlier_lull(earlier_lull, rows):
    values, dates = steady("D")
    values[0, -7:-1] = values[0, 200 : 200 + earlier_lull] = 0
    assert [each.row for each in stock_outs(subject_of(values, dates))] == rows


def rows_listed(values, dates, severities):
    """The list for clean data, on which the run met one trouble in each of these rows."""
    subject = subject_of(values, dates)
    met = [
        Finding("fallback", row, *subject.future, "text", "advice", severity=severity)
        for row, severity in severities.items()
    ]
    return [own[0].row for own in listed(subject, met)]


@pytest.mark.parametrize(
    ("leaves", "troubled", "rows"), [(8, 4, {1, 2, 3, 4}), (8, 5, {0}), (3, 2, {1, 2})]
)
def test_a_trouble_is_told_of_the_parent_if_most_leaves_and_three_have_it(leaves, troubled, rows):
    severities = dict.fromkeys(range(1, troubled + 1), 1)
    assert set(rows_listed(*steady("D", leaves), severities)) == rows


def test_the_list_is_ranked_by_size_times_the_share_in_doubt():
    values, dates = steady("D", leaves=8)
    values *= np.array([1000, 300, 100, 50, 50, 50, 50, 50])[:, None] / values.mean(axis=1)[:, None]
    assert rows_listed(values, dates, {1: 0.05, 2: 0.5, 3: 1}) == [2, 3, 1]
