"""A page as one file, with its styles, scripts and data inside."""

import dataclasses
import os
from importlib import resources, util
from pathlib import Path
from typing import Any

import jinja2
from jinja2.utils import htmlsafe_json_dumps

from pws.io.outputs.staging import staged
from pws.model import InputError
from pws.report.page import MOST_ROWS, Page

MAX_BYTES = 15 * 2**20
SHARED_SCRIPTS = ("dom.js", "charts.js", "grid.js")
ASSETS = jinja2.PackageLoader("pws.report", "assets")
_LIBRARIES = {
    "plotly": ("plotly", "package_data/plotly.min.js"),
    "grid": ("itables", "html/dt_bundle.js"),
}


def checked_path(path: Any) -> Path:
    """`path`, if it can name a file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {path!r:.60}: give a file name, such as 'report.html'.")
    if Path(path).is_dir():
        raise InputError(f"{Path(path)} is a folder: give a file name, such as 'report.html'.")
    return Path(path)


def write_page(page: Page, path: Path) -> None:
    """Writes the page, cutting its long tables until it fits."""
    environment = jinja2.Environment(
        loader=ASSETS, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.filters["astuple"] = dataclasses.astuple
    template = environment.get_template("report.html.jinja")
    inside = {
        "style": assets("base.css", "report.css"),
        "plotly": library("plotly"),
        # In a page, this would open a comment that hides the end of the script.
        "grid": library("grid").replace("<!--", r"<\x21--"),
        "script": assets(*SHARED_SCRIPTS, "item.js", "main.js"),
    }
    rows = MOST_ROWS
    while True:
        cut = _cut(page, rows)
        data = {"sections": cut.sections, "details": list(cut.details.items())}
        text = htmlsafe_json_dumps(data, default=vars, allow_nan=False, separators=(",", ":"))
        html = template.render(inside, page=cut, data=text).encode(errors="replace")
        excess = len(html) - MAX_BYTES
        if excess < 0 or rows == 0:
            break
        longest = max([len(cut.details), *(len(t.rows) for s in cut.sections for t in s.tables)])
        rows = max(int(min(rows, longest) * 0.97 * (1 - excess / len(text))), 0)
    with staged(path.parent) as folder:
        (folder / path.name).write_bytes(html)


def _cut(page: Page, rows: int) -> Page:
    sections = [
        dataclasses.replace(
            section,
            tables=[
                table if table.total is None else dataclasses.replace(table, rows=table.rows[:rows])
                for table in section.tables
            ],
        )
        for section in page.sections
    ]
    details = dict(list(page.details.items())[:rows])
    return dataclasses.replace(page, sections=sections, details=details)


def library(name: str) -> str:
    """The script of Plotly or of the grid, DataTables, from the package that carries it."""
    package, file = _LIBRARIES[name]
    spec = util.find_spec(package)  # To import it would take far longer.
    assert spec is not None
    return Path(str(spec.origin)).parent.joinpath(file).read_text("utf-8")


def assets(*names: str, package: str = "pws.report") -> str:
    """Some of our own scripts or styles, one after another."""
    folder = resources.files(package) / "assets"
    return "\n".join((folder / name).read_text(encoding="utf-8") for name in names)
