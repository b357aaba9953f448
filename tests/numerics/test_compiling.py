import os
import pkgutil
import subprocess
import sys
from importlib.util import module_from_spec, spec_from_file_location

import numba
import pytest
from numba.core import event

from hfcast.models.arima import Arima
from hfcast.models.ets import Ets
from hfcast.models.tbats import Tbats
from hfcast.numerics import compiling

SECOND_PROCESS = """
from numba.core import event
from hfcast.models.arima import Arima
from hfcast.models.ets import Ets
from hfcast.models.tbats import Tbats
from tests.numerics.series import forecast, seasonal

values = seasonal(120, 12)
gappy = values.copy()
gappy[30] = float("nan")
with event.install_recorder("numba:compile") as compilations:
    for periods in [(), (12,), (52,)]:
        for model in [Ets(), Arima(), Tbats()]:
            forecast(model, values, periods)
        forecast(Arima(), gappy, periods)
print(len(compilations.buffer))
"""


def test_after_the_compiled_parts_a_new_process_compiles_nothing(pytestconfig):
    for model in (Ets(), Arima(), Tbats()):
        for part in model.compiled_parts():
            pkgutil.resolve_name(part)()
    command = [sys.executable, "-c", SECOND_PROCESS]
    assert subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True).strip() == "0"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads an entry point afresh, as a new process would. It calls a kernel in another file."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    head = "import numpy as np\nfrom hfcast.numerics.compiling import entry_point, kernel\n"
    (tmp_path / "outer.py").write_text(f"{head}@entry_point\ndef outer(x): return inner(x)")

    def load(formula="2 * x"):
        (tmp_path / "inner.py").write_text(f"{head}@kernel\ndef inner(x): return {formula}")
        compiling._kernel_digest.cache_clear()
        names = {}
        for name in ("inner", "outer"):
            spec = spec_from_file_location(f"made_{name}", tmp_path / f"{name}.py")
            module = module_from_spec(spec)
            monkeypatch.setitem(sys.modules, spec.name, module)
            vars(module).update(names)
            spec.loader.exec_module(module)
            names[name] = getattr(module, name)
        return names["outer"]

    return load


def compiles(function):
    with event.install_recorder("numba:compile") as compilations:
        assert function(3.0) == 6
    return bool(compilations.buffer)


def test_an_edit_to_a_kernel_in_another_file_takes_effect(load):
    assert compiles(load()) and not compiles(load())
    assert load("3 * x")(3.0) == 9


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_an_emptied_cache_file_is_replaced(load, tmp_path, suffix):
    compiles(load())
    [file] = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(b"")
    assert compiles(load()) and not compiles(load())


def test_it_compiles_with_no_folder_for_the_cache(load, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert compiles(load()) and compiles(load())


def test_with_no_home_nothing_is_left_in_the_working_folder(load, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()
    monkeypatch.setattr(os, "access", lambda *_: False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    assert compiles(load()) and not (tmp_path / "~").exists()


def test_it_compiles_when_the_cache_can_be_neither_read_nor_replaced(load, tmp_path):
    compiles(load())
    [index] = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    function = load()
    assert compiles(function) and not compiles(function)


def test_an_error_of_the_compiled_code_itself_is_raised(load):
    with pytest.raises(ValueError, match="negative dimensions"):
        load("len(np.empty(x))")(-1)
