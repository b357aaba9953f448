"""Puts the new leaves of `data.launches` into a finished forecast, so that it still adds up."""

from dataclasses import replace

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, divide
from hfcast.core.distribution import (
    PROBABILITIES,
    Distribution,
    count_quantiles,
    is_small_count,
    join_distributions,
)
from hfcast.core.forecasts import Forecast, StepErrors
from hfcast.core.window import Window
from hfcast.hierarchy.summing import Hierarchy
from hfcast.preparing.analogues import Analogues, Guess
from hfcast.preparing.launch_plan import PlacedLaunch
from hfcast.preparing.observations import Observations
from hfcast.preparing.training_sets import lives


class Launcher:
    """Adds new items, as bottom-level series, to a forecast that is reconciled and calibrated.

    Those stages learn from past errors, and a new item has none.
    """

    def __init__(self, series: Observations) -> None:
        self._series = series
        self._guesses: dict[tuple[int, int], dict[int, Guess]] = {}

    def launched(self, forecast: Forecast, window: Window) -> Forecast:
        """Returns the forecast with new and replacement items added, or itself if it has none."""
        if not any(self._bears_on(end, window.horizon) for end in window.ends):
            return forecast
        parts, errors = [], list(forecast.step_errors)
        for place, end in enumerate(window.ends):
            steps, lasting = self._at(end, forecast.distribution[:, window.columns_of([end])])
            parts.append(steps)
            if errors:
                errors[place] = _with_lasting(errors[place], lasting)
        distribution = join_distributions(parts, np.hstack)
        return replace(forecast, distribution=distribution, step_errors=tuple(errors))

    def guesses(self, end: int, horizon: int) -> dict[int, Guess]:
        """Returns, by leaf, how to forecast each new item from the items that it is `like`."""
        series = self._series
        wanted = [each for each in series.launches if not each.is_successor]
        if (end, horizon) not in self._guesses and wanted:
            idle = lives(series, Window(0, end, 0), series.options.screen != "none")[1]
            sales = np.nan_to_num(series.leaves_at(end).values)
            known = Analogues(sales, ~idle, series.step_in_days, series.panel.frequency.period)
            found = {each.leaf: known.guess(each, horizon) for each in wanted}
            self._guesses[end, horizon] = {leaf: own for leaf, own in found.items() if own}
        return self._guesses.get((end, horizon), {})

    def _handovers(self, end: int, horizon: int) -> list[PlacedLaunch]:
        """Returns the launches in which one item replaces another within the horizon.

        Earlier replacements are already in the history.
        """
        launches = self._series.launches
        return [each for each in launches if each.is_successor and 0 <= each.start - end < horizon]

    def _bears_on(self, end: int, horizon: int) -> bool:
        return bool(self.guesses(end, horizon) or self._handovers(end, horizon))

    def _at(self, end: int, steps: Distribution) -> tuple[Distribution, FloatArray]:
        """Returns one origin's forecast with new and replacement items added.

        It also returns the (series,) share of the variance that is common to all the steps.
        """
        hierarchy, horizon = self._series.hierarchy, steps.mean.shape[1]
        before = steps[hierarchy.leaves]
        leaves, lasting = _editable(before), np.zeros(before.mean.shape)
        for leaf, guess in self.guesses(end, horizon).items():
            guessed = _guessed(guess, before)
            weight = guess.own_weight if before.deviation[leaf].any() else 0
            _put(leaves, leaf, _blended(guessed, before[leaf], weight))
            lasting[leaf] = guess.level_variance * ((1 - weight) * guessed.mean) ** 2
        for each in self._handovers(end, horizon):
            _hand_over(leaves, each, slice(each.start - end, None))
        after = _summed_up(steps, leaves, hierarchy)
        variances = hierarchy.sum_up(lasting).sum(axis=1), (after.deviation**2).sum(axis=1)
        return after, divide(*variances, otherwise=0).clip(0, 1)


def _with_lasting(errors: StepErrors, lasting: FloatArray) -> StepErrors:
    return replace(errors, lasting=lasting[: len(errors.deviation)])  # perhaps of the top one alone


def _guessed(guess: Guess, leaves: Distribution) -> Distribution:
    """Returns a new item's distribution, scaled from the forecasts of similar items.

    Its variance covers its unknown mean, the errors in the borrowed pattern, and chance.
    """
    means, deviations = leaves.mean[guess.guides].clip(0), leaves.deviation[guess.guides]
    excess = (deviations**2 - guess.is_count * means).sum(axis=0)
    noise = np.fmax(divide(excess, (means**2).sum(axis=0)), guess.misfit)
    mean = guess.multiples * means.sum(axis=0)
    variance = mean**2 * ((1 + guess.level_variance) * (1 + noise) - 1) + guess.is_count * mean
    return _gamma_shaped(mean, np.sqrt(variance), np.full(mean.shape, guess.is_count))


def _gamma_shaped(mean: FloatArray, deviation: FloatArray, is_count: BoolArray) -> Distribution:
    """Returns a gamma with this mean and deviation, or a negative binomial for small counts."""
    from scipy.special import gammaincinv

    shapes = divide(mean**2, deviation**2, otherwise=1).clip(1e-6)[..., None]
    quantiles = gammaincinv(shapes, PROBABILITIES) / shapes * mean[..., None]
    quantiles[is_count] = quantiles[is_count].round()
    is_small = is_count & is_small_count(mean, deviation)
    quantiles[is_small] = count_quantiles(mean[is_small], deviation[is_small])
    return Distribution(mean, deviation, quantiles, np.full(mean.shape, True), discrete=is_count)


def _blended(guessed: Distribution, own: Distribution, weight: float) -> Distribution:
    if not weight:
        return guessed
    mean, deviation, quantiles = (
        (1 - weight) * part(guessed) + weight * part(own)
        for part in (
            lambda each: each.mean,
            lambda each: each.deviation,
            Distribution.quantile_grid,
        )
    )
    quantiles = np.where(guessed.discrete_cells[..., None], quantiles.round(), quantiles)
    return Distribution(
        mean, deviation, quantiles, own.nonnegative_cells, discrete=guessed.discrete
    )


def _hand_over(leaves: Distribution, launch: PlacedLaunch, steps: slice) -> None:
    """Moves a replaced leaf's forecast to its successor, in place."""
    old, new = leaves[launch.sources[0], steps], leaves[launch.leaf, steps]
    deviation = np.hypot(new.deviation, launch.scale * old.deviation)
    _put(leaves, (launch.leaf, steps), old.moved_to(new.mean + launch.scale * old.mean, deviation))
    _put(leaves, (launch.sources[0], steps), Distribution(*np.zeros((2, *old.mean.shape))))


def _summed_up(steps: Distribution, leaves: Distribution, hierarchy: Hierarchy) -> Distribution:
    """Returns the forecast with `leaves` as its bottom level, and the parents moved to match.

    A parent's mean and variance change by the sum of the changes in its leaves.
    """
    before = steps[hierarchy.leaves]
    is_empty = hierarchy.sum_up(np.abs(leaves.mean) + leaves.deviation) == 0
    mean = steps.mean + hierarchy.sum_up(leaves.mean - before.mean)
    added = hierarchy.sum_up(leaves.deviation**2 - before.deviation**2)
    # Errors may have cancelled in a parent, so it could seem to lose more variance than it had.
    variance = np.maximum(steps.deviation**2 + added, (steps.deviation / 2) ** 2)
    after = _editable(steps.moved_to(mean * ~is_empty, np.sqrt(variance) * ~is_empty))
    is_new = (added > steps.deviation**2) & (mean > 0)  # its spread is mostly a guess's
    is_count = hierarchy.sum_up(1.0 * (~leaves.discrete_cells & (leaves.deviation > 0))) == 0
    _put(after, is_new, _gamma_shaped(mean[is_new], after.deviation[is_new], is_count[is_new]))
    _put(after, hierarchy.leaves, leaves)
    return after


def _editable(given: Distribution) -> Distribution:
    """Returns a copy in which every field is an array."""
    flags = given.nonnegative_cells.copy(), None, given.discrete_cells.copy()
    return Distribution(
        given.mean.copy(), given.deviation.copy(), given.quantile_grid().copy(), *flags
    )


def _put(whole: Distribution, cells: object, part: Distribution) -> None:
    """Writes `part` into some cells of `whole`, in place."""
    for name, values in vars(_editable(part)).items():
        if values is not None:
            getattr(whole, name)[cells] = values
