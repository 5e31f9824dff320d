"""A disk that is full, and a process that is killed halfway."""

import contextlib
import resource
import signal
import subprocess
import sys

_KILLER = """
import os, sqlite3, sys
left, connect = int(sys.argv[1]), sqlite3.connect

def step(statement):
    global left
    left -= not statement.lstrip().startswith(("SELECT", "PRAGMA", "BEGIN"))
    if left < 0:
        os.kill(os.getpid(), 9)

def watched(*arguments, **options):
    connection = connect(*arguments, **options)
    connection.set_trace_callback(step)
    return connection

sqlite3.connect = watched
import pws.cli
sys.exit(pws.cli.main(sys.argv[2:]))
"""


@contextlib.contextmanager
def full_disk(size):
    """No file can be written beyond this many bytes."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


def run_and_kill(writes, *arguments):
    """Runs a command, and kills it after so many writes to the record. Gives its exit status."""
    command = [sys.executable, "-c", _KILLER, *map(str, (writes, *arguments))]
    return subprocess.run(command, capture_output=True).returncode
