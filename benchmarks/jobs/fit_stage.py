"""Times a config's fits alone: fit_stage.py CONFIG JOBS."""

import json
import sys
import time
from pathlib import Path

from hfcast.config.load_plan import load_plan
from hfcast.core.garbage import collect_garbage_rarely
from hfcast.core.progress import Listener
from hfcast.engine.study import checked_windows, open_study
from hfcast.preparing.training_sets import training_set
from hfcast.workers.fitter import Fitter
from hfcast.workers.pool import open_pool

if __name__ == "__main__":
    collect_garbage_rarely()  # as the command line does
    plan = load_plan(Path(sys.argv[1]))
    study = open_study(plan, Listener())
    training = training_set(study.series, checked_windows(study)[0], seed=0)
    started = time.perf_counter()
    with open_pool(int(sys.argv[2])) as pool:
        fitter = Fitter(pool, cache=None, listener=Listener())
        fitter.fit([(plan.models["ets"], training)], "Fitting")
        print(json.dumps({"seconds": time.perf_counter() - started}))
