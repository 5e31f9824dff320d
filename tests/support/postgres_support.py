"""A real PostgreSQL server in a temporary folder, on loopback only."""

import contextlib
import importlib.util
import os
import shutil
import socket
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import pytest

PASSWORD = "s3cr/et p@ss&%41"


@dataclass(frozen=True)
class Server:
    port: int

    @property
    def url(self):
        return f"postgresql://shop@127.0.0.1:{self.port}/postgres"

    def execute(self, *statements):
        """Runs statements that may write."""
        from adbc_driver_postgresql import dbapi

        url = f"{self.url}?password={quote(PASSWORD, safe='')}"
        with dbapi.connect(url, autocommit=True) as connection, connection.cursor() as cursor:
            for statement in statements:
                cursor.execute(statement)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextlib.contextmanager
def postgres():
    """Skips the test where PostgreSQL or its driver is missing, except under CI=true."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    if not found[0] or not importlib.util.find_spec("adbc_driver_postgresql"):
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("needs PostgreSQL and the extra sql")
    programs, port = Path(found[0]).parent, free_port()
    user = "postgres" if os.name == "posix" and os.geteuid() == 0 else None  # It refuses root.
    with tempfile.TemporaryDirectory(prefix="pws-postgres-") as folder:

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
            shutil.chown(Path(folder, "password"), user)
        login = ["-U", "shop", "-A", "scram-sha-256", "--pwfile", "password"]
        run("initdb", *login, "-E", "UTF8", "--no-locale", "--no-sync")
        settings = f"-h 127.0.0.1 -p {port} -k '' -c fsync=off -c timezone=UTC"
        run("pg_ctl", "start", "--wait", "-l", "log", "-o", settings)
        try:
            yield Server(port)
        finally:
            run("pg_ctl", "stop", "--mode", "immediate")
