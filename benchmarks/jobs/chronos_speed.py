"""Forecasts the same series by hfcast and by the package: chronos_speed.py FILE CONFIG_JSON."""

import json
import sys
import time

import pandas as pd
from chronos import Chronos2Pipeline

import hfcast

frame, config = pd.read_csv(sys.argv[1], parse_dates=["date"]), json.loads(sys.argv[2])
config["evaluation"]["interval_method"] = "normal"  # so that no earlier origin is forecast
config |= {"models": ["chronos"], "reconcile": []}
horizon = config["evaluation"]["horizon"]

# Loading the weights is timed for neither.
warm_up = pd.DataFrame({"ds": pd.date_range("2020", periods=20), "y": range(20)})
hfcast.run(warm_up, horizon=1, models=["chronos"], jobs=1, cache=False)
pipeline = Chronos2Pipeline.from_pretrained("amazon/chronos-2", device_map="cpu")

started = time.process_time()
results = hfcast.run(config, frame=frame, jobs=1, cache=False)
seconds = time.process_time() - started
ours = results.table("forecasts", model="chronos")

# Every series of the hierarchy, each the sum of the rows that have its keys.
keys, parts = [key for group in config["hierarchy"] for key in group], []
for _, series in results.series.iterrows():
    own = [frame[key].astype(str) == series[key] for key in keys if series[key]]
    rows = frame[pd.concat(own, axis=1).all(axis=1)] if own else frame
    parts.append(rows.groupby("date", as_index=False)["y"].sum().assign(series=series["series"]))
history = pd.concat(parts).rename(columns={"date": "time"})

started = time.process_time()
theirs = pd.concat(
    pipeline.predict_df(
        history[history["time"] <= origin],
        prediction_length=horizon,
        quantile_levels=[0.1, 0.5, 0.9],
        id_column="series",
        timestamp_column="time",
        target="y",
    ).assign(origin=origin)
    for origin in ours["origin"].unique()
)
package_seconds = time.process_time() - started


def error(rows: pd.DataFrame, column: str) -> float:
    sums = rows.assign(miss=(rows["actual"] - rows[column]).abs(), size=rows["actual"].abs())
    sums = sums.groupby("level")[["miss", "size"]].sum()
    return 100 * (sums["miss"] / sums["size"]).mean()


both = ours.merge(theirs, on=["origin", "series", "time"], validate="one_to_one")
assert len(both) == len(ours)
answer = {
    "precision": results.manifest["config"]["models"][-1]["precision"],
    "forecasts": len(ours) // horizon,
    "seconds": seconds,
    "package_seconds": package_seconds,
    "error": error(both, "mean"),
    "package_error": error(both, "predictions"),
}
print(json.dumps(answer))
