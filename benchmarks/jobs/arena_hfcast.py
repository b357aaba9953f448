"""Scores one model through the public interface: arena_hfcast.py MODEL FILE CONFIG_JSON."""

import json
import sys
import time

import pandas as pd

import hfcast

model, file, config = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
frame, reconciliation = pd.read_csv(file), "auto"
if model == "snaive":
    config, reconciliation = config | {"models": [model], "reconcile": []}, "base"
if model == "auto+chronos":
    config, model = config | {"models": [{"type": "auto", "also": ["chronos"]}]}, "auto"
# A small run first, so that compiling is not timed.
warm_up = pd.DataFrame({"ds": pd.date_range("2020", periods=200, freq="MS"), "y": range(200)})
hfcast.run(warm_up.assign(y=warm_up["y"] % 7), horizon=1, jobs=1, cache=False)
started = time.process_time()
results = hfcast.run(config, frame=frame, jobs=1, cache=False)
seconds = time.process_time() - started

method = {"model": model, "reconciliation": reconciliation}
rows = results.table("forecasts", **method)
sums = rows.assign(miss=(rows["actual"] - rows["mean"]).abs(), size=rows["actual"].abs())
sums = sums.groupby("level")[["miss", "size"]].sum()
levels = results.table("metrics", sample="test", level=sums.index.tolist(), **method)
scores = {name: levels[name].mean() for name in ("scaled_crps", "coverage_80", "coverage_95")}
print(
    json.dumps({"error": 100 * (sums["miss"] / sums["size"]).mean(), **scores, "seconds": seconds})
)
