"""Runs the command line inside the test's process."""

import contextlib
import io
import os
from dataclasses import dataclass
from unittest import mock

from pws.cli import main


@dataclass
class Outcome:
    status: int
    out: str
    err: str


def run_pws(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        mock.patch.dict(os.environ, PWS_DEBUG="1"),
    ):
        status = main([str(argument) for argument in arguments])
    return Outcome(status, out.getvalue(), err.getvalue())
