"""A committee of networks with one logistic hidden layer each."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from hfcast.core.arrays import FloatArray

_FOLDS = 5  # stretches of the rows, of which each network is denied one. A judgement
_ITERATIONS = 100  # of L-BFGS. A judgement: stopping early limits overfitting


@dataclass(frozen=True)
class Committee:
    """The mean of some networks, held as one wide network so that it runs in two products."""

    input_weights: FloatArray  # (input, unit)
    biases: FloatArray  # (unit,)
    output_weights: FloatArray  # (unit,)
    offset: float

    @classmethod
    def of(cls, networks: Sequence[MLPRegressor]) -> "Committee":
        # The logistic function is (1 + tanh(x / 2)) / 2, and NumPy's tanh is much the quicker.
        output_weights = np.concatenate([each.coefs_[1][:, 0] for each in networks])
        output_weights /= 2 * len(networks)
        return cls(
            np.hstack([each.coefs_[0] for each in networks]) / 2,
            np.concatenate([each.intercepts_[0] for each in networks]) / 2,
            output_weights,
            np.mean([each.intercepts_[1] for each in networks]) + output_weights.sum(),
        )

    def __call__(self, inputs: FloatArray) -> FloatArray:
        hidden = inputs @ self.input_weights
        hidden += self.biases
        return np.tanh(hidden, out=hidden) @ self.output_weights + self.offset


def train_committee(
    inputs: FloatArray, target: FloatArray, size: int, count: int, decay: float, seed: int
) -> tuple[Committee, FloatArray]:
    """Trains `count` networks, and returns their average and each row's out-of-sample error.

    Each network has one stretch of the rows held out, since errors in training are near zero.
    """
    folds = min(_FOLDS, count)
    fold_of_row = np.arange(len(target)) * folds // len(target)
    networks = []
    for number, state in enumerate(np.random.SeedSequence(seed).generate_state(count)):
        shown = fold_of_row != number % folds
        networks.append(train_network(inputs[shown], target[shown], size, decay, int(state)))
    unseen = [
        Committee.of(networks[fold::folds])(inputs[fold_of_row == fold]) for fold in range(folds)
    ]
    return Committee.of(networks), target - np.concatenate(unseen)


def train_network(
    inputs: FloatArray, target: FloatArray, size: int, decay: float, seed: int
) -> MLPRegressor:
    network = MLPRegressor(
        hidden_layer_sizes=(size,),
        activation="logistic",
        solver="lbfgs",
        alpha=decay,
        max_iter=_ITERATIONS,
        random_state=seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # stopping early is intended
        return network.fit(inputs, target)
