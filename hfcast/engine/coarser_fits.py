"""Fits a model at one coarser frequency, and lines its forecasts up with the periods wanted."""

from dataclasses import dataclass, replace

import numpy as np

from hfcast.combine.ensemble import FEWEST_VALUES
from hfcast.core.arrays import BoolArray, FloatArray, IntArray
from hfcast.core.forecasts import Forecast
from hfcast.core.names import Method
from hfcast.core.window import Window
from hfcast.engine.forecaster import Forecaster
from hfcast.hierarchy.temporal import Periods
from hfcast.preparing.calendars import Calendars
from hfcast.preparing.coarsening import AS_PREPARED, coarsened
from hfcast.reconcile.reconciliation import ReconciliationProblem

# Whole coarser periods without which a leaf's steps are summed instead. A judgement: a fit on
# fewer would be mostly noise.
_FEWEST_PERIODS = 3


@dataclass(frozen=True)
class CoarserFit:
    """One model's forecasts at one frequency, from every origin of a window."""

    forecaster: Forecaster
    periods: Periods  # its time grid
    window: Window  # on that grid
    left_out: BoolArray  # (leaf,) live, but too young to be fitted at this frequency
    base: Forecast
    problem: ReconciliationProblem

    def columns(self, wanted: Periods, end: int) -> tuple[BoolArray, IntArray]:
        """Returns a mask of the `wanted` periods forecast from origin `end`, and their columns.

        A period that has begun is left out, since this forecast ignores its actuals so far.
        """
        chosen = (wanted.frequencies == self.periods.frequencies[0]) & (wanted.starts >= end)
        known = int(self.periods.stops.searchsorted(end, "right"))
        steps = self.periods.starts.searchsorted(wanted.starts[chosen]) - known
        return chosen, self.window.ends.index(known) * self.window.horizon + steps

    def errors_at(self, positions: IntArray) -> FloatArray:
        """Returns each series' one-step error in the coarser period around each position.

        `positions` are on the data's own time grid. The error is NaN outside the fit's history.
        """
        errors = np.pad(
            self.problem.history - self.base.fitted, [(0, 0), (1, 1)], constant_values=np.nan
        )
        return errors[
            :, self.periods.starts[: self.window.end + 1].searchsorted(positions, "right")
        ]


class CoarserFitter:
    """Keeps a forecaster for each frequency and window, so that nothing is fitted twice."""

    def __init__(self, own: Forecaster, calendars: Calendars) -> None:
        self._own, self._calendars = own, calendars
        config = own.plan.config
        is_calibrated = config.evaluation.interval_method == "calibrated"
        evaluation = {"interval_method": "calibrated" if is_calibrated else "normal"}
        changes = {
            "data": config.data.model_copy(update=AS_PREPARED),
            "summaries": {},
            "evaluation": config.evaluation.model_copy(update=evaluation),
        }
        self._plan = replace(own.plan, config=config.model_copy(update=changes))
        self.forecasters: dict[tuple[str, Window, bool, int], Forecaster] = {}
        self.too_short: dict[str, dict[str, None]] = {}  # by frequency, the models not fitted

    def fit(self, name: str, frequency: str, window: Window) -> CoarserFit | None:
        """Fits a model at a frequency. None if no whole period lies ahead, or too few behind."""
        plan, series = self._own.plan, self._own.series
        periods = self._calendars.whole(frequency, window.ends[-1] + window.horizon)
        periods = periods[periods.starts >= window.start]
        coarse = _coarser_window(periods, window)
        if coarse is None or not plan.is_fitted(name):
            return None
        training, leaves = self._own.training(name, window), series.hierarchy.leaves
        fewest = FEWEST_VALUES if plan.has_ensemble(name) else _FEWEST_PERIODS
        ages = coarse.end - periods.starts.searchsorted(window.start + training.starts[leaves])
        live = ~training.idle[leaves]
        included = live & (ages >= fewest)
        if not included.any():
            self.too_short.setdefault(frequency, {})[name] = None
            return None
        key = frequency, window, plan.is_screened(name), fewest
        if key not in self.forecasters:
            grid = self._calendars.grids[frequency]
            observations = coarsened(series, training, window, periods, grid, included)
            # Its values are scaled to the first period's length, which a later run must share.
            ledger, part = self._own.evidence.ledger, f"{frequency} of {periods.sizes[0]}"
            self.forecasters[key] = Forecaster(
                self._plan, observations, self._own.fitter, ledger, part
            )
        forecaster, method = self.forecasters[key], Method(name)
        base = forecaster.forecast([method], [coarse], f"Fitting {frequency}")[method]
        problem = forecaster.problem(name, base, coarse)
        return CoarserFit(forecaster, periods, coarse, live & ~included, base, problem)


def _coarser_window(periods: Periods, window: Window) -> Window | None:
    """Returns the window counted in coarser periods, or None if it forecasts no whole one."""
    ends = np.array(window.ends)
    known = periods.stops.searchsorted(ends, "right")
    reached = periods.stops.searchsorted(ends + window.horizon, "right")
    if (reached <= periods.starts.searchsorted(ends)).all():
        return None
    first, *later = np.unique(known).tolist()
    return Window(0, first, int((reached - known).max()), tuple(later))
