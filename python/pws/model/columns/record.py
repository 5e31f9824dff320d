"""What is known of a column, and of the table that it stands in."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

from pws.model.rules import Rule

ITEM_CODES = (
    "sku", "item_code", "product_code", "stock_code", "sku_code", "item_sku", "product_sku",
    "variant_sku", "seller_sku", "item_number", "item_no", "part_number", "part_no",
    "article_number", "internal_reference",
)  # fmt: skip
"""Other headers that can only mean an item's code."""


@dataclass(frozen=True)
class Column:
    """One column of a table, or one field of a model's class.

    Attributes:
        help: Its meaning, as the manual and `help()` give it.
        kind: In a table, "text" gives String, "number" a float, "date" Date and "timestamp"
            Datetime.
        rule: The numbers allowed.
        default: The number that a blank cell means, or words where it is no one number.
        required: The column must be there.
        blank: Whether a required column may have empty cells. An optional one always may.
        filled: An optional column that, if it is there, must have a value in every row.
        names_day: Its dates stand for whole days, though a program may store them as instants.
            A "timestamp" column of these gives Date unless it has times of day.
        adds_up: Its rows are summed, so a cell that is merged over several counts only once.
        repeats: Each of its names stands in many rows, as an item does in order lines.
        aliases: Other headers that mean the same.
        among: Set by a reader: the names that a cell may hold, whose positions are then its codes.
        home: Where those names are listed, for messages.
        position: Set by a reader: its place in the source, where its header is no guide.
    """

    name: str
    help: str = ""
    kind: Literal["text", "number", "date", "timestamp"] = "number"
    unit: str = ""
    rule: Rule | None = None
    default: float | str | None = None
    required: bool = False
    blank: bool = False
    filled: bool = False
    aliases: tuple[str, ...] = ()
    among: Any = None
    home: str = "the scenario"
    position: int | None = None
    names_day: bool = False
    adds_up: bool = False
    repeats: bool = False

    @property
    def whole(self) -> bool:
        """Whether its numbers are counts."""
        return self.rule is not None and self.rule.whole

    @property
    def fraction(self) -> bool:
        """Whether `20%` may stand for 0.2."""
        return self.unit == "fraction"

    @property
    def blank_number(self) -> float:
        """What a blank cell is read as; NaN for 'not given'."""
        return self.default if isinstance(self.default, int | float) else float("nan")


@dataclass(frozen=True)
class Schema:
    """A kind of table. Its name is also that of its file or sheet."""

    name: str
    columns: tuple[Column, ...]
    max_rows: int | None = None
    may_be_empty: bool = False

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    def adapted(self, name: str, **changes: Any) -> "Schema":
        """The schema with one column changed, as for the names that it may hold."""
        columns = (replace(c, **changes) if c.name == name else c for c in self.columns)
        return replace(self, columns=tuple(columns))


def documented(kind: type, fields: Iterable[Column]) -> None:
    """Puts the fields' help in place of `{fields}` in a class's docstring."""
    lines = "\n        ".join(f"{field.name}: {field.help}." for field in fields)
    kind.__doc__ = (kind.__doc__ or "").replace("{fields}", lines)
