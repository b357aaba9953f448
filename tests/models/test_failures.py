"""A series that a model cannot serve falls back. A signal, a broken machine or a bug does not."""

import errno
import logging
import subprocess

import numpy as np
import pytest
from scipy.optimize import nnls

import hfcast
from hfcast.models.arima import Arima
from hfcast.models.pooled_ar import PooledAutoregression
from hfcast.models.simple import Drift
from tests.made_data import run, sales
from tests.numerics.series import history

ONE_SHOP = {"frame": sales([("North", "a")]), "hierarchy": []}


class OwnDrift(Drift):
    cache_version = "1"


class OwnPooled(PooledAutoregression):
    cache_version = "1"


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HFCAST_CACHE", str(tmp_path))


@pytest.fixture(params=["fit", "later origin", "global fit", "later global origin"])
def fits_after(request):
    """The fits of a model that raises `error`, and those of a clean run afterwards."""
    is_global = "global" in request.param
    built_in, own = (PooledAutoregression, OwnPooled) if is_global else (Drift, OwnDrift)
    method = "fit_all" if is_global else "fit"
    fit_soundly = getattr(built_in, method)

    def fits_after(error, is_own=False):
        def fit(self, training):
            if "later" not in request.param:
                raise error
            sound = fit_soundly(self, training)

            def predict(later):
                if later.values.shape != training.values.shape:
                    raise error
                return sound.predict(later)

            return hfcast.Fit(predict, sound.fitted, "")

        model = own() if is_own else built_in()
        options = {"models": [model], "cache": True, "evaluation": {"origins": 2, "refit": False}}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(built_in, method, fit)
            failed = run(**ONE_SHOP, **options)
        clean = run(**ONE_SHOP, **options)
        return [each.table("fits", model=model.label).iloc[0] for each in (failed, clean)]

    return fits_after


def caused_by(cause, error):
    error.__cause__ = cause
    return error


def test_a_refusal_falls_back_and_is_cached(fits_after):
    failed, again = fits_after(hfcast.FitError("too short"))
    assert failed["fallback"].endswith("too short")
    assert again["cached"] and again["fallback"] == failed["fallback"]


@pytest.mark.parametrize(
    ("error", "is_own"),
    [
        (np.linalg.LinAlgError("singular"), False),
        (TypeError("as a user's model always could"), True),
        (TimeoutError("its own alarm"), True),
    ],
)
def test_an_unexplained_failure_falls_back_and_is_not_cached(fits_after, error, is_own):
    failed, again = fits_after(error, is_own)
    assert failed["fallback"].endswith(f"{type(error).__name__}: {error}")
    assert (again["cached"], again["fallback"]) == (False, "")


@pytest.mark.parametrize("is_own", [False, True])
def test_a_signal_or_a_broken_machine_stops_any_model(fits_after, is_own):
    for error, kind, text in [
        (caused_by(KeyboardInterrupt(), SystemError()), KeyboardInterrupt, None),
        (MemoryError(), MemoryError, None),
        (OSError(errno.ENOSPC, "No space left"), hfcast.HfcastError, "No space left.*free space"),
        (ImportError("No module named 'x'"), hfcast.HfcastError, "named 'x'.*reinstall"),
    ]:
        with pytest.raises(kind, match=text):
            fits_after(error, is_own)


def test_a_bug_in_a_built_in_model_stops_the_run(fits_after):
    for error in (TypeError("oops"), ValueError("could not broadcast")):
        with pytest.raises(hfcast.HfcastError, match=rf"{error}, at \w+\.py, line .* is a bug"):
            fits_after(error)


def test_a_series_that_a_library_refuses_falls_back(monkeypatch):
    monkeypatch.setattr(Drift, "fit", lambda *_: nnls([[np.nan]], [1]))
    [reason] = run(**ONE_SHOP, models=["drift"]).table("fits", model="drift")["fallback"]
    assert reason.startswith("ValueError: array must not contain")


def test_arima_refuses_a_series_whose_squares_overflow():
    with pytest.raises(hfcast.FitError, match="could be fitted"), np.errstate(all="ignore"):
        Arima().fit(history([5e160, *np.zeros(40)]))


def test_a_killed_stan_stops_the_run_and_leaves_the_loggers_as_they_were(monkeypatch):
    class KilledAtOnce(subprocess.Popen):
        def __init__(self, command, **options):
            super().__init__(command, **options)
            if "method=optimize" in command:
                self.kill()

    monkeypatch.setattr(subprocess, "Popen", KilledAtOnce)
    with pytest.raises(hfcast.HfcastError, match="Stan ended before it had finished"):
        run(**ONE_SHOP, models=["prophet"])
    assert logging.getLogger("cmdstanpy").isEnabledFor(logging.ERROR)
