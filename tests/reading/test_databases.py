"""SQLite, and the PostgreSQL server that `.ci/with-postgres` starts."""

import os
import socket
import sqlite3
import uuid
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

from hfcast.cli.main import main
from hfcast.config.load_plan import plan_from
from hfcast.core.errors import HfcastError, InputError
from hfcast.reading.data_options import DataOptions
from hfcast.reading.databases import result_rows, server, sqlite_file
from hfcast.reading.load_panel import load_panel
from tests.reading.samples import MONTHS, NESTED, assert_is_sales, offered, sales, start

sqlalchemy = pytest.importorskip("sqlalchemy")
AWKWARD = 'a "b"; drop table sales -- 5% :x'
PASSWORD = "s3cr@t/9 q#x"


@pytest.fixture
def postgres():
    """A new schema's engine, and the URL of a user who owns that schema and nothing else."""
    if not (url := os.environ.get("HFCAST_TEST_POSTGRES")):
        pytest.skip("needs a PostgreSQL server: run the tests under .ci/with-postgres")
    address = sqlalchemy.make_url(url).set(drivername="postgresql+psycopg")
    user = f"u{uuid.uuid4().hex}"
    with sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool).begin() as admin:
        admin.exec_driver_sql(f"create user {user} password '{PASSWORD}'")
        admin.exec_driver_sql(f"create schema {user} authorization {user}")
    engine = sqlalchemy.create_engine(address.set(username=user, password=PASSWORD))
    sales().to_sql("sales", engine, index=False, dtype={"date": sqlalchemy.Date})
    yield engine, f"postgresql://{user}:{PASSWORD}@{address.host}:{address.port}/{address.database}"
    with engine.begin() as connection:
        connection.exec_driver_sql(f"drop schema {user} cascade")
    engine.dispose()


@pytest.fixture
def sqlite(tmp_path):
    path = tmp_path / "shop #1?.db"
    engine = sqlalchemy.create_engine("sqlite://", creator=lambda: sqlite3.connect(path))
    sales().to_sql("sales", engine, index=False)
    yield engine, path
    engine.dispose()


@pytest.fixture(params=["sqlite", "postgres"])
def database(request):
    """An engine, and a function that gives the `data` block for some keys of `sql`."""
    engine, place = request.getfixturevalue(request.param)
    if request.param == "sqlite":
        return engine, lambda **sql: {"path": place, "sql": sql}
    return engine, lambda **sql: {"sql": {"url": place, **sql}}


def read(data, hierarchy=NESTED, **more):
    return load_panel(DataOptions(**data, **more), hierarchy)


def command(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def forecast(folder, data, *more):
    config = {
        "data": data,
        "hierarchy": NESTED[0],
        "evaluation": {"horizon": 3, "interval_method": "normal"},
        "models": ["drift"],
        "output": {"figures": False},
    }
    (folder / "job.yaml").write_text(yaml.safe_dump(config))
    return command("forecast", folder / "job.yaml", "--jobs=1", "--out", folder / "out", *more)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_table_or_a_query_is_read_across_batches(database, monkeypatch):
    engine, data = database
    for module in (result_rows, server, sqlite_file):
        monkeypatch.setattr(module, "BATCH_ROWS", 7)
    sales().to_sql(AWKWARD, engine, index=False)
    assert_is_sales(read(data(table=AWKWARD)))
    assert_is_sales(read(data(table="SALES")))
    query = "-- all; of it\nselect * from sales where city not like '%;:x' order by sales;"
    assert_is_sales(read(data(query=query)))


def test_a_regressor_takes_the_database_of_the_data(database):
    engine, data = database
    pd.DataFrame({"day": MONTHS, "heat": np.arange(24.0)}).to_sql("weather", engine, index=False)
    panel = read(data(table="sales"), regressors=[{"name": "heat", "sql": {"table": "weather"}}])
    np.testing.assert_array_equal(panel.regressors["heat"].values, [np.arange(24)])


@pytest.mark.parametrize(
    ("sql", "message"),
    [
        ({"table": "sales; drop table sales"}, "there is no table"),
        ({"table": "sale"}, "Did you mean 'sales'"),
        ({"query": "select nothing_such from sales"}, "nothing_such.*data.sql.query"),
        ({"query": "select * from sales where sales < 0"}, "the result has no rows"),
        ({"query": "delete from sales"}, "only reads"),
        ({"query": "select 1; commit; delete from sales"}, "only reads"),
        ({"query": "with x as (select 1) delete from sales returning *"}, "data.sql.query"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(database, sql, message):
    _, data = database
    with pytest.raises(InputError, match=message):
        read(data(**sql))
    assert_is_sales(read(data(table="sales")))


def test_a_function_cannot_write_either(postgres):
    engine, url = postgres
    with engine.begin() as connection:
        connection.exec_driver_sql("create sequence counter")
    with pytest.raises(InputError, match="read-only"):
        read({"sql": {"url": url, "query": "select *, nextval('counter') from sales"}})


def test_the_types_of_postgresql_are_kept(postgres):
    query = """select timestamptz '2021-03-27 00:00+01' + n * interval '1 hour' as moment,
        (900000000000000001 + k)::numeric(20) as item, 1.234::numeric as units, '{}'::jsonb as rest
        from generate_series(0, 70) n, generate_series(0, 1) k"""
    data = {"sql": {"url": postgres[1], "query": query}, "time_zone": "Europe/Warsaw"}
    panel = read(data, [["item"]], value="units")
    assert panel.keys == [("900000000000000001",), ("900000000000000002",)]
    assert str(panel.times[0]) == "2021-03-27T00:00:00" and np.nanmax(panel.values) == 1.234


def test_init_asks_which_table_of_a_sqlite_file(sqlite, tmp_path):
    engine, path = sqlite
    assert_is_sales(start(path, tmp_path)[1])
    sales()[:24].to_sql(AWKWARD, engine, index=False)
    first, second = (start(path, tmp_path, each)[1] for each in offered(path, tmp_path))
    assert len(first.keys) == 1
    assert_is_sales(second)
    assert_is_sales(read({"path": path, "table": "sales"}))
    assert_is_sales(read({"sql": {"path": path, "table": "sales"}}))


def test_init_takes_a_url_and_keeps_its_password_out(postgres, tmp_path, monkeypatch):
    _, url = postgres
    result = command("init", url, "--out", tmp_path, "--set", "data.sql.table=sales")
    text = (tmp_path / "postgres.yaml").read_text()
    assert "s3cr" not in text + result.output and "url_from: HFCAST_DB" in text
    data = yaml.safe_load(text)["data"]
    with pytest.raises(InputError, match="HFCAST_DB is not set"):
        read(data)
    monkeypatch.setenv("HFCAST_DB", url)
    assert_is_sales(read(data))


def test_every_source_gives_the_same_forecast(postgres, sqlite, tmp_path):
    sales().to_csv(tmp_path / "sales.csv", index=False)
    sales().to_parquet(tmp_path / "sales.parquet")
    sources = [{"path": name} for name in ("sales.csv", "sales.parquet", sqlite[1].name)]
    forecasts = set()
    for data in [*sources, {"sql": {"url": postgres[1], "table": "sales"}}]:
        result = forecast(tmp_path, data, "--json")
        assert result.exit_code == 0, result.output
        forecasts.add((tmp_path / "out/job-forecast/forecasts.csv").read_text())
    assert len(forecasts) == 1
    before = contents(tmp_path / "out")
    assert b"s3cr" not in b"".join([*before.values(), result.output.encode()])

    url = postgres[1]
    dying = """select n, n = 60000 and pg_terminate_backend(pg_backend_pid())
        from generate_series(1, 200000) n"""
    with closing(socket.socket()) as silent:
        silent.bind(("127.0.0.1", 0))
        down = f"postgresql://u:{PASSWORD}@127.0.0.1:{silent.getsockname()[1]}/shop"
        for sql, status, message in [
            ({"url": down}, 2, "Check that the server is running"),
            ({"url": url.replace("s3cr", "s3cr3")}, 2, "password authentication failed"),
            ({"url": url, "query": "select from where"}, 2, "syntax error"),
            ({"url": url, "query": "select * from sales limit 0"}, 2, "no rows"),
            ({"url": url, "query": dying}, 1, "connection was lost"),
        ]:
            result = forecast(tmp_path, {"sql": sql}, "--json")
            assert (result.exit_code, message in result.output) == (status, True), result.output
            assert "s3cr" not in result.output and "q#x" not in result.output
    assert contents(tmp_path / "out") == before


@pytest.mark.parametrize(
    "url",
    [
        f"nosuch://user:{PASSWORD}@127.0.0.1/shop",
        "nosuch://127.0.0.1/shop?user=me&password=s3cr",
        "nosuch:///?odbc_connect=UID%3Dme%3BPWD%3Ds3cr",
    ],
)
def test_a_misplaced_url_shows_no_password(url, tmp_path):
    for data in ({"sql": {"url": url}}, {"sql": {"url_from": url}}, {"path": url}, {"sql": url}):
        with pytest.raises(HfcastError) as caught:
            plan = plan_from({"data": data, "evaluation": {"horizon": 1}}, "job", tmp_path)
            load_panel(plan.config.data, [])
        assert "s3cr" not in str(caught.value)
