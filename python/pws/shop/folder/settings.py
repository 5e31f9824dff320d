"""Reads and writes `pws.toml`, and words messages in its terms."""

import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl
import tomlkit
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from pws.io.locate import table_files
from pws.io.outputs.folder import write_folder
from pws.io.parsing.names import nearest
from pws.model import InputError, Issue
from pws.model.issues import Option, Spelling, worded
from pws.model.wording import quoted
from pws.shop.folder.schema import ADDRESSES, LOST, SECTIONS, SHORT_LOST, Sections

FILE_NAME = "pws.toml"
FORMAT = 1
TABLES = (
    "items", "network", "regions", "modes", "places", "bundles", "forecast",
    "suppliers", "prices", "closures", "events", "stockouts", "products", "deliveries",
)  # fmt: skip
"""Those that a shop may keep in its folder, each in any saved form."""

_MOST_BYTES = 1 << 20
_TYPE_CURES = {
    "string_type": 'text in quotes, as in "text"',
    "bool_type": "true or false, without quotes",
    "list_type": 'a list of names in quotes, as in ["A-1", "B-2"]',
    "greater_than_equal": "a number of days from 0 to 3650",
    "less_than_equal": "a number of days from 0 to 3650",
    "dict_type": '{ item = "SKU" } or the like',
}
_SETTING_OF = {"short_modes": "modes"}


class Settings(Sections):
    """A checked `pws.toml`, with its place and its text.

    `spelling` is how the front end writes the options of a run, which are no settings.
    """

    path: Path
    text: str
    spelling: Spelling = str

    @property
    def folder(self) -> Path:
        """The shop's."""
        return self.path.parent

    @property
    def connections(self) -> list[str]:
        """The section of the system that runs read, if any."""
        return [name for name, key in ADDRESSES.items() if getattr(getattr(self, name), key)]

    def place(self, section: str, name: str | None = None) -> str:
        """'pws.toml, line 12, [buying]', for a message."""
        return _place(self.path, self.text, section, name)

    def error(self, section: str, name: str | None, message: str) -> InputError:
        """Of a setting that cannot be used."""
        return InputError(_bad_setting(self.path, f"{self.place(section, name)}: {message}"))

    def spell(self, option: Option) -> str:
        """An option of the Python functions, as a line of this file or a table of its folder."""
        name = _SETTING_OF.get(option.name, option.name)
        if name in TABLES and name not in SECTIONS:
            return str(table_path(self.folder, name))
        if name in SECTIONS:
            return f"the setting file ({self.place(name, 'file')})"
        if (section := section_of(name)) is None:
            return self.spelling(replace(option, name="date") if name == "as_of" else option)
        if option.value is None:
            return f"the setting {name} ({self.place(section, name)})"
        return f"{name} = {_as_toml(option.value).as_string()} ({self.place(section, name)})"

    def word(self, issue: Issue) -> Issue:
        """The issue, with the options that it advises spelt for this shop."""
        return replace(issue, message=worded(issue.message, self.spell))


def table_path(folder: Path, name: str) -> Path:
    """Where one of the shop's tables is, or would be."""
    present = table_files(folder) if folder.is_dir() else {}
    return present.get(name.replace("-", ""), [folder / f"{name}.csv"])[0]


def read_settings(folder: Path, *, for_init: bool = False) -> Settings:
    """The folder's settings. Raises all their faults together.

    `pws init` also takes a file of layouts that states no format.
    """
    path = folder / FILE_NAME
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
        # Notepad writes a byte order mark, and calls UTF-16 "Unicode".
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        cure = f"cannot be read ({error.strerror}): give the folder that `pws init` set up."
    except UnicodeError:
        cure = "is not UTF-8: save it again with that encoding."
    else:
        if len(data) <= _MOST_BYTES:
            return parse_settings(path, text, for_init=for_init)
        cure = "is past the limit of 1 MiB: keep lists of items in the tables."
    raise InputError(_bad_setting(path, f"{path} {cure}"))


def parse_settings(path: Path, text: str, *, for_init: bool = False) -> Settings:
    """The settings that the file at `path` would give if it held this text."""
    try:
        given = tomlkit.parse(text).unwrap()
    except (tomlkit.exceptions.TOMLKitError, ValueError, RecursionError) as error:
        cure = (
            'Write each setting once, as name = 14 or name = "text", and a Windows path in single '
            "quotes, as in 'C:\\exports\\orders.csv'."
        )
        raise InputError(_bad_setting(path, f"{path}: {error}. {cure}")) from None
    version = given.pop("format", FORMAT if for_init and set(given) <= {"layouts"} else None)
    if version != FORMAT:
        problem = f"does not state its format: make `format = {FORMAT}` its first line."
        if isinstance(version, int) and version > FORMAT:
            problem = f"is of format {version}, from a later pws: upgrade pws."
        raise InputError(_bad_setting(path, f"{path} {problem}"))
    try:
        sections = Sections.model_validate(given)
        settings = Settings(**{n: getattr(sections, n) for n in given}, path=path, text=text)
        faults = dict(_find_conflicts(settings))
    except ValidationError as error:
        # A setting that may take two forms has an error for each, and the first is the usual one.
        faults = {}
        for details in error.errors():
            faults.setdefault(tuple(map(str, details["loc"][:2])), _explain(path, text, details))
    if faults:
        messages = (f"{_place(path, text, *at)}: {fault}" for at, fault in faults.items())
        raise InputError(*(_bad_setting(path, message) for message in messages))
    return settings


def _bad_setting(path: Path, message: str) -> Issue:
    return Issue("bad_setting", message, file=str(path))


def _explain(path: Path, text: str, details: ErrorDetails) -> str:
    """Never shows the value of an unknown setting, which may be a password."""
    section, *inner = map(str, details["loc"])
    name = inner[0] if inner else section
    if details["type"] == "value_error":
        return str(details["ctx"]["error"])
    if section == "layouts":
        return "head each layout [[layouts]], in two brackets."
    if inner and details["type"] != "extra_forbidden":
        cure = _TYPE_CURES.get(details["type"], _TYPE_CURES["string_type"])
        return f"{name} is {quoted(details['input']):.60}: give {cure}."
    if home := section_of(name):
        there = _place(path, text, home, name)
        return f"{name} belongs under [{home}]. Delete it here, and set it in {there}."
    known = list(SECTIONS[section]) if inner else [*SECTIONS, "layouts"]
    if re.search("password|key|secret|token", name):
        variable = next((other for other in known if other.endswith("_env")), "password_env")
        return f"a password is never kept here. Name its environment variable as {variable}."
    guess = nearest(name, pl.Series(known))
    cure = f"Did you mean {guess}?" if guess else f"Choose from {', '.join(known)}."
    return f"pws knows no {quoted(name)} here. {cure}"


def _find_conflicts(settings: Settings) -> Iterator[tuple[tuple[str, ...], str]]:
    buying, ratio = settings.buying, ("buying", "backorder_ratio")
    if buying.backorder_ratio is not None and buying.when_out == LOST:
        cure = f'Set this to "", or when_out to "{SHORT_LOST}".'
        yield ratio, f'no order waits, as when_out is "{LOST}". {cure}'
    elif buying.backorder_ratio is not None and buying.fill_rate is not None:
        yield ratio, 'fill_rate stands in place of this. Set one of the two to "".'
    if len(settings.connections) > 1:
        yield (settings.connections[1],), "a shop has one connection. Blank the other's address."
    for section in ("orders", "stock", "purchases", "products"):
        export = getattr(settings, section)
        if bool(export.database) != bool(export.query) or (export.query and export.file):
            at = (section, "database" if export.database else "query")
            yield at, "give either file, or both database and query."


def section_of(name: str) -> str | None:
    """The first section that has a setting of this name."""
    return next((section for section, names in SECTIONS.items() if name in names), None)


def _place(path: Path, text: str, section: str, name: str | None = None) -> str:
    """The setting's line or, if the file lacks it, that of its section's heading."""
    found, current = None, ""
    for number, line in enumerate(text.split("\n"), 1):
        heading = re.match(r"\s*\[+(\w+)\]", line)
        current = heading[1] if heading else current
        key = line.partition("=")[0].strip()
        if (current, key) in ((section, name), ("", section)):
            return f"{path}, line {number}" + (f", [{current}]" if current else "")
        found = found or (number if current == section else None)
    return f"{path}{f', line {found}' if found else ''}, [{section}]"


def settings_text(values: Mapping[str, Mapping[str, Any]], marks: Mapping[str, str]) -> str:
    """A commented `pws.toml` with these values. `marks` are remarks, by "section.name"."""
    lines = [
        '# The settings of `pws run`. Paths count from this folder, and "" means not set.',
        "# A line marked TYPE needs a value. Check those marked ASSUMED, here and in the tables.",
        f"format = {FORMAT}",
    ]
    for section, fields in SECTIONS.items():
        lines += ["", f"[{section}]"]
        for name, field in fields.items():
            remarks = (field.description or "", marks.get(f"{section}.{name}", ""))
            lines += [f"# {line}" for remark in remarks for line in textwrap.wrap(remark, 98)]
            value = values.get(section, {}).get(name, field.default)
            lines.append(f"{name} = {_as_toml(value).as_string()}")
    return "\n".join(lines) + "\n"


def by_section(keywords: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Settings that are given by their names alone, under each one's section."""
    values: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    for name, value in keywords.items():
        section = name if name in ADDRESSES else section_of(name)
        if section is None:
            raise InputError(f"pws.toml has no setting {quoted(name)}.")
        section = "odoo" if name == "database" and "odoo" in keywords else section
        values[section][ADDRESSES.get(name, name)] = value
    return values


def change_settings(
    settings: Settings,
    values: Mapping[str, Mapping[str, Any]],
    layouts: Sequence[Mapping[str, Any]] = (),
) -> None:
    """Rewrites some settings, by section, and keeps the rest of the file with its comments.

    Each of the `layouts` takes the place of any that has its name.
    """
    document = tomlkit.parse(settings.text)
    for layout in layouts:
        known = document.setdefault("layouts", tomlkit.aot())
        if same := [old for old in known if old.get("name") == layout["name"]]:
            same[0].update(layout)
        else:
            known.append(layout)
    for section, own in values.items():
        for name, value in own.items():
            document.setdefault(section, tomlkit.table())[name] = _as_toml(value)
    text = parse_settings(settings.path, document.as_string()).text
    with write_folder(settings.folder) as output:
        output.path(FILE_NAME).write_text(text, "utf-8", newline="")


def _as_toml(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return tomlkit.item("" if value is None else value)
    table = tomlkit.inline_table()
    table.update(value)
    return table
