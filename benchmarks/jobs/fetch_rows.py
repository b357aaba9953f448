"""Times the driver's own fetch of a PostgreSQL table, and hfcast's reading of it into a panel."""

import json
import os
import sys
import time
from collections.abc import Callable
from statistics import median

import psycopg

from hfcast.core.garbage import collect_garbage_rarely
from hfcast.reading.data_options import DataOptions
from hfcast.reading.load_panel import load_panel

URL = os.environ["HFCAST_TEST_POSTGRES"]
SHOPS, DAYS = 3000, 1000


def fetch() -> None:
    with psycopg.connect(URL) as connection:
        assert len(connection.execute("select * from sales").fetchall()) == SHOPS * DAYS


def read() -> None:
    options = DataOptions(sql={"url": URL, "table": "sales"}, time="day", value="sales")
    assert load_panel(options, [["region", "shop"]]).values.shape == (SHOPS, DAYS)


def timed(job: Callable[[], None]) -> tuple[float, float]:
    started, spent = time.perf_counter(), time.process_time()
    job()
    return time.perf_counter() - started, time.process_time() - spent


collect_garbage_rarely()  # as the command does. It speeds both up
with psycopg.connect(URL) as connection:
    connection.execute(
        f"""create table sales as
        select date '2020-01-01' + day as day, 'r' || shop / 100 as region, 's' || shop as shop,
            round((shop + 100 * random())::numeric, 2) as sales
        from generate_series(1, {DAYS}) day, generate_series(1, {SHOPS}) shop"""
    )
    connection.commit()
    connection.execute("select count(*) from sales")  # the first scan also writes to each page
rounds = [(timed(fetch), timed(read)) for _ in range(int(sys.argv[1]))]
driver, ours = (list(map(median, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True))
print(json.dumps({"psycopg's fetchall": driver, "hfcast, to a checked panel": ours}))
