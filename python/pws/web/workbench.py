"""What the server holds: the shop's folder, the exports for its set-up, and any run under way."""

import contextlib
import datetime
import logging
import shutil
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import Depends, Request

from pws.model import InputError, Issue
from pws.model.issues import Option, with_severity, worded
from pws.model.options import Progress
from pws.shop.editing import EXPORTS, UPLOADED
from pws.shop.folder.settings import FILE_NAME
from pws.shop.folder.setup import Setup
from pws.shop.shop import Shop

_CONTROLS = {"accept": "Believe these exports", "columns": "Match columns", "date": "Morning of"}


def as_control(option: Option) -> str:
    """An option as the pages label it."""
    label = _CONTROLS.get(option.name, option.name.replace("_", " ").capitalize())
    return f"“{label}”"


def as_json(*issues: Issue) -> list[dict[str, Any]]:
    """Worded for the pages."""
    return [vars(issue) | {"message": worded(issue.message, as_control)} for issue in issues]


@dataclass
class RunState:
    """How far the latest run has come. A `trial` has recorded nothing, and its `issues` say why."""

    state: Literal["idle", "running", "done", "trial", "failed"] = "idle"
    step: str = ""
    share: float | None = None
    issues: list[dict[str, Any]] = field(default_factory=list)


class Workbench:
    """The folder need not hold a shop yet."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.run = folder, RunState()
        self._running = threading.Lock()

    @property
    def is_set_up(self) -> bool:
        """Whether the folder has a shop's settings."""
        return (self.folder / FILE_NAME).is_file()

    def uploads(self, kind: str) -> list[Path]:
        """The exports that wait for the set-up."""
        return sorted(self.folder.glob(f"exports/{kind}-*"))

    def add_upload(self, kind: str, file: Path) -> None:
        """Orders may come in several files. Of the other kinds, the latest stands."""
        if kind != "orders":
            self.remove_uploads(kind)
        (self.folder / "exports").mkdir(parents=True, exist_ok=True)
        number = f"-{count + 1}" if (count := len(self.uploads(kind))) else ""
        shutil.copyfile(file, self.folder / f"exports/{kind}-{UPLOADED}{number}{file.suffix}")

    def remove_uploads(self, kind: str) -> None:
        """Only before the set-up, after which the shop reads them."""
        if self.is_set_up:
            raise InputError(Issue("conflict", "The shop is set up already: reload the page."))
        for file in self.folder.glob(f"exports/{kind}-{UPLOADED}*"):
            file.unlink()

    def set_up(self, settings: dict[str, Any], *, trial: bool) -> Setup:
        """Makes the shop from the uploads. A trial only finds out what they hold."""
        if self.is_set_up:
            raise InputError(Issue("conflict", "The shop is set up already: reload the page."))
        exports: dict[str, Any] = {
            kind: self.folder / f"exports/{kind}-*" for kind in EXPORTS if self.uploads(kind)
        }
        if "orders" not in exports or not (trial or "stock" in exports):
            raise InputError("Add your export of orders and your export of stock first.")
        with tempfile.TemporaryDirectory() as scratch:
            setup = Shop.create(scratch if trial else self.folder, **exports, **settings).setup
        assert setup is not None
        return setup

    def start_run(self, shop: Shop, date: datetime.date | None, accept: bool) -> None:
        """The run goes on in a thread of its own, and `run` follows it."""
        if not self._running.acquire(blocking=False):
            raise InputError(Issue("conflict", "A run is under way already."))
        self.run = RunState("running", "Starting")
        threading.Thread(target=self._run, args=(shop, date, accept), daemon=True).start()

    def _run(self, shop: Shop, date: datetime.date | None, accept: bool) -> None:
        try:
            result = shop.run(date, accept=accept, step=self._step)
            warnings = as_json(*with_severity(result.issues, "warning"))
            self.run = RunState("trial" if result.trial else "done", issues=warnings)
        except InputError as error:
            self.run = RunState("failed", issues=as_json(*error.issues))
        except Exception as error:
            logging.getLogger("pws").error("The run failed: %r", error)
            issue = Issue("failed", f"The run failed, and changed nothing: {error}")
            self.run = RunState("failed", issues=as_json(issue))
        finally:
            self._running.release()

    @contextlib.contextmanager
    def _step(self, name: str) -> Iterator[Progress]:
        def move(done: int, total: int) -> None:
            self.run.share = done / max(total, 1)

        self.run = RunState("running", name)
        yield move


async def _workbench(request: Request) -> Workbench:
    workbench: Workbench = request.app.state.workbench
    return workbench


TheWorkbench = Annotated[Workbench, Depends(_workbench)]


def _shop(request: Request, workbench: TheWorkbench) -> Shop:
    if not workbench.is_set_up:
        raise InputError(Issue("not_set_up", "This folder has no shop yet: set one up first."))
    return Shop(workbench.folder, user=request.state.user, spelling=as_control)


TheShop = Annotated[Shop, Depends(_shop)]
