"""Installs, seeds and starts Debian's Odoo 19 in a folder of its own, on loopback only.

A step of the installation that has been done is skipped.
"""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).parent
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


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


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

    def _copy(self, source, target):
        self.sql(f"DROP DATABASE IF EXISTS {target}", f"CREATE DATABASE {target} TEMPLATE {source}")

    def _command(self, program, database):
        """The keywords with which `subprocess` starts Odoo."""
        python, settings = self.folder / "venv/bin/python", self.folder / "odoo.conf"
        library = self.folder / "package/usr/lib/python3/dist-packages"
        return {
            "args": [python, *program, "-c", settings, "-d", database],
            "env": {"PATH": os.environ["PATH"], "PYTHONPATH": str(library)},
        }

    def _install(self):
        """Makes the database `installed`, with the modules and no data."""
        self.sql("DROP DATABASE IF EXISTS installing")
        program = ("-m", "odoo", "-i", MODULES, "--stop-after-init", "--no-http")
        subprocess.run(**self._command(program, "installing"), check=True)
        self.sql("ALTER DATABASE installing RENAME TO installed")

    @contextlib.contextmanager
    def serving(self):
        """Serves the database `shop`, and keeps it as `seeded` once the seed has been run."""
        if "installed" not in self.sql("SELECT datname FROM pg_database").split():
            self._install()
        self._copy("installed", "shop")
        command = self._command([HERE / "odoo_console.py"], "shop")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(**command, **pipes) as self.server:
            try:
                while self.server.poll() is None and not is_listening(self.port):
                    time.sleep(0.5)
                self.key = self.run((HERE / "odoo_seed.py").read_text())
                self.run(None)
                self._copy("shop", "seeded")
                yield self
            finally:
                self.server.terminate()

    def run(self, script):
        """The `result` of Python that is run inside Odoo. `one` finds a record by its fields."""
        print(json.dumps(script), file=self.server.stdin, flush=True)
        reply = json.loads(self.server.stdout.readline())
        assert "error" not in reply, reply["error"]
        return reply["result"]

    def reset(self):
        """Puts the seeded database back."""
        self.run(None)
        self._copy("seeded", "shop")
