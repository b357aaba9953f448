"""Learns a combination's rule for every series, and applies the rules to forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hfcast.combine.base import (
    Combination,
    FixedCombination,
    LearntCombination,
    OrderRule,
    Rule,
    equal_weights,
)
from hfcast.combine.rules.weights import Weights
from hfcast.core.arrays import FloatArray, divide
from hfcast.core.forecast import Forecast
from hfcast.core.quantiles import NORMAL_SCORES, normal_quantiles


@dataclass(frozen=True)
class Evidence:
    """Members' forecasts of values inside the training data."""

    source: str  # fitted or backtest
    actual: FloatArray  # (series, time)
    members: FloatArray  # (member, series, time)


@dataclass(frozen=True)
class Blend:
    """Each list has an entry for every series."""

    members: int
    rules: list[Rule]
    types: list[str]
    sources: list[str]  # what the rule was learnt on, if anything
    fallbacks: list[str]

    @cached_property
    def weights(self) -> FloatArray:
        """(series, member); NaN under a rule that uses the members' order."""
        unweighted = np.full(self.members, np.nan)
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
        rows: dict[OrderRule, list[int]] = {}
        for row, rule in enumerate(self.rules):
            if not isinstance(rule, Weights):
                rows.setdefault(rule, []).append(row)
        return rows

    def apply(self, members: Sequence[Forecast], history: FloatArray) -> Forecast:
        mean = self._combine(np.array([member.mean for member in members]))
        fitted = np.array([member.fitted for member in members])
        deviation = self._deviation(
            np.array([member.deviation for member in members]), history - fitted
        )
        quantiles = self._quantiles(members, mean, deviation)
        if quantiles is not None:
            for rows in self.order_rules.values():
                deviation[rows] = quantiles[rows] @ NORMAL_SCORES / (NORMAL_SCORES @ NORMAL_SCORES)
        return Forecast(mean, deviation, self._combine(fitted), quantiles)

    def _combine(self, values: FloatArray) -> FloatArray:
        combined = self._weighted(values).sum(axis=0) + self.intercepts[:, None]
        for rule, rows in self.order_rules.items():
            combined[rows] = rule(values[:, rows])
        return combined

    def _weighted(self, values: FloatArray) -> FloatArray:
        """A member with no weight may be undefined."""
        weights = self.weights.T[:, :, None]
        return np.where(weights == 0, 0, weights * values)

    def _deviation(self, deviations: FloatArray, errors: FloatArray) -> FloatArray:
        """The root of w'D R D w. With no errors to compare, members count as fully correlated."""
        unused = (self.weights.T == 0)[:, :, None]
        shared = (~np.isnan(errors) | unused).all(axis=0)
        errors = np.where(shared & ~unused, errors, 0)
        unit = divide(errors, np.linalg.norm(errors, axis=2, keepdims=True), otherwise=0)
        correlation = np.einsum("kst,lst->skl", unit, unit, optimize=True)
        unknown = np.abs(unit).sum(axis=2).T == 0
        correlation[unknown[:, :, None] | unknown[:, None, :]] = 1
        scaled = self._weighted(deviations)
        variance = np.einsum("ksc,skl,lsc->sc", scaled, correlation, scaled, optimize=True)
        return np.sqrt(np.maximum(variance, 0))

    def _quantiles(
        self, members: Sequence[Forecast], mean: FloatArray, deviation: FloatArray
    ) -> FloatArray | None:
        """Order rules apply to the members' quantiles, and a lone member keeps its own."""
        lone = {
            position: (self.weights[:, position] == 1) & ((self.weights != 0).sum(axis=1) == 1)
            for position, member in enumerate(members)
            if member.quantiles is not None
        }
        if not self.order_rules and not any(rows.any() for rows in lone.values()):
            return None
        quantiles = normal_quantiles(mean, deviation)
        for position, chosen in lone.items():
            shift = self.intercepts[chosen, None, None]
            quantiles[chosen] = members[position].quantile_grid()[chosen] + shift
        if self.order_rules:
            grids = np.array([member.quantile_grid() for member in members])
            for rule, rows in self.order_rules.items():
                quantiles[rows] = rule(grids[:, rows])
        return quantiles


def learn_blend(combination: Combination, evidence: Sequence[Evidence]) -> Blend:
    """Each series learns from the first evidence that has enough points for it."""
    members, series, _ = evidence[0].members.shape
    if isinstance(combination, FixedCombination):
        choices = [(combination.rule(members), combination.type, "", "")] * series
    else:
        assert isinstance(combination, LearntCombination)
        choices = [_learn_series(combination, evidence, row) for row in range(series)]
    return Blend(members, *map(list, zip(*choices, strict=True)))


def _learn_series(
    combination: LearntCombination, evidence: Sequence[Evidence], row: int
) -> tuple[Rule, str, str, str]:
    count = len(evidence[0].members)
    for source in evidence:
        actual, members = source.actual[row], source.members[:, row].T
        complete = ~np.isnan(actual) & ~np.isnan(members).any(axis=1)
        if complete.sum() >= combination.fewest_points(count):
            chosen = combination.settle(actual[complete], members[complete])
            as_asked = combination.learn_on in (None, source.source)
            fallback = "" if as_asked else "too short for a backtest, so learnt on fitted values"
            return (
                chosen.learn(actual[complete], members[complete]),
                chosen.type,
                source.source,
                fallback,
            )
    return equal_weights(count), "mean", "", "too few points to learn from, so weighted equally"
