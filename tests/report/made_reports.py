"""Small generated studies, run through the real commands."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hfcast.commands.run import run as run_command
from hfcast.commands.settings import Settings
from hfcast.config.load_plan import plan_from

SCRIPT = "<img src=x onerror=document.title='run'>"
KEYS = [
    ("<b>x", "</script>"),
    ("<b>x", "$a_b^$"),
    ("_x", "../x"),
    ("_x", "Київ"),
    ("東京", SCRIPT),
    ("東京", "Kraków"),
]
ODD_MODEL = "_<i>$a^$"
CONFIG = {
    "hierarchy": ["region", "shop"],
    "evaluation": {"horizon": 2, "origins": 6},
    "models": ["snaive", "naive", {"type": "drift", "name": ODD_MODEL}],
    "reconcile": ["ols"],
}


def sales(keys=KEYS, periods=32, spacing="QS", scale=1.0):
    random = np.random.default_rng(0)
    times, steps = pd.date_range("2015-01-01", periods=periods, freq=spacing), np.arange(periods)
    shape = 100 + 20 * np.sin(steps * np.pi / 2) + steps
    values = (shape + random.normal(0, 4, (len(keys), periods))) * random.uniform(
        1, 9, (len(keys), 1)
    )
    table = pd.DataFrame(np.repeat(keys, periods, axis=0), columns=["region", "shop"])
    return table.assign(date=np.tile(times, len(keys)), sales=scale * values.ravel())


def publish(out, command=run_command, name="shops", table=None, **changes):
    raw = CONFIG | changes
    raw["data"] = {"time": "date", "value": "sales"} | raw.get("data", {})
    plan = plan_from(raw, name, out, needs_source=False)
    plan = replace(plan, name=name, frame=sales() if table is None else table)
    return command(plan, Settings(out=out))
