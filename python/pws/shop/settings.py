"""`pws.toml`: one record for each setting, from which the file is both written and checked."""

import contextlib
import datetime
import json
import re
import textwrap
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pws.ingest.cleaning.arguments import DEMAND_MODELS, ORDERS_PERIODS
from pws.ingest.cleaning.margins import MARGIN, lost_sale_terms
from pws.ingest.stock.load import MISSING
from pws.model import InputError
from pws.model.columns import RULES
from pws.model.options import checked_cap, one_of
from pws.model.wording import quoted
from pws.policy.planning.levels import METHODS
from pws.policy.simulation.experiment import ALLOCATIONS

FILE_NAME = "pws.toml"
FORMAT = 1
WAITS, LOST, SHORT_LOST = "waits", "lost", "short lost"
_MOST_BYTES = 1 << 20

Check = Callable[[str, Any], Any]
"""Takes a setting's name and value. Gives the value to use, or raises with the cure."""


def _of_type(kind: type, cure: str) -> Check:
    def check(name: str, value: Any) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"{name} is {quoted(value):.60}: give {cure}.")
        return value

    return check


_text = _of_type(str, 'text in quotes, as in "text"')
_flag = _of_type(bool, "true or false, without quotes")


def _choice(*choices: str) -> Check:
    return lambda name, value: one_of(name, value, choices)


def _number(name: str, value: Any) -> float:
    """A number, also as typed between the quotes of a blank setting: "14 days" or "97%"."""
    if isinstance(value, str):
        unit, exponent = (r"days?", "") if name.endswith("_days") else ("%", "e-2")
        if name.endswith(("_days", "_rate", "_share")):
            with contextlib.suppress(ValueError):
                return float(re.sub(rf"(?i)\s*{unit}\s*$", exponent, value))
    try:
        if not isinstance(value, bool):
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    unit = " of days" * name.endswith("_days")
    raise InputError(f"{name} is {quoted(value):.60}: give a plain number{unit}.")


def _item_value(name: str, value: Any) -> float:
    """A value for every item, held to the rule of the items table's column."""
    number, rule = _number(name, value), RULES[name]
    if not rule.allows(number) or number != number:
        raise InputError(f"{name} is {number:g}: {rule.cure}.")
    return int(number) if rule.whole else number


def _lost_sale_cost(name: str, value: Any) -> Any:
    lost_sale_terms(value if isinstance(value, str) else _number(name, value))
    return value


def _date(name: str, value: Any) -> datetime.date:
    try:
        return datetime.datetime.fromisoformat(str(value)).date()
    except ValueError:
        raise InputError(
            f"{name} is {quoted(value):.60}: give a date such as 2027-01-04."
        ) from None


def _names(name: str, value: Any) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(text, str) for text in value):
        raise InputError(f'{name} must be a list of names in quotes, as in ["A-1", "B-2"].')
    return value


def _one_or_by_name(check: Check) -> Check:
    def either(name: str, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: check(name, one) for key, one in value.items()}
        return check(name, value)

    return either


def _headers(name: str, value: Any) -> Any:
    return _one_or_by_name(_text)(name, _of_type(dict, '{ item = "SKU" } or the like')(name, value))


@dataclass(frozen=True)
class Setting:
    """One line of `pws.toml`. An empty text stands for `default`."""

    name: str
    check: Check
    help: str
    default: Any = None


def _source(what: str) -> tuple[Setting, ...]:
    return (
        Setting("file", _text, f"{what} With a * in its name, the newest file that fits."),
        Setting(
            "database",
            _text,
            'In place of a file: "postgresql://user@host/name" or "sqlite:///shop.db".',
        ),
        Setting("query", _text, "The SQL that gives the table."),
        Setting("password_env", _text, "The environment variable that holds the password."),
    )


SECTIONS = {
    "buying": (
        Setting(
            "lead_days",
            _item_value,
            "Days from sending a purchase order until the goods can be sold. This and the settings "
            "below are for every item that has no value of its own in the items table.",
        ),
        Setting("cycle_days", _item_value, "Days between order days."),
        Setting(
            "first_order",
            _date,
            "Any one order day, such as 2027-01-04. If blank, the day of the first run.",
        ),
        Setting(
            "holding_rate",
            _item_value,
            "A year's cost of holding stock, as a part of its value. If blank, 0.2.",
        ),
        Setting(
            "when_out",
            _choice(WAITS, LOST, SHORT_LOST),
            'What happens to an order when you have run out? The customer "waits", or the sale is '
            '"lost". With "short lost", orders with a short promise are lost and the others wait.',
            WAITS,
        ),
        Setting(
            "lost_sale_cost",
            _lost_sale_cost,
            'What a lost unit costs you: "margin", which is its selling price less its unit_cost; '
            'a part of the unit_cost, such as "40%"; or money.',
            MARGIN,
        ),
        Setting(
            "backorder_ratio",
            _item_value,
            "How many times dearer a late unit is than a held one. If blank, 25, at which about "
            "96% of days end in stock.",
        ),
        Setting(
            "fill_rate",
            _item_value,
            "In place of that ratio: the share of units to ship on time, such as 0.97.",
        ),
        Setting(
            "short_share",
            _item_value,
            "The share of units that must ship from a region's own stock. If blank, the orders "
            "show it.",
        ),
        Setting("exclude", _names, 'Items never to plan, as in ["A-1", "B-2"].', ()),
    ),
    "orders": (
        *_source("The export of order lines, as far back as you have them."),
        Setting(
            "orders_period",
            _choice(*ORDERS_PERIODS),
            'Each row is an order "line", or the total of a "week" or "month". If blank, the dates '
            "tell.",
        ),
    ),
    "stock": (
        *_source("This morning's stock."),
        Setting(
            "missing",
            _choice(*MISSING),
            'An item with no row is out of stock ("empty"), is left out ("skip"), or stops the run '
            '("error"). If blank, it is out of stock where the export is known to omit such items, '
            "and otherwise an exception.",
        ),
    ),
    "purchases": (
        *_source("Open purchases, if the stock export does not show goods on order."),
        Setting(
            "as_advised",
            _flag,
            "In place of either: true counts each purchase that pws advised as on order until it "
            "is due. Use it only if you send every purchase order unchanged.",
            False,
        ),
    ),
    "shop": (
        Setting("name", _text, "Heads each purchase order.", ""),
        Setting(
            "address",
            _one_or_by_name(_text),
            'Where suppliers deliver. For several primaries, { east = "...", west = "..." }.',
            "",
        ),
        Setting("currency", _text, 'Shown beside prices, such as "EUR".', ""),
    ),
    "reading": (
        Setting(
            "time_zone",
            _text,
            'The shop\'s, such as "Europe/Berlin". It says on which day an order fell.',
        ),
        Setting(
            "date_order", _choice("dmy", "mdy"), '"dmy" or "mdy", for dates such as 03/04/2027.'
        ),
        Setting("decimal", _choice(".", ","), '"." or ",", for numbers such as 1.234.'),
        Setting("encoding", _text, 'Of files that are not Unicode, such as "cp1250".'),
        Setting(
            "period",
            _text,
            'Of your own forecast, if its dates do not show it: "day", "week" or "month".',
        ),
        Setting(
            "columns",
            _headers,
            'Your header for any of pws\'s columns, as in { item = "StockCode" }.',
        ),
    ),
    "planning": (
        Setting("demand_model", _choice(*DEMAND_MODELS), "As for `pws fit`.", DEMAND_MODELS[0]),
        Setting("method", _choice(*METHODS), "As for `pws plan`."),
        Setting("allocation", _choice(*ALLOCATIONS), "As for `pws today`."),
        Setting(
            "target_cap",
            lambda name, value: checked_cap(_number(name, value)),
            "As for `pws plan`.",
        ),
        Setting(
            "budget", _one_or_by_name(_number), "The most stock, in money, that a primary may hold."
        ),
        Setting("space", _one_or_by_name(_number), "The same, in the items' unit_volume."),
    ),
}


@dataclass(frozen=True)
class Settings:
    """A checked `pws.toml`. `settings["buying"]["lead_days"]` is a value, or its default."""

    path: Path
    text: str
    sections: dict[str, dict[str, Any]]
    layouts: list[dict[str, Any]]

    def __getitem__(self, section: str) -> dict[str, Any]:
        return self.sections[section]

    def place(self, section: str, name: str | None = None) -> str:
        """'pws.toml, line 12, [buying]', for a message."""
        start = re.search(rf"(?m)^\s*\[+{re.escape(section)}\]", self.text)
        line = name and re.compile(rf"(?m)^[ \t]*{re.escape(name)}\s*=")
        first = start.end() if start else 0
        following = re.compile(r"(?m)^[ \t]*\[+\w+\]").search(self.text, first)
        end = following.start() if following else len(self.text)
        found = (line and line.search(self.text, first, end)) or start
        number = f", line {self.text.count(chr(10), 0, found.end()) + 1}" if found else ""
        return f"{self.path}{number}" + (f", [{section}]" if section else "")


def read_settings(folder: Path) -> Settings:
    """The folder's settings. Raises all their faults together."""
    path = folder / FILE_NAME
    return _checked(path, *_parsed(path))


def read_layouts_alone(folder: Path) -> Settings | None:
    """The settings, if they were written by hand for `pws init` and hold nothing but layouts."""
    path = folder / FILE_NAME
    text, given = _parsed(path)
    if given.keys() - {"format", "layouts"}:
        return None
    rest = re.sub(r"(?m)^[ \t]*format[ \t]*=.*\n?", "", text.replace("\r\n", "\n"))
    return _checked(path, rest, {"format": FORMAT} | given)


def _checked(path: Path, text: str, given: dict[str, Any]) -> Settings:
    version = given.pop("format", None)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path} is of format {version}, from a later pws: upgrade pws.")
    if version != FORMAT:
        raise InputError(
            f"{path} does not state its format: make `format = {FORMAT}` its first line."
        )
    layouts = given.pop("layouts", [])
    defaults = {name: {s.name: s.default for s in section} for name, section in SECTIONS.items()}
    settings, faults = Settings(path, text, defaults, layouts), []
    if not isinstance(layouts, list) or not all(isinstance(one, dict) for one in layouts):
        faults.append(
            f"{settings.place('layouts')}: head each layout [[layouts]], in two brackets."
        )
    for section, values in given.items():
        if section not in SECTIONS or not isinstance(values, dict):
            place = (
                settings.place(section) if isinstance(values, dict) else settings.place("", section)
            )
            faults.append(f"{place}: {_unknown(section, [*SECTIONS, 'layouts'], settings)}")
            continue
        checks = {setting.name: setting.check for setting in SECTIONS[section]}
        for name, value in values.items():
            try:
                if name not in checks:
                    raise InputError(_unknown(name, list(checks), settings))
                if value != "":
                    settings[section][name] = checks[name](name, value)
            except InputError as error:
                faults.append(f"{settings.place(section, name)}: {error}")
    if faults := faults or _conflicts(settings):
        raise InputError(*faults)
    return settings


def _conflicts(settings: Settings) -> list[str]:
    buying, purchases = settings["buying"], settings["purchases"]
    place, faults = settings.place("buying", "backorder_ratio"), []
    if buying["backorder_ratio"] is not None and buying["when_out"] == LOST:
        cure = f'Set this to "", or when_out to "{SHORT_LOST}".'
        faults.append(f'{place}: no order waits, as when_out is "{LOST}". {cure}')
    elif buying["backorder_ratio"] is not None and buying["fill_rate"] is not None:
        faults.append(f'{place}: fill_rate stands in place of this. Set one of the two to "".')
    if purchases["as_advised"] and (purchases["file"] or purchases["query"]):
        faults.append(
            f"{settings.place('purchases', 'as_advised')}: the open purchases would count twice. "
            f'Set it to false, or set the {"file" if purchases["file"] else "query"} to "".'
        )
    return faults


def _parsed(path: Path) -> tuple[str, dict[str, Any]]:
    try:
        with path.open("rb") as file:
            data = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            f"{path} cannot be read ({error.strerror}): give the folder that `pws init` set up."
        ) from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"{path} is past the limit of 1 MiB: keep lists of items in the tables.")
    try:
        # Notepad writes a byte order mark, and calls UTF-16 "Unicode".
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return text, tomllib.loads(text)
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8: save it again with that encoding.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path}: {error}. Write each setting once, as name = 14 or name = "text", and a '
            "Windows path in single quotes, as in 'C:\\exports\\orders.csv'."
        ) from None


def section_of(name: str) -> str | None:
    """The first section that has a setting of this name."""
    homes = (section for section, rows in SECTIONS.items() if name in (s.name for s in rows))
    return next(homes, None)


def _unknown(name: str, known: list[str], settings: Settings) -> str:
    """Never shows the value, which may be a password."""
    home = section_of(name)
    if "password" in name and not home:
        return "a password is never kept here. Name its environment variable as password_env."
    if home:
        there = settings.place(home, name)
        return f"{name} belongs under [{home}]. Delete it here, and set it in {there}."
    guess = get_close_matches(name[:60], known, 1)
    cure = f"Did you mean {guess[0]}?" if guess else f"Choose from {', '.join(known)}."
    return f"pws knows no {quoted(name)} here. {cure}"


def settings_text(values: Mapping[str, Mapping[str, Any]], marks: Mapping[str, str]) -> str:
    """A commented `pws.toml` with these values. `marks` are remarks, by "section.name"."""
    lines = [
        '# The settings of `pws run`. Paths count from this folder, and "" means not set.',
        "# A line marked TYPE needs a value. Check those marked ASSUMED, here and in the tables.",
        f"format = {FORMAT}",
    ]
    for section, rows in SECTIONS.items():
        lines += ["", f"[{section}]"]
        for setting in rows:
            remarks = (setting.help, marks.get(f"{section}.{setting.name}", ""))
            lines += [f"# {line}" for remark in remarks for line in textwrap.wrap(remark, 98)]
            unset = "" if setting.default is None else setting.default
            value = values.get(section, {}).get(setting.name, unset)
            lines.append(f"{setting.name} = {written(value)}")
    return "\n".join(lines) + "\n"


def written(value: Any) -> str:
    """A value as TOML."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{written(name)} = {written(one)}" for name, one in value.items())
        return f"{{ {pairs} }}"
    # JSON writes text, numbers and truth values as TOML does, but leaves this one control bare.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
