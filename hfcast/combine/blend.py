"""Learns a combination's rule for every series, and applies the rules to forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfcast.combine.combination import (
    Combination,
    FixedCombination,
    LearntCombination,
    OrderRule,
    Rule,
    equal_weights,
)
from hfcast.combine.pooled import Pooled, pooled_weights
from hfcast.combine.weights import Weights
from hfcast.core.arrays import FloatArray
from hfcast.core.averaging import error_correlation, weighted_average, weighted_sum, with_stand_ins
from hfcast.core.distribution import NORMAL_SCORES, Distribution
from hfcast.core.forecasts import Forecast


@dataclass(frozen=True)
class MemberForecasts:
    """Members' forecasts of values inside the training data."""

    source: str  # fitted or backtest
    actual: FloatArray  # (series, time)
    members: FloatArray  # (member, series, time)
    horizon: int  # how many of those times each origin has

    def pooled_weights(self, prior: FloatArray, levels: np.ndarray) -> FloatArray:
        errors = (self.actual - self.members).reshape(*self.members.shape[:2], -1, self.horizon)
        return pooled_weights(errors, prior, levels)


@dataclass(frozen=True)
class Blend:
    """How a combination's members are combined in each series. Each list has an item per series."""

    members: tuple[str, ...]
    rules: list[Rule]
    types: list[str]
    sources: list[str]  # what the rule was learnt on, if anything
    fallbacks: list[str]

    @cached_property
    def weights(self) -> FloatArray:
        """The (series, member) weights. They are NaN under a rule such as the median."""
        unweighted = np.full(len(self.members), np.nan)
        return np.array(
            [rule.values if isinstance(rule, Weights) else unweighted for rule in self.rules]
        )

    @cached_property
    def intercepts(self) -> FloatArray:
        return np.array(
            [rule.intercept if isinstance(rule, Weights) else np.nan for rule in self.rules]
        )

    @cached_property
    def order_rules(self) -> dict[OrderRule, list[int]]:
        """The rows that each order statistic, such as the median, applies to."""
        rows: dict[OrderRule, list[int]] = {}
        for row, rule in enumerate(self.rules):
            if not isinstance(rule, Weights):
                rows.setdefault(rule, []).append(row)
        return rows

    def apply(self, members: Sequence[Forecast], history: FloatArray) -> Forecast:
        """Combines the members' forecasts and fitted values."""
        weights, intercepts = self.weights.T, self.intercepts[:, None]
        parts = [member.distribution for member in members]
        fitted = with_stand_ins(np.array([member.fitted for member in members]), weights)
        correlation = error_correlation(history - fitted, weights)
        combined = weighted_average(parts, weights, correlation, intercepts)
        combined_fitted = weighted_sum(fitted, weights) + intercepts
        for rule, rows in self.order_rules.items():
            combined = _by_order(combined, parts, rule, rows)
            combined_fitted[rows] = rule(fitted[:, rows])
        return Forecast(combined, combined_fitted)


def _by_order(
    combined: Distribution, members: Sequence[Distribution], rule: OrderRule, rows: list[int]
) -> Distribution:
    """Returns `combined` with `rows` set by a rule, such as the median, across the members.

    The rule is applied to their means and to each of their quantiles.
    """
    mean, deviation = combined.mean.copy(), combined.deviation.copy()
    quantiles = combined.quantile_grid().copy()
    mean[rows] = rule(np.array([member.mean[rows] for member in members]))
    quantiles[rows] = rule(np.array([member[rows].quantile_grid() for member in members]))
    deviation[rows] = quantiles[rows] @ NORMAL_SCORES / (NORMAL_SCORES @ NORMAL_SCORES)
    return Distribution(mean, deviation, quantiles)


def learn_blend(
    combination: Combination, evidence: Sequence[MemberForecasts], levels: np.ndarray
) -> Blend:
    """Learns how to combine the members in each series.

    A series uses the first source in `evidence` that has enough points for it.
    """
    members, series, _ = evidence[0].members.shape
    if isinstance(combination, Pooled):
        weights = evidence[0].pooled_weights(np.full((series, members), 1 / members), levels)
        return pooled_blend(combination.of, weights, evidence[0].source)
    if isinstance(combination, FixedCombination):
        choices = [(combination.rule(members), combination.type, "", "")] * series
    else:
        assert isinstance(combination, LearntCombination)
        choices = [_learn_series(combination, evidence, row) for row in range(series)]
    return Blend(combination.of, *map(list, zip(*choices, strict=True)))


def pooled_blend(members: tuple[str, ...], weights: FloatArray, source: str) -> Blend:
    """Wraps (series, member) weights as a `Blend`."""
    count = len(weights)
    return Blend(
        members, list(map(Weights, weights)), ["pooled"] * count, [source] * count, [""] * count
    )


def _learn_series(
    combination: LearntCombination, evidence: Sequence[MemberForecasts], row: int
) -> tuple[Rule, str, str, str]:
    """Learns how to combine the members in one series.

    It returns the rule, the rule's type, what it was learnt on, and why it fell back, if it did.
    """
    count = len(evidence[0].members)
    for source in evidence:
        actual, members = source.actual[row], source.members[:, row].T
        complete = ~np.isnan(actual) & ~np.isnan(members).any(axis=1)
        if complete.sum() >= combination.fewest_points(count):
            chosen = combination.choose_type(actual[complete], members[complete])
            as_asked = combination.learn_on in (None, source.source)
            fallback = "" if as_asked else "too short for a backtest, so learnt on fitted values"
            return (
                chosen.learn(actual[complete], members[complete]),
                chosen.type,
                source.source,
                fallback,
            )
    return equal_weights(count), "mean", "", "too few values to learn from, so weighted equally"
