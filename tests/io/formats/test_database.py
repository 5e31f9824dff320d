"""Queries on a real PostgreSQL server and on SQLite files."""

import contextlib
import datetime
import select
import socket
import sqlite3
import sys
import threading
import traceback

import polars as pl
import pytest

import pws
from postgres_support import PASSWORD, free_port, postgres
from pws.io.formats.database import Query
from pws.io.formats.frames import Named
from pws.io.parsing.reading import Reading
from pws.io.reader import read_table
from pws.model.columns import Column, Schema
from pws.model.rules import Rule

VARIABLE = "PWS_DB_PASSWORD"
MANY = "SELECT n, repeat('x', 100) FROM generate_series(1, 100000) n"


@pytest.fixture(scope="module")
def server():
    with postgres() as found:
        found.execute(
            "CREATE TYPE state AS ENUM ('paid', 'void')",
            "CREATE TABLE stock (units int)",
            "INSERT INTO stock VALUES (5)",
            "CREATE SEQUENCE counter",
            "CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM stock RETURNING 1'",
        )
        yield found


@pytest.fixture(autouse=True)
def password(monkeypatch):
    monkeypatch.setenv(VARIABLE, PASSWORD)


@pytest.fixture
def shop(tmp_path):
    path = tmp_path / "my shop?#.db"
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript("CREATE TABLE stock (units); INSERT INTO stock VALUES (5);")
    return path


def cells(url, sql, kind, zone=None, rule=None):
    """The query's column `x`, as the reader takes it."""
    query = Query(url, sql, VARIABLE)
    schema = Schema("lines", (Column("x", kind=kind, rule=rule),))
    table = read_table(Named(query.fetch(), query.label), schema, Reading(time_zone=zone))
    return table.frame["x"].to_list()


def failure(kind, *arguments, **options):
    """The message, after checking that neither it nor the traceback's variables hold the secret."""
    with pytest.raises(kind) as caught:
        Query(*arguments, **options).fetch()
    shown = traceback.TracebackException.from_exception(caught.value, capture_locals=True)
    assert "s3cr" not in "".join(shown.format())
    return str(caught.value)


@pytest.mark.parametrize(
    ("value", "kind", "expected"),
    [
        ("1.234::numeric(8, 3)", "number", 1.234),
        ("12.000::numeric(8, 3)", "number", 12),
        ("123::numeric(38, 10)", "text", "123"),
        ("1234567890123456789012345::numeric", "text", "1234567890123456789012345"),
        ("3.5::money", "number", 3.5),
        ("'14 days'::interval", "number", 14),
        ("'paid'::state", "text", "paid"),
        ("'007'::char(6)", "text", "007"),
        (f"'{'ab' * 16}'::uuid", "text", "abababab-abab-abab-abab-abababababab"),
        ("'2027-01-04'::date", "date", datetime.date(2027, 1, 4)),
        ("'2027-01-04 23:30'::timestamp", "date", datetime.date(2027, 1, 4)),
    ],
)
def test_postgres_types(server, value, kind, expected):
    others = "'{}'::jsonb, ARRAY[1], '::1'::inet, 'NaN'::numeric, '1 month'::interval, now()"
    assert cells(server.url, f"SELECT {value} AS x, {others}", kind) == [expected]


@pytest.mark.parametrize("kind", ["date", "timestamp", "timestamptz"])
def test_an_infinite_date_is_blank(server, kind):
    sql = f"SELECT unnest(ARRAY['infinity', '2027-01-04', '-infinity']::{kind}[]) AS x, 1 AS n"
    rows = pl.DataFrame(Query(server.url, sql, VARIABLE).fetch())
    assert rows["x"].cast(pl.Date).to_list() == [None, datetime.date(2027, 1, 4), None]


def test_an_unusual_type_comes_as_the_text_that_psql_shows(server):
    sql = "SELECT ARRAY[1, 2] a, ARRAY['infinity'::date] b, row(1, 'x'), point(1, 2), '::1'::inet"
    rows = pl.DataFrame(Query(server.url, sql, VARIABLE).fetch())
    assert rows.rows() == [("{1,2}", "{infinity}", "(1,x)", "(1,2)", "::1/128")]


def test_an_instant_is_on_the_sessions_day_or_the_given_zones(server):
    sql = "SELECT '2027-01-04 23:31+00'::timestamptz AS x"
    tokyo = f"{server.url}?options=-c%20timezone%3DAsia/Tokyo"
    days = [cells(server.url, sql, "date"), cells(tokyo, sql, "date")]
    days += [cells(server.url, sql, "date", "Europe/Berlin"), cells(tokyo, sql, "date", "UTC")]
    assert [day.day for (day,) in days] == [4, 5, 5, 4]


@pytest.mark.parametrize("ending", ["", ";", " -- note", "; -- note\n", ";\n/* a; b */ ;"])
def test_a_query_may_end_as_people_end_them(server, shop, ending):
    sql = f"-- it's stock\nSELECT '; -- 5%' AS x FROM stock{ending}"
    assert cells(server.url, sql, "text") == ["; -- 5%"]
    assert cells(f"sqlite:///{shop}", sql.removesuffix(" ;"), "text") == ["; -- 5%"]


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM stock",
        "DELETE FROM stock RETURNING units",
        "COMMIT; DELETE FROM stock; SELECT 1",
        "SET TRANSACTION READ WRITE; DELETE FROM stock",
        "SET default_transaction_read_only = off",
        "WITH gone AS (DELETE FROM stock RETURNING *) SELECT * FROM gone",
        "SELECT 1) a; COMMIT; DELETE FROM stock; SELECT * FROM (SELECT 1",
        "SELECT wipe()",
        "SELECT set_config('transaction_read_only', 'off', true), wipe()",
        "SELECT nextval('counter')",
        "SELECT * INTO copied FROM stock",
    ],
)
def test_postgres_is_never_written(server, sql):
    assert "only reads" in failure(pws.InputError, server.url, sql, VARIABLE)
    assert cells(server.url, "SELECT units AS x FROM stock", "number") == [5]


def test_bad_input_on_postgres(server, monkeypatch):
    def refusal(url=server.url, sql="SELECT 1", variable=VARIABLE):
        return failure(pws.InputError, url, sql, variable)

    assert 'column "unit" does not exist' in refusal(sql="SELECT unit FROM stock")
    assert "division by zero" in refusal(
        sql="SELECT 1 / (9999 - n) FROM generate_series(1, 9999) n"
    )
    assert '"postgres2" does not exist' in refusal(url=server.url + "2")
    assert "ssl_mode" in refusal(url=server.url + "?ssl_mode=require")
    assert "PWS_UNSET is not set" in refusal(variable="PWS_UNSET")
    monkeypatch.setenv(VARIABLE, "s3cr-but-wrong")
    assert "password authentication failed" in refusal()
    assert "s3cr" not in repr(vars(Query(server.url, "SELECT 1", VARIABLE)))


@pytest.mark.parametrize(
    ("url", "variable"),
    [
        ("postgresql://shop:s3cret@127.0.0.1/db", None),
        ("postgresql://shop:s3cr/e?t#@127.0.0.1/db", None),
        ("postgresql://shop@127.0.0.1/db?pass%77ord=s3cret", None),
        ("postgresql://shop:s3cret", None),
        ("host=127.0.0.1 password=s3cret", None),
        ("mysql://shop:s3cret@127.0.0.1/db", None),
        ("sqlite://shop:s3cret@/shop.db", None),
        ("postgresql://shop@127.0.0.1/db", "s3cret!"),
    ],
)
def test_a_password_in_the_settings_is_refused_and_not_shown(url, variable):
    with pytest.raises(pws.InputError) as caught:
        Query(url, "SELECT 1", variable)
    assert "s3cr" not in str(caught.value)


def test_a_missing_driver_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "adbc_driver_postgresql", None)
    url = f"postgresql://shop@127.0.0.1:{free_port()}/db"
    assert "[sql]" in failure(pws.InputError, url, "SELECT 1")


@contextlib.contextmanager
def faulty_line(server, passed, *, stall=False):
    """The URL of a relay that hangs up, or falls silent, after so many bytes from the server."""
    done = threading.Event()

    def relay(listener):
        client, left = listener.accept()[0], passed
        with client, socket.create_connection(("127.0.0.1", server.port)) as far:
            while left > 0 and not done.is_set():
                for ready in select.select([client, far], [], [], 0.1)[0]:
                    data = ready.recv(left if ready is far else 1 << 16)
                    (client if ready is far else far).sendall(data)
                    left -= len(data) * (ready is far)
            if stall:
                done.wait()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=relay, args=(listener,), daemon=True)
        thread.start()
        try:
            yield server.url.replace(str(server.port), str(listener.getsockname()[1]))
        finally:
            done.set()
            thread.join(5)


@pytest.mark.parametrize("passed", [10, 1_000_000, 5_000_003])
def test_a_connection_lost_halfway_is_a_failure(server, passed):
    with faulty_line(server, passed) as url:
        failure(ConnectionError, url, MANY, VARIABLE)


def test_other_failures_of_postgres(server):
    assert Query(server.url, MANY, VARIABLE).fetch().height == 100_000
    stop = "CASE WHEN n = 90000 THEN pg_terminate_backend(pg_backend_pid()) END"
    failure(ConnectionError, server.url, MANY.replace("n,", f"{stop},"), VARIABLE)
    closed = server.url.replace(str(server.port), str(free_port()))
    assert "could not be reached" in failure(ConnectionError, closed, "SELECT 1", VARIABLE)
    with faulty_line(server, 1_000_000, stall=True) as url:
        failure(TimeoutError, url, MANY, VARIABLE, timeout=1)


@pytest.mark.parametrize("block", [1, 2, 1000])
@pytest.mark.parametrize(
    ("values", "kind", "expected"),
    [
        ("NULL, NULL, 1, 2.5", "number", [1, 2.5]),
        ("1, 1.234, '7', 0.1234567891234", "number", [1, 1.234, 7, 0.1234567891234]),
        ("NULL, 123, '007', 45.0", "text", ["123", "007", "45"]),
        ("9007199254740993, 1.5", "text", ["9007199254740993", "1.5"]),
        ("NULL, '2027-01-04 10:00:00'", "date", [datetime.date(2027, 1, 4)]),
    ],
)
def test_sqlite_columns_of_mixed_types(shop, values, kind, expected, block, monkeypatch):
    monkeypatch.setattr("pws.io.formats.database._BLOCK_ROWS", block)
    sql = f"SELECT column1 AS x FROM (VALUES ({values.replace(', ', '), (')}))"
    assert cells(f"sqlite:///{shop}", sql, kind) == expected


def test_a_fraction_among_sqlite_text_is_not_taken_for_thousands(shop):
    sql = "SELECT 1.234 AS x UNION ALL SELECT '7'"
    with pytest.raises(pws.InputError, match=r"1\.234 is not allowed"):
        cells(f"sqlite:///{shop}", sql, "number", rule=Rule(0, 1e6, "give whole units", whole=True))


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM stock RETURNING units",
        "SELECT 1; DELETE FROM stock",
        "WITH one AS (SELECT 1) DELETE FROM stock",
        "PRAGMA journal_mode = WAL",
        "ATTACH '{folder}/new.db' AS other",
        "VACUUM INTO '{folder}/new.db'",
        "CREATE TEMP TABLE copied AS SELECT 1",
        "-- nothing",
    ],
)
def test_sqlite_is_never_written(shop, sql):
    before = shop.read_bytes()
    sql = sql.format(folder=shop.parent)
    assert "only reads" in failure(pws.InputError, f"sqlite:///{shop}", sql)
    assert (list(shop.parent.iterdir()), shop.read_bytes()) == ([shop], before)


def test_sqlite_files_and_faults(shop):
    url, folder = f"sqlite:///{shop.name}", shop.parent
    assert Query(url, "SELECT value FROM json_each('[1, 2]')", folder=folder).fetch().height == 2
    assert Query(url, "SELECT * FROM stock WHERE 0", folder=folder).fetch().shape == (0, 1)
    assert "no such column" in failure(pws.InputError, url, "SELECT x FROM stock", folder=folder)
    assert "no such file" in failure(pws.InputError, url + "2", "SELECT 1", folder=folder)
    assert list(folder.iterdir()) == [shop]
    endless = "WITH RECURSIVE r AS (SELECT 1 UNION ALL SELECT 1 FROM r) SELECT count(*) FROM r"
    failure(TimeoutError, url, endless, folder=folder, timeout=0.1)
    with contextlib.closing(sqlite3.connect(shop)) as writer:
        writer.execute("BEGIN EXCLUSIVE")
        assert "locked" in failure(OSError, url, "SELECT * FROM stock", folder=folder, timeout=0.1)
    shop.write_text("item,units\n" * 20)
    assert "not a database" in failure(pws.InputError, url, "SELECT * FROM stock", folder=folder)
