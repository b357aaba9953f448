import pkgutil
import subprocess
import sys

from hfcast.models.arima import Arima
from hfcast.models.ets import Ets
from hfcast.models.tbats import Tbats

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
