"""The ETS recursions: filtering, their derivatives, and forecast moments.

Every form has the same layout of parameters, so that one form's estimates can start another's:
α, the shares of their ranges that β and γ take, φ, and the initial level, slope and all but the
last seasonal state. `shape` is (error, trend, season, period), the first three coded as below.
"""

import math

import numpy as np

from hfcast.core.arrays import FloatArray
from hfcast.numerics.compiling import entry_point, inlined, kernel

Shape = tuple[int, int, int, int]
NONE, ADDITIVE, MULTIPLICATIVE = 0, 1, 2
ALPHA, BETA, GAMMA, PHI, LEVEL, SLOPE, SEASONS = range(7)
LEAST = 1e-4  # the lower bound of α, β and γ


@kernel
def smoothing(shape: Shape, parameters: FloatArray) -> tuple[float, float, float, float]:
    """Returns α, β, γ and φ, with β ≤ α and γ ≤ 1 - α."""
    alpha = parameters[ALPHA]
    beta = LEAST + parameters[BETA] * (alpha - LEAST) if shape[1] != NONE else 0.0
    gamma = LEAST + parameters[GAMMA] * (1 - alpha - LEAST) if shape[2] != NONE else 0.0
    return alpha, beta, gamma, parameters[PHI]


@kernel
def _initial_seasons(shape: Shape, parameters: FloatArray) -> FloatArray:
    period = shape[3]
    seasons = np.empty(period)
    last = float(period) if shape[2] == MULTIPLICATIVE else 0.0
    for phase in range(period - 1):
        seasons[phase] = parameters[SEASONS + phase]
        last -= seasons[phase]
    seasons[period - 1] = last
    return seasons


@kernel
def _trend_ahead(
    shape: Shape, phi: float, level: float, slope: float
) -> tuple[float, float, float, float, float]:
    """Returns the next step's damped slope and trend, and three derivatives.

    Those are of the damped slope by the slope, and of the trend by the level and by the damped
    slope.
    """
    if shape[1] == MULTIPLICATIVE:
        damped = slope**phi
        return damped, level * damped, phi * damped / slope, damped, level
    return phi * slope, level + phi * slope, phi, 1.0, 1.0


@inlined
def _with_season(shape: Shape, trend: float, season: float) -> tuple[float, float, float]:
    """Returns the mean, and its derivatives by the trend and by the season."""
    if shape[2] == MULTIPLICATIVE:
        return trend * season, season, trend
    return trend + season, 1.0, 1.0


@kernel
def run(
    shape: Shape, parameters: FloatArray, values: FloatArray, means: FloatArray
) -> tuple[float, float, FloatArray]:
    """Writes the one-step means, and returns the last level, slope and seasons."""
    alpha, beta, gamma, phi = smoothing(shape, parameters)
    level, slope = parameters[LEVEL], parameters[SLOPE]
    seasons = _initial_seasons(shape, parameters)
    phase = 0
    for time in range(len(values)):
        damped, trend, _, _, by_damped = _trend_ahead(shape, phi, level, slope)
        means[time], by_trend, by_season = _with_season(shape, trend, seasons[phase])
        error = values[time] - means[time]
        # The gains come first, to keep the divisions off the path from one error to the next.
        level = trend + alpha / by_trend * error
        slope = damped + beta / (by_trend * by_damped) * error
        seasons[phase] += gamma / by_season * error
        phase = phase + 1 if phase + 1 < len(seasons) else 0
    return level, slope, seasons


@kernel
def differentiate(
    shape: Shape, parameters: FloatArray, values: FloatArray, means: FloatArray, out: FloatArray
) -> None:
    """Writes the one-step means, and the errors' derivatives as (time, parameter)."""
    alpha, beta, gamma, phi = smoothing(shape, parameters)
    level, slope = parameters[LEVEL], parameters[SLOPE]
    seasons = _initial_seasons(shape, parameters)
    size, period = len(parameters), len(seasons)
    d_level, d_slope, d_seasons = np.zeros(size), np.zeros(size), np.zeros((period, size))
    d_level[LEVEL] = d_slope[SLOPE] = 1.0
    for phase in range(period - 1):
        d_seasons[phase, SEASONS + phase], d_seasons[period - 1, SEASONS + phase] = 1.0, -1.0
    has_trend, has_season = shape[1] != NONE, shape[2] != NONE
    trend_multiplies, season_multiplies = shape[1] == MULTIPLICATIVE, shape[2] == MULTIPLICATIVE
    phase = 0
    for time in range(len(values)):
        damped, trend, by_slope, by_level, by_damped = _trend_ahead(shape, phi, level, slope)
        means[time], by_trend, by_season = _with_season(shape, trend, seasons[phase])
        error = values[time] - means[time]
        per_trend, per_season, per_damped = 1 / by_trend, 1 / by_season, 1 / by_damped
        level_error, season_error = error * per_trend, error * per_season
        slope_error = level_error * per_damped
        level_bend = level_error if season_multiplies else 0.0
        season_bend = season_error if season_multiplies else 0.0
        slope_bend = slope_error if trend_multiplies else 0.0
        by_phi = damped * math.log(slope) if trend_multiplies else slope
        # φ acts only through the damped slope, so its direct effect can ride on the slope's.
        d_slope[PHI] += by_phi / by_slope
        for index in range(size):
            d_damped, d_season = by_slope * d_slope[index], d_seasons[phase, index]
            d_trend = by_level * d_level[index] + by_damped * d_damped
            d_error = -(by_trend * d_trend + by_season * d_season)
            d_level_error = (d_error - level_bend * d_season) * per_trend
            d_slope_error = (d_level_error - slope_bend * d_level[index]) * per_damped
            d_season_error = (d_error - season_bend * d_trend) * per_season
            out[time, index] = d_error
            d_level[index] = d_trend + alpha * d_level_error
            d_slope[index] = d_damped + beta * d_slope_error
            d_seasons[phase, index] = d_season + gamma * d_season_error
        d_level[ALPHA] += level_error
        d_slope[ALPHA] += has_trend * parameters[BETA] * slope_error
        d_slope[BETA] += has_trend * (alpha - LEAST) * slope_error
        d_seasons[phase, ALPHA] -= has_season * parameters[GAMMA] * season_error
        d_seasons[phase, GAMMA] += has_season * (1 - alpha - LEAST) * season_error
        level, slope = trend + alpha * level_error, damped + beta * slope_error
        seasons[phase] += gamma * season_error
        phase = phase + 1 if phase + 1 < period else 0


@entry_point
def forecast(
    shape: Shape, parameters: FloatArray, values: FloatArray, variance: float, horizon: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Returns the one-step means, and the forecasts with their variances.

    The states' covariance is carried along the forecast path. That is exact unless the trend or
    season multiplies, and then holds to first order.
    """
    fitted, means, variances = np.empty(len(values)), np.empty(horizon), np.empty(horizon)
    level, slope, seasons = run(shape, parameters, values, fitted)
    alpha, beta, gamma, phi = smoothing(shape, parameters)
    size = len(seasons) + 2
    covariance = np.zeros((size, size))  # of the level, the slope and the seasons
    for step in range(horizon):
        phase = (len(values) + step) % len(seasons)
        slope, level, by_slope, by_level, by_damped = _trend_ahead(shape, phi, level, slope)
        means[step], by_trend, by_season = _with_season(shape, level, seasons[phase])
        for row in range(size):
            covariance[row, 1] *= by_slope
            covariance[row, 0] = by_level * covariance[row, 0] + by_damped * covariance[row, 1]
        for column in range(size):
            covariance[1, column] *= by_slope
            covariance[0, column] *= by_level
            covariance[0, column] += by_damped * covariance[1, column]
        season = 2 + phase
        spread = by_trend**2 * covariance[0, 0] + by_season**2 * covariance[season, season]
        spread += 2 * by_trend * by_season * covariance[0, season]
        noise = variance * (means[step] ** 2 + spread) if shape[0] == MULTIPLICATIVE else variance
        variances[step] = spread + noise
        states = (0, 1, season)
        gains = (alpha / by_trend, beta / (by_trend * by_damped), gamma / by_season)
        for row in range(3):
            for column in range(3):
                covariance[states[row], states[column]] += gains[row] * gains[column] * noise
    return fitted, means, variances
