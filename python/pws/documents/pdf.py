"""Purchase orders as a PDF. Typst sets the pages from order.typ."""

import json
from collections.abc import Sequence
from importlib import resources
from pathlib import Path
from typing import Any

from pws.documents.form import OrderForm

_NUMBERS = {
    "quantity": "{:,}".format,
    "price": lambda price: f"{price:,.6f}"[:-4] + f"{price:.6f}"[-4:].rstrip("0"),
    "value": "{:,.2f}".format,
}


def write_order_pdf(path: Path, forms: Sequence[OrderForm]) -> None:
    """Names reach the template as data, so nothing in them is taken for markup."""
    import typst

    template = (resources.files(__package__) / "order.typ").read_bytes()
    orders = json.dumps([_as_text(form) for form in forms])
    path.write_bytes(typst.compile(template, sys_inputs={"orders": orders}, format="pdf"))


def _as_text(form: OrderForm) -> dict[str, Any]:
    def text(column: str, cell: Any) -> str:
        return "" if cell is None else _NUMBERS.get(column, str)(cell)

    return {
        "number": form.number,
        "facts": [[label, str(fact)] for label, fact in form.facts.items()],
        "columns": form.lines.columns,
        "headings": form.headings,
        "cells": [text(*cell) for row in form.lines.to_dicts() for cell in row.items()],
        "total": [form.total_label, text("value", form.total)],
        "request": form.request,
    }
