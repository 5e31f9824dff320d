"""Installs, seeds and starts Debian's Odoo 19 in a folder of its own, on loopback only.

Run as a script, it installs Odoo in the folder that is named. A step that has been done is skipped.
"""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

MODULES = "sale_management,purchase,stock,delivery,sale_margin,stock_dropshipping"
LIBRARIES = """
    asn1crypto babel beautifulsoup4 cbor2 chardet cryptography docutils freezegun geoip2 gevent idna
    jinja2 libsass lxml lxml-html-clean markupsafe num2words ofxparse openpyxl passlib pillow polib
    psutil psycopg2-binary pyopenssl pypdf python-dateutil python-stdnum pytz qrcode reportlab
    requests rjsmin vobject werkzeug<3.1 xlrd xlsxwriter xlwt zeep
"""
# By default Odoo listens on every address, and a scheduled job reports to its maker.
SETTINGS = """[options]
http_interface = 127.0.0.1
http_port = {port}
max_cron_threads = 0
publisher_warranty_url = http://127.0.0.1:{port}/nowhere
smtp_server = 127.0.0.1
smtp_port = {port}
db_host = 127.0.0.1
db_port = {database_port}
db_user = odoo
data_dir = {folder}/data
logfile = {folder}/odoo.log
list_db = False
"""


def run(*command, **options):
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, **options).stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def download(folder):
    """Unpacks the package of Debian unstable, from the system's mirror, which is left as it is."""
    apt = folder / "apt"
    for part in ("lists/partial", "cache/archives/partial", "parts"):
        (apt / part).mkdir(parents=True, exist_ok=True)
    mirror = run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split()[0]
    keys = "/usr/share/keyrings/debian-archive-keyring.gpg"
    (apt / "sources.list").write_text(f"deb [signed-by={keys}] {mirror} sid main\n")
    places = {
        "Etc::sourcelist": "sources.list",
        "Etc::sourceparts": "parts",
        "State::lists": "lists",
        "Cache": "cache",
    }
    options = [f"-oDir::{name}={apt / place}" for name, place in places.items()]
    run("apt-get", *options, "update")
    run("apt-get", *options, "download", "odoo-19", cwd=apt)
    run("dpkg-deb", "-x", next(apt.glob("odoo-19*.deb")), folder / "package")
    shutil.rmtree(apt)


class Odoo:
    """An installation in `folder`. Its databases can be used within `with`."""

    def __init__(self, folder):
        self.folder = Path(folder).resolve()
        self.port, self.database_port = free_port(), free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.programs = sorted(Path("/usr/lib/postgresql").glob("*/bin"))[-1]

    def __enter__(self):
        if not (self.folder / "package").exists():
            download(self.folder)
        if not (self.folder / "venv").exists():
            run(sys.executable, "-m", "venv", self.folder / "venv")
            run(self.folder / "venv/bin/pip", "install", *LIBRARIES.split())
        (self.folder / "odoo.conf").write_text(SETTINGS.format(**vars(self)))
        if not (cluster := self.folder / "postgres").exists():
            cluster.mkdir()
            if os.geteuid() == 0:
                shutil.chown(cluster, "postgres")
            self._postgres("initdb", "-U", "odoo", "-A", "trust", "-E", "UTF8", "--no-locale", "-N")
        settings = f"-h 127.0.0.1 -p {self.database_port} -k '' -c fsync=off -c jit=off"
        self._postgres("pg_ctl", "start", "--wait", "-l", "log", "-o", settings)
        return self

    def __exit__(self, *_):
        self._postgres("pg_ctl", "stop", "--mode", "fast")

    def _postgres(self, program, *arguments):
        user = "postgres" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root.
        command = [self.programs / program, "-D", "data", *arguments]
        run(*command, cwd=self.folder / "postgres", user=user)

    def sql(self, *statements):
        login = ["-h", "127.0.0.1", "-p", str(self.database_port), "-U", "odoo", "-d", "postgres"]
        return run(self.programs / "psql", *login, "-At", *(f"-c{one}" for one in statements))

    def has(self, database):
        return database in self.sql("SELECT datname FROM pg_database").split()

    def copy(self, source, target):
        self.sql(f"DROP DATABASE IF EXISTS {target}", f"CREATE DATABASE {target} TEMPLATE {source}")

    def command(self, database, *arguments):
        """The keywords with which `subprocess` starts Odoo."""
        program = [self.folder / "venv/bin/python", "-m", "odoo", *arguments]
        library = self.folder / "package/usr/lib/python3/dist-packages"
        return {
            "args": [*program, "-c", self.folder / "odoo.conf", "-d", database],
            "env": {"PATH": os.environ["PATH"], "PYTHONPATH": str(library)},
        }

    def install(self):
        """Makes the database `installed`, with the modules and no data."""
        if not self.has("installed"):
            self.sql("DROP DATABASE IF EXISTS installing")
            arguments = ("-i", MODULES, "--stop-after-init", "--no-http")
            subprocess.run(**self.command("installing", *arguments), check=True)
            self.sql("ALTER DATABASE installing RENAME TO installed")

    def shell(self, database, script):
        """Runs Python inside Odoo, and gives what it prints."""
        command = self.command(database, "shell", "--no-http")
        return run(*command["args"], env=command["env"], input=script)

    @contextlib.contextmanager
    def serving(self, database):
        with subprocess.Popen(**self.command(database)) as server:
            try:
                while server.poll() is None:
                    with socket.socket() as probe:
                        if probe.connect_ex(("127.0.0.1", self.port)) == 0:
                            break
                    time.sleep(0.5)
                yield
            finally:
                server.terminate()


if __name__ == "__main__":
    with Odoo(sys.argv[1]) as odoo:
        odoo.install()
