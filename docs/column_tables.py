"""Writes the manual's column tables from their records: `python docs/column_tables.py`.

A page asks for one with `<!-- columns: items.ITEMS -->`, which names a schema in
`pws.model.columns`. The table follows that line. `<!-- settings -->` asks for those of pws.toml.
"""

import importlib
import re
from collections import defaultdict
from pathlib import Path

from pws.model.columns import Column
from pws.model.columns.items import ITEMS
from pws.model.columns.stock import count_forms
from pws.shop.folder.schema import SECTIONS

_TABLE = re.compile(r"(?m)^(<!-- columns: (\w+)\.(\w+) -->\n)(?:\n?(?:\|.*\n)+)?")
_SETTINGS = re.compile(r"(?m)^(<!-- settings -->\n)(?:\n?(?:\|.*\n)+)?")
_HEAD = "| column | unit | default | meaning |\n|---|---|---|---|\n"


def refreshed(page: str) -> str:
    """The page's text with each table as the records now give it."""

    def table(found: re.Match[str]) -> str:
        schema = getattr(importlib.import_module(f"pws.model.columns.{found[2]}"), found[3])
        return f"{found[1]}\n{_HEAD}{''.join(_row(c, schema is ITEMS) for c in schema.columns)}"

    return _SETTINGS.sub(lambda found: f"{found[1]}\n{_settings()}", _TABLE.sub(table, page))


def _settings() -> str:
    """A setting that several sections share has one row."""
    homes = defaultdict(list)
    for section, settings in SECTIONS.items():
        for name, setting in settings.items():
            homes[name, " ".join(setting.description.split())].append(f"`[{section}]`")
    rows = (f"| {', '.join(each)} `{name}` | {text} |\n" for (name, text), each in homes.items())
    return f"| setting | meaning |\n|---|---|\n{''.join(rows)}"


def _shown(column: Column) -> list[str]:
    """The aliases, but for those with every form of a count: docs/stock.md gives the forms once."""
    aliases = set(column.aliases)
    families = (set(count_forms(name)) for name in (column.name, *aliases))
    hidden = {column.name}.union(*(forms for forms in families if forms <= aliases))
    return [alias for alias in column.aliases if alias not in hidden]


def _row(column: Column, is_of_items: bool) -> str:
    default = "required" if column.required else "" if column.default is None else column.default
    unit = column.unit or ("" if column.kind == "number" else column.kind)
    shown = [f"`{alias}`" for alias in _shown(column)]
    usual = [
        f"`{a}`" for other in ITEMS.columns if other.name == column.name for a in other.aliases
    ]
    if not is_of_items and len(usual) > 3 and set(usual) <= set(shown):
        shown = [
            "[as in items](tables.md#items)",
            *(alias for alias in shown if alias not in usual),
        ]
    aliases = ", ".join(shown)
    meaning = column.help + (f". Also headed {aliases}" if aliases else "")
    return f"| `{column.name}` | {unit} | {default} | {meaning} |\n"


if __name__ == "__main__":
    for path in Path(__file__).parent.glob("*.md"):
        path.write_text(refreshed(path.read_text("utf-8")), "utf-8")
