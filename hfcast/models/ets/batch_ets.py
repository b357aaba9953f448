"""ETS for a whole batch. Taken a series at a time, Python would cost as much as the recursions."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.distribution import Distribution
from hfcast.core.training import TrainingSet
from hfcast.models.ets import Ets, compiled_ets
from hfcast.models.ets.compiled_ets import NO_START, error_variance, in_turn, layout
from hfcast.models.ets.ets_likelihood import estimate
from hfcast.models.ets.ets_recursions import forecast
from hfcast.models.ets.forms import Form, candidate_forms
from hfcast.models.explosion import LOOKAHEAD, is_out_of_bounds, outruns_any_trend
from hfcast.models.fitting import SeriesResult, is_ordinary
from hfcast.models.model import FitError
from hfcast.numerics.compiling import plain
from hfcast.numerics.likelihood import gaussian_loglik, score


def forecast_ets(model: Ets, batch: TrainingSet) -> dict[int, SeriesResult]:
    """Returns the ETS forecasts of a batch of series, by row.

    They match those of `forecast_series`. Rows that need its special handling are left out.
    """
    started = time.perf_counter()
    done: dict[int, SeriesResult] = {}
    with np.errstate(all="ignore"):
        for start, rows in _alike(batch):
            values = plain(batch.values[rows, start:])
            lengths = [length - start for length in batch.lengths]
            if forms := _forms(model, values[0, : lengths[0]], batch.periods):
                search = _Search(forms, values, lengths)
                found = search.results(model.criterion, batch.horizon)
                done |= {rows[place]: result for place, result in found}
    seconds = (time.perf_counter() - started) / len(batch.values)
    return {row: result._replace(seconds=seconds) for row, result in done.items()}


def _alike(batch: TrainingSet) -> list[tuple[int, list[int]]]:
    """Groups the rows with no gaps by their start and by the forms that they can choose from."""
    is_positive = np.fmin.reduce(batch.own_values(), axis=1) > 0
    groups = defaultdict(list)
    for row in np.flatnonzero(is_ordinary(batch) & np.isfinite(batch.values).all(axis=1)).tolist():
        groups[batch.starts.item(row), is_positive.item(row)].append(row)
    return [(start, rows) for (start, _), rows in groups.items()]


def _forms(model: Ets, values: FloatArray, periods: Sequence[float]) -> list[Form]:
    """Returns the candidate forms, or none where the fit needs STL or would record a fallback."""
    period, cycles = model.seasons(periods, len(values))
    try:
        forms = candidate_forms(model.error, model.trend, model.season, values, period)
    except FitError:
        return []
    return [] if cycles or max(form.period for form in forms) < period else forms


class _Search:
    """Estimates and picks forms for many series at once, as `estimate_forms` does for one."""

    def __init__(self, forms: list[Form], values: FloatArray, lengths: Sequence[int]) -> None:
        self._forms, self._values, self._lengths = forms, values, lengths
        self._scales = np.abs(values[:, : lengths[0]]).sum(axis=1) / lengths[0]
        self._scaled = values / self._scales[:, None]
        self._training = list(self._scaled[:, : lengths[0]])
        self._parameters: dict[Form, dict[int, FloatArray]] = {form: {} for form in forms}
        self._starts: dict[tuple[str, str], dict[int, FloatArray]] = defaultdict(dict)
        self._logliks = {form: np.full(len(values), -np.inf) for form in forms}

    def results(self, criterion: str, horizon: int) -> Iterator[tuple[int, SeriesResult]]:
        simplest, first, rest = in_turn(self._forms)
        self._estimate(first, list(range(len(self._values))))
        self._estimate(rest, np.flatnonzero(~self._is_plainly_seasonal(simplest)).tolist())
        scores = np.array([self._criterion(form, criterion) for form in self._forms])
        winners = np.where(np.isfinite(scores.min(axis=0)), scores.argmin(axis=0), -1)
        for place in set(winners.tolist()) - {-1}:
            yield from self._forecast(self._forms[place], np.flatnonzero(winners == place), horizon)

    def _estimate(self, forms: Sequence[Form], rows: Sequence[int]) -> None:
        count, scales = self._lengths[0], self._scales.tolist()
        for form in forms:
            (shape, lower, upper, _), starts = layout(form), self._starts[form.trend, form.season]
            found, logliks = self._parameters[form], self._logliks[form]
            for row in rows:
                earlier = starts.get(row, NO_START)
                parameters, mean_square = estimate(
                    shape, self._training[row], earlier, lower, upper
                )
                if mean_square < np.inf:
                    found[row] = starts[row] = parameters
                    logliks[row] = gaussian_loglik(mean_square, count, scales[row])

    def _criterion(self, form: Form, name: str) -> FloatArray:
        """Returns each row's information criterion, infinite where the form has no estimate."""
        penalty = getattr(score(0.0, form.parameters, self._lengths[0]), name)
        return penalty - 2 * self._logliks[form]

    def _is_plainly_seasonal(self, simplest: Form) -> BoolArray:
        leads = [
            np.minimum(
                *(
                    self._criterion(simplest, name) - self._criterion(form, name)
                    for name in ("aicc", "bic")
                )
            )
            for form in self._forms
            if (form.error, form.trend) == (simplest.error, simplest.trend)
        ]
        is_estimated = np.isfinite(self._logliks[simplest])
        return is_estimated & np.greater(leads, compiled_ets.PLAINLY_BEHIND).any(axis=0)

    def _forecast(
        self, form: Form, rows: IntArray, horizon: int
    ) -> Iterator[tuple[int, SeriesResult]]:
        """Yields the row and result of each series that chose this form, if its checks pass."""
        fitted, means, deviations = self._moments(form, rows, max(horizon, LOOKAHEAD))
        values, count = self._values[rows], self._lengths[0]
        mean, deviation = (
            each[..., :horizon].reshape(len(rows), -1) for each in (means, deviations)
        )
        is_sound = np.isfinite(np.hstack([fitted, mean, deviation])).all(axis=1)
        if form.multiplies:
            ahead = Distribution(means[:, 0, :LOOKAHEAD], deviations[:, 0, :LOOKAHEAD])
            is_sound &= ~is_out_of_bounds(ahead, fitted, values[:, :count])
        for origin, length in enumerate(self._lengths):
            is_sound &= ~outruns_any_trend(means[:, origin, :horizon], values[:, :length])
        name, size, logliks = form.name, form.parameters, self._logliks[form][rows].tolist()
        for place in np.flatnonzero(is_sound).tolist():
            arrays = {"mean": mean[place], "deviation": deviation[place], "fitted": fitted[place]}
            criteria = score(logliks[place], size, count)._asdict()
            description = {"specification": name, "fallback": "", **criteria}
            yield rows.item(place), SeriesResult(arrays, description, [])

    def _moments(
        self, form: Form, rows: IntArray, steps: int
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Returns the fitted values, and the (row, origin, step) means and deviations."""
        shape, fitted = layout(form)[0], np.empty((len(rows), self._lengths[0]))
        means, variances = np.empty((2, len(rows), len(self._lengths), steps))
        for place, row in enumerate(rows.tolist()):
            parameters, training = self._parameters[form][row], self._training[row]
            fitted[place] = forecast(shape, parameters, training, 0.0, 0)[0]
            variance = error_variance(form, training, fitted[place])
            for origin, length in enumerate(self._lengths):
                moments = forecast(shape, parameters, self._scaled[row, :length], variance, steps)
                _, means[place, origin], variances[place, origin] = moments
        scales = self._scales[rows, None, None]
        return scales[:, 0] * fitted, scales * means, scales * np.sqrt(variances)
