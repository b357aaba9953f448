"""Times a config's fits alone: fit_stage.py CONFIG JOBS."""

import json
import sys
import time
from pathlib import Path

from hfcast.config.load import load_plan
from hfcast.experiment.settings import Settings
from hfcast.experiment.study import checked_windows, open_study

if __name__ == "__main__":
    plan, settings = load_plan(Path(sys.argv[1])), Settings(jobs=int(sys.argv[2]), cache=False)
    study = open_study("bench", plan, settings.listener, None)
    training = study.series.training(checked_windows(study)[0])
    started = time.perf_counter()
    with settings.fitter(seed=0) as fitter:
        fitter.fit([(plan.models["ets"], training)], "Fitting")
        print(json.dumps({"seconds": time.perf_counter() - started}))
