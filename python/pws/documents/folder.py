"""What a buyer sends and imports: a workbook for each supplier, and files for Odoo and ERPNext."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path

import polars as pl
from joblib import Parallel, delayed

from pws import _core
from pws.documents.erp_imports import erpnext_material_requests, odoo_purchase_orders
from pws.documents.form import order_forms
from pws.documents.orders import NO_SUPPLIER, Buyer, code_of, order_totals
from pws.documents.pdf import write_order_pdf
from pws.documents.workbook import write_order_workbook
from pws.io.outputs.folder import Output
from pws.io.outputs.writers import SHEET_ROWS
from pws.io.parsing.names import escaped
from pws.model.options import Progress, thread_count

_ORDERS, _IMPORTS = "purchase-orders", "imports"
_NAME_BYTES = 80
_MANY_LINES = 20_000
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d")


def write_purchase_orders(
    output: Output,
    lines: pl.DataFrame,
    transfers: pl.DataFrame,
    buyer: Buyer,
    progress: Progress | None = None,
    *,
    sent: Collection[str] = (),
    threads: int | None = None,
) -> pl.DataFrame:
    """Adds the table `purchase-orders`, and the subfolders `purchase-orders` and `imports`.

    Returns that table. Orders that are `sent` already are left out of the import files.
    """
    output.own(_ORDERS)
    output.own(_IMPORTS)
    # A second order to the same place has a file of its own, since the first may have gone.
    turn = pl.int_range(1, pl.len() + 1).over("supplier", "primary")
    stem = pl.col("supplier").replace(file_stems(lines["supplier"].unique()))
    stem = pl.when(turn > 1).then(pl.format("{}.{}", stem, turn)).otherwise(stem)
    summary = order_totals(lines).with_columns(
        pl.col("supplier").replace("", None), file=f"{_ORDERS}/" + stem + ".xlsx"
    )
    later = ("currency", "shop_value")
    output.write(_ORDERS, summary.select(pl.exclude(later), *later))
    filed = lines.join(summary.select("order", "file"), "order", maintain_order="left")
    books = filed.partition_by("file")
    # XlsxWriter holds the GIL, so only processes help. They take a second or two to start.
    workers = (thread_count(threads) or _core.default_threads()) if len(lines) > _MANY_LINES else 1
    jobs = (delayed(write_order)(output.path(own["file"][0]), own, buyer) for own in books)
    # Idle workers would keep a caller's own worker process from ending for five minutes.
    pool = Parallel(workers, return_as="generator", idle_worker_timeout=2)
    for done, _ in enumerate(pool(jobs), 1):
        if progress is not None:
            progress(done, len(books))
    unsent = ~pl.col("order").is_in(pl.Series(list(sent), dtype=pl.String).implode())
    lines, transfers = lines.filter(unsent), transfers.filter(unsent)
    # Odoo refuses a blank currency, so orders in the shop's own have a file without that column.
    currencies = file_stems(lines["currency"].drop_nulls().unique())
    for (currency,), own in lines.group_by("currency", maintain_order=True):
        name = "odoo-purchase-orders" + (f"-{currencies[currency]}" if currency else "")
        _write_import(output, name, odoo_purchase_orders(own))
    requests = erpnext_material_requests(lines, transfers, buyer)
    _write_import(output, "erpnext-material-requests", requests)
    return summary


def write_order(path: Path, lines: pl.DataFrame, buyer: Buyer) -> None:
    """Writes the orders that these lines make up as one PDF or workbook, by the path's suffix."""
    write = write_order_pdf if path.suffix.lower() == ".pdf" else write_order_workbook
    write(path, order_forms(lines, buyer))


def _write_import(output: Output, name: str, table: pl.DataFrame) -> None:
    if table.is_empty():  # Frappe refuses a file with no rows.
        return
    # The apostrophe that keeps `=A1` or `+X` text in a CSV file would reach the ERP in the name.
    exact = all(escaped(column).equals(column) for column in table if column.dtype == pl.String)
    as_workbook = (output.format == "xlsx" or not exact) and len(table) < SHEET_ROWS
    output.write(f"{_IMPORTS}/{name}", table, format="xlsx" if as_workbook else "csv")


def file_stems(suppliers: Iterable[str]) -> dict[str, str]:
    """A name for each supplier's file that every system takes, and that no other has."""
    stems = {supplier: _stem(supplier or NO_SUPPLIER) for supplier in suppliers}
    uses = Counter(map(_as_disks_compare, stems.values()))

    def distinct(stem: str) -> bool:
        seen = _as_disks_compare(stem)
        return bool(stem) and uses[seen] == 1 and not _WINDOWS_DEVICE.fullmatch(seen)

    # No stem holds an underscore, so a name with a code cannot be another's plain name.
    return {
        supplier: stem
        if distinct(stem)
        else f"{stem or 'supplier'}_{code_of(supplier)[:8].lower()}"
        for supplier, stem in stems.items()
    }


def _stem(name: str) -> str:
    """The letters, accents and digits of any script, with hyphens for the rest."""
    marks = unicodedata.normalize("NFC", name[: 4 * _NAME_BYTES].lower())
    words = "".join(m if unicodedata.category(m)[0] in "LMN" else " " for m in marks).split()
    return "-".join(words).encode()[:_NAME_BYTES].decode(errors="ignore").rstrip("-")


def _as_disks_compare(stem: str) -> str:
    return unicodedata.normalize("NFKC", stem.upper().casefold())
