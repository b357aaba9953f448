"""How errors move together: across series as residuals do, and over steps as past errors did."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.fft import irfft, rfft

from hfcast.core.arrays import FloatArray, divide
from hfcast.hierarchy.temporal import Runs
from hfcast.reconcile.reconciliation import Correlation
from hfcast.reconcile.residuals import Residuals

SHOCKS_PER_STEP = 3  # one for the model's own correlation, and two for the measured one
# These are judgements, which guard against estimates from few or wild errors.
FEWEST_DATES = 8  # of residuals, to bootstrap them or use their correlation unshrunk
_CORRELATION_PRIOR = 2  # independent origins, at which a measured correlation is believed halfway
_WIDEST_SCORE = 6  # standard deviations, at which an error is clipped
_LEAST_KEPT = 0.05  # of the variance, left for errors other than those of guessed regressors


def shrinkage_for(residuals: Residuals, correlation: Correlation) -> float:
    """Returns how far the residuals' correlation is shrunk towards none, from 0 to 1."""
    if correlation == "none":
        return 1.0
    is_unshrunk = correlation == "sample" and residuals.dates >= FEWEST_DATES
    return 0.0 if is_unshrunk else residuals.shrinkage


def correlated_shocks(
    residuals: Residuals, shrinkage: float, count: int, random: np.random.Generator
) -> FloatArray:
    """Draws (series, count) standard normals, correlated as the residuals are.

    The series take their draws in the order of their variances, so that their names do not matter.
    """
    (series, rank), order = residuals.factors.shape, residuals.variances.argsort(kind="stable")
    own, shared = np.split(random.normal(size=(series + rank, count)), [series])
    factors = residuals.factors
    if rank < residuals.dates:  # they have been rotated, in a way that follows the series' order
        rotation, triangle = np.linalg.qr(factors[order].T)
        factors = factors @ (rotation * np.where(np.diag(triangle) < 0, -1, 1))
    shocks = np.sqrt(residuals.independent_share(shrinkage))[:, None] * own[order.argsort()]
    return shocks + np.sqrt(1 - shrinkage) * factors @ shared


def shock_effects(deviation: FloatArray) -> FloatArray:
    """Returns the (series, age) impulse responses that (series, step) deviations imply.

    In a linear model the variance grows at each step by the square of the response. Reading it from
    there serves every model.
    """
    return np.sqrt(np.diff(np.maximum.accumulate(deviation**2, axis=1), axis=1, prepend=0))


@dataclass(frozen=True)
class StepCorrelation:
    """The correlation of each series' errors over the steps, as two independent parts.

    One is a moving average, as the model's growing variance implies. The other is stationary, with
    the autocorrelation of earlier errors in the series' hierarchy level. The more such errors there
    are, the larger its share.
    """

    effects: FloatArray  # (series, age) of the moving average
    scales: FloatArray  # (series, step), which give that its share of a unit variance
    spectrum: FloatArray  # (series, step + 1) of the stationary part, over twice the steps

    @classmethod
    def of(
        cls,
        deviation: FloatArray,
        scores: FloatArray | None,
        levels: Mapping[str, slice],
        lasting: FloatArray | None = None,
    ) -> "StepCorrelation":
        """Estimates the correlation from (series, step) deviations and earlier normal scores.

        `scores` is (series, origin, step). `lasting` is each series' share of variance that is
        common to all the steps.
        """
        effects = shock_effects(np.nan_to_num(deviation))
        # A step that the model is certain of may be uncertain once it is reconciled.
        effects[:, 0] = np.where(effects.any(axis=1), effects[:, 0] + 1e-12 * effects.max(1), 1)
        trust = np.zeros((len(effects), 1))
        spectrum = np.zeros((len(effects), effects.shape[1] + 1))
        if scores is not None:
            for rows in levels.values():
                trust[rows], spectrum[rows] = _measured_correlation(scores[rows])
        spectrum, rest = trust * spectrum, 1 - trust
        if lasting is not None:  # what all the steps share has a frequency of zero
            spectrum, rest = (each * (1 - lasting[:, None]) for each in (spectrum, rest))
            spectrum[:, 0] += 2 * effects.shape[1] * lasting
        return cls(effects, np.sqrt(rest / (effects**2).cumsum(axis=1)), spectrum)

    def __getitem__(self, rows: slice) -> "StepCorrelation":
        return StepCorrelation(self.effects[rows], self.scales[rows], self.spectrum[rows])

    def scores(self, shocks: FloatArray) -> FloatArray:
        """Turns standard normal shocks into correlated (series, step, path) scores.

        `shocks` is (series or 1, path, SHOCKS_PER_STEP × step).
        """
        steps = self.effects.shape[1]
        implied = rfft(self.effects, 2 * steps)[:, None] * rfft(shocks[..., :steps], 2 * steps)
        measured = np.sqrt(self.spectrum)[:, None] * rfft(shocks[..., steps:])
        scores = irfft(implied)[..., :steps] * self.scales[:, None] + irfft(measured)[..., :steps]
        return scores.swapaxes(1, 2)

    def sum_deviations(self, deviation: FloatArray, runs: Runs) -> FloatArray:
        """Returns the standard deviation of each series' errors summed over each span of steps.

        `deviation` holds the (series, step) standard deviations of the errors, which are normal.
        """
        steps, variances = deviation.shape[1], np.empty((len(deviation), len(runs)))
        effects = rfft(self.effects, 2 * steps).conj()
        for place, run in enumerate(runs.slices()):
            weights = np.zeros(deviation.shape)
            weights[:, run] = deviation[:, run]
            # Each shock's effect on the sum.
            implied = irfft(effects * rfft(weights * self.scales, 2 * steps))[:, :steps]
            measured = irfft(np.sqrt(self.spectrum) * rfft(weights, 2 * steps))
            variances[:, place] = (implied**2).sum(axis=1) + (measured**2).sum(axis=1)
        return np.sqrt(variances)


def _measured_correlation(scores: FloatArray) -> tuple[float, FloatArray]:
    """Returns how far to trust the errors' autocorrelation, from 0 to 1, and its spectrum.

    `scores` are one hierarchy level's (series, origin, step) errors. The spectrum is for unit
    variance.
    """
    known, steps = ~np.isnan(scores), scores.shape[2]
    clipped = np.nan_to_num(scores).clip(-_WIDEST_SCORE, _WIDEST_SCORE)
    products, pairs = (
        irfft((np.abs(rfft(each, 2 * steps)) ** 2).sum(axis=(0, 1)))[:steps]
        for each in (clipped, 1.0 * known)
    )
    by_lag = divide(products, pairs.round(), otherwise=0)
    # A covariance needs a spectrum that is nowhere negative.
    spectrum = rfft(np.concatenate([by_lag, by_lag[-1:], by_lag[:0:-1]])).real.clip(0)
    has_pairs = known.sum(axis=2) > 1
    evidence = has_pairs.any(axis=0).sum() * np.sqrt(has_pairs.any(axis=1).sum()) * spectrum.any()
    return evidence / (evidence + _CORRELATION_PRIOR), divide(
        spectrum, irfft(spectrum)[0], otherwise=0
    )


def with_departures(
    scores: FloatArray, deviation: FloatArray, departures: FloatArray
) -> FloatArray:
    """Returns (series, step, path) errors, each path under one guess at the future regressors.

    `departures` is how far each guess moves the mean, so a heat wave comes whole, as in its own
    year. The normal `scores` supply the part of `deviation` that the guesses do not.
    """
    rest = np.maximum(deviation**2 - departures.var(axis=2, ddof=1), _LEAST_KEPT * deviation**2)
    outlooks = np.arange(scores.shape[2]) % departures.shape[2]
    return np.sqrt(rest)[..., None] * scores + departures[..., outlooks]
