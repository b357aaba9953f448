import numpy as np
import pytest
from scipy.optimize import least_squares

from hfcast.numerics.compiling import entry_point, kernel
from hfcast.numerics.optimiser import forward_differences, minimise
from tests.models.made_series import noise

VALUES = 2 * np.exp(-0.1 * np.arange(40)) + 0.5 + 0.2 * noise(40)


@kernel
def decay(values, parameters, out):
    for time in range(len(values)):
        out[time] = values[time] - parameters[0] * np.exp(-parameters[1] * time) - parameters[2]
    return parameters[1] > 0


@kernel
def jacobian(values, parameters, residuals, out):
    forward_differences(decay, values, parameters, residuals, np.arange(3), out)


@entry_point
def solve(values, start, lower, upper):
    return minimise(decay, jacobian, values, len(values), start, lower, upper, 1e-10, 200)


@pytest.mark.parametrize("upper", [[9.0, 9, 9], [1.5, 9, 9], [1.5, 9, 0.3]])
def test_the_optimum_within_bounds_is_scipys(upper):
    start, lower = np.array([1.0, 1.0, 0.1]), np.zeros(3)
    expected = least_squares(
        lambda x: VALUES - x[0] * np.exp(-x[1] * np.arange(40)) - x[2], start, bounds=(lower, upper)
    )
    point, mean_square, _ = solve(VALUES, start, lower, np.array(upper))
    np.testing.assert_allclose(point, expected.x, rtol=1e-3)
    assert mean_square == pytest.approx(np.mean(expected.fun**2))


def test_an_infeasible_start_has_an_infinite_mean_square():
    assert solve(VALUES, -np.ones(3), np.full(3, -9.0), np.full(3, 9.0))[1] == np.inf
