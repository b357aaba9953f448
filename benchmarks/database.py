"""Reading from PostgreSQL, against its driver."""

import subprocess
import sys
from pathlib import Path

from benchmarks.measure import JOBS, Bench, measure, show, target

_WITH_POSTGRES = Path(__file__).parent.parent / ".ci/with-postgres"


def database(bench: Bench) -> None:
    if subprocess.run([_WITH_POSTGRES, "true"]).returncode:
        print("The database is left out, since no PostgreSQL server can be started.")
        return
    times = measure([_WITH_POSTGRES, sys.executable, JOBS / "fetch_rows.py", bench.repeats]).answer
    rows = [[name, *seconds] for name, seconds in times.items()]
    show("Three million rows from PostgreSQL", ["reader", "seconds", "processor seconds"], rows)
    (driver, _), (ours, _) = times.values()
    target(f"at most twice the driver's own fetch ({ours / driver:.2f})", ours <= 2 * driver)
