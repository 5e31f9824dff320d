"""Merges each new export of orders into the shop's history, and gives a run all of it to read."""

import datetime
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from pws.ingest.orders.lines import OrderLines
from pws.ingest.orders.sources import read_export
from pws.io.parsing.reading import Reading
from pws.model import InputError, Issue
from pws.model.issues import Message, Option
from pws.model.options import Progress
from pws.model.wording import counted, quoted
from pws.shop.folder.sources import Input, Inputs
from pws.shop.sales import merging
from pws.shop.store import sales as stored
from pws.shop.store.database import LATEST, Store
from pws.shop.store.mornings import first_run_date

_DAY, _RECENT, _STALE = map(datetime.timedelta, (1, 56, 2))
_REDATED = datetime.timedelta(92)
"""An order's date may have been corrected by so much."""
_CONTEXT_LINES = 100_000
"""Of an export's unchanged days, those with the last so many lines are compared all the same."""
_DATE = pl.col("date")


@dataclass
class HistoryKeeper:
    """The history of one run.

    Attributes:
        today: The morning that imports; LATEST for an import by itself.
        accept: Whether to believe an export that has lost lines.
        lost: By item code, what is wrong with each item whose lines an export has lost.
        gaps: The `start` and `end` of the days that no export has covered.
        behind: What is wrong with each source that has fallen behind the others.
        lines_a_day: `date`, `lines` and `source`, of all that `merge` has given.
        has_skipped: Whether there was no need to read some source's export.
    """

    store: Store
    reading: Reading
    today: datetime.date = LATEST
    accept: bool = False
    progress: Progress | None = None
    lost: dict[str, str] = field(default_factory=dict)
    gaps: pl.DataFrame = field(
        default_factory=pl.Schema({"start": pl.Date, "end": pl.Date}).to_frame
    )
    behind: list[str] = field(default_factory=list)
    lines_a_day: pl.DataFrame = field(default_factory=pl.DataFrame)
    has_skipped: bool = False

    def merge(self, sources: Inputs) -> list[OrderLines]:
        """Imports what is new. Gives each source's history, as an entry of `orders`."""
        former = self.follow_renames([name for name in sources if not sources[name][0].whole])
        entries = {name: self._merge_source(name, exports) for name, exports in sources.items()}
        self.lines_a_day = pl.concat(
            lines.frame.group_by("date").agg(lines=pl.len(), source=pl.lit(name)).drop_nulls()
            for name, lines in entries.items()
        )
        # A source that the settings no longer name still tells of the days that the others lack.
        for name in former:
            lines = stored.standing_lines(self.store, name).join(self.lines_a_day, "date", "anti")
            if len(lines):
                entries[name] = self._as_entry(lines, name)
        if not self.accept and not any(exports[0].whole for exports in sources.values()):
            self.behind = list(self._find_behind())
        gaps = [self._find_gaps(name) for name in sources]
        self.gaps = self.gaps if len(entries) > 1 else gaps[0]
        return list(entries.values())

    def follow_renames(self, names: list[str]) -> list[str]:
        """A new name takes over the history of one that has gone. Gives those that are left."""
        latest_last = "SELECT source FROM imports GROUP BY source ORDER BY max(last_date)"
        known = self.store.query(latest_last)["source"]
        former = [name for name in known if name not in names]
        for name in [name for name in reversed(names) if name not in known][: len(former)]:
            for table in ("imports", "sales", "exported_days"):
                sql = f"UPDATE {table} SET source = ? WHERE source = ?"
                self.store.execute(sql, name, former[-1])
            former.pop()
        while former and self._is_setting_up:
            stored.forget_imports(self.store, former.pop(), 0)
        return former

    @property
    def _is_setting_up(self) -> bool:
        return not self.store.execute("SELECT 1 FROM runs WHERE date != ?", self.today).fetchone()

    def _find_behind(self) -> Iterator[str]:
        """Sources that were current once and have stopped. The old part of an export never was."""
        first_run = first_run_date(self.store) or self.today
        days = self.lines_a_day.filter(_DATE.lt(self.today)).sort("date").group_by("source")
        ends = days.agg(last=_DATE.max(), pause=_DATE.tail(_RECENT.days).diff().max()).drop_nulls()
        for source, last, pause in ends.sort("source").rows():
            if first_run - pause - _STALE <= last <= ends["last"].max() - pause - _STALE:
                yield (
                    f"{source} is stale: its orders end on {last}, and the other sources go on. "
                    "If that channel has closed, take it out of the settings."
                )

    def _find_gaps(self, source: str) -> pl.DataFrame:
        """Days between one export and the next are not known to have had no orders."""
        spans = self._imports(source).sort("first_date")
        start, end = pl.col("last_date").cum_max().shift() + _DAY, pl.col("first_date") - _DAY
        days = self.lines_a_day.select(_DATE.unique().sort())
        within = days.join_asof(spans, left_on="date", right_on="first_date")
        pause = within.select(_DATE.diff().over("id").max()).item() or _DAY
        gaps = spans.select(start=start, end=end).filter(
            pl.col("end") - pl.col("start") > pause + _DAY
        )
        for first, last in gaps.filter(pl.col("end") >= self.today - _RECENT).rows():
            message = f"No export of {source} has covered {first} to {last}: import one that does."
            self.reading.log.warn("history_gap", message, table="orders")
        return gaps

    def _merge_source(self, name: str, exports: Sequence[Input]) -> OrderLines:
        if exports[0].whole:
            return self.read(exports[0])
        imports, among_many = self._imports(name), len(exports) > 1
        # A single file may have been put back as it once was, so only its last state is skipped.
        seen = set((imports if among_many else imports.tail(1))["digest"])
        fresh = self._read_all([e for e in exports if self._digest(e) not in seen], among_many)
        past = _DATE.filter(_DATE.le(self.today)).max().fill_null(self.today)

        def reach(export: Input) -> Any:
            return fresh[export].frame.select(past).item()

        may_correct = fresh and len(imports) and self._is_setting_up
        if may_correct and self._is_another_history(name, fresh[max(fresh, key=reach)].stored()):
            stored.forget_imports(self.store, name, 0)
            fresh |= self._read_all([e for e in exports if e not in fresh], among_many)
        newest: Any = imports["saved"].max()
        for export in sorted(fresh, key=reach):
            is_old = bool(export.saved and newest and export.saved.timestamp() < newest)
            self.add(name, export, fresh[export].stored(), is_old=is_old, among_many=among_many)
        last = self._imports(name).tail(1)
        if last.is_empty() or (last["whole"].item() and not among_many):
            # The file is all of the history, and messages can name its rows and headers.
            return fresh.popitem()[1] if fresh else self.read(exports[0])
        self.has_skipped |= not fresh
        fresh.clear()
        return self._as_entry(stored.standing_lines(self.store, name), last["file"].item())

    def _read_all(self, exports: list[Input], among_many: bool) -> dict[Input, OrderLines]:
        """One file among many may have no rows, as that of a day with no orders."""
        found = {}
        for export in exports:
            try:
                found[export] = self.read(export)
            except InputError as error:
                if not among_many or error.issues[0].code != "empty_table":
                    raise
        return found

    def _as_entry(self, lines: pl.DataFrame, label: str) -> OrderLines:
        filled = lines.select(c for c in lines if c.count() or c.name == "item")
        return OrderLines.from_stored(filled, f"the history of {label}", self.reading.log)

    def _imports(self, name: str) -> pl.DataFrame:
        return self.store.query("SELECT * FROM imports WHERE source = ? ORDER BY id", name)

    def _digest(self, export: Input) -> str:
        """A file is read again when the settings for reading it change."""
        how = self.reading
        layouts = [layout.name for layout in how.layouts]
        options = (how.columns, how.date_order, how.decimal, how.encoding, how.time_zone, layouts)
        return f"{export.sha256} {options}"

    def _report(self, start: int) -> Callable[[float], object]:
        """Reading is the first half of the work, and saving the second."""
        return lambda share: self.progress and self.progress(start + round(50 * share), 100)

    def read(self, export: Input) -> OrderLines:
        """A short export may not show whether the day comes first, though earlier ones did."""
        shown = self.reading.facts.date_orders
        if (earlier := self.store.get_frame("date order", LATEST)) is not None:
            shown["the earlier exports"] = earlier.item()
        lines = read_export(export.table, self.reading, self._report(0))
        if order := shown.get(export.label):
            self.store.put_frame("date order", LATEST, pl.DataFrame({"order": [order]}))
        return lines

    def _is_another_history(self, source: str, lines: pl.DataFrame) -> bool:
        """While a shop is set up, a long export that contradicts the first is a correction."""
        if (lines := lines.drop_nulls("date")).is_empty():
            return False
        _, old, new = self._line_up(source, lines, merging.summarise_days(lines))
        if old.is_empty():
            return False
        found, imports = merging.compare(old, new, self.today), self._imports(source)
        start, end = lines.select(_DATE.min(), end=_DATE.clip(None, self.today - _DAY).max()).row(0)
        old_start, old_end = min(imports["first_date"]), max(imports["last_date"])
        old_end = min(old_end, self.today - _DAY)
        has_other_columns = any(
            bool(old[name].count()) != bool(new[name].count()) for name in ("order", "region")
        )
        differs = found.fault or found.lost or len(found.holes) or has_other_columns
        is_long = old_end - old_start <= 4 * (end - start)
        return bool(differs or start <= old_start <= end < old_end) and is_long

    def _line_up(
        self, source: str, lines: pl.DataFrame, days: pl.DataFrame
    ) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
        """The stored months that an export may change, the lines that it may replace, and its own.

        Its first days are left out as far as the last export had the same lines on them. The
        second frame has each line's row in the first as `at`.
        """
        first, sql = days["date"][0], "SELECT date, digest FROM exported_days WHERE source = ?"
        known = self.store.query(sql, source).filter(_DATE.ge(first))
        both = days.join(known, "date", "full", coalesce=True).sort("date")
        same = both.filter(pl.col("digest").eq_missing(pl.col("digest_right")).cum_min())
        enough = pl.col("lines").cum_sum(reverse=True) >= _CONTEXT_LINES
        since = same.filter(enough).select(_DATE.max()).item()
        is_cut, since = (since or first) > first, since or first
        reach = since - _REDATED if "order" in lines and not is_cut else since
        blocks = list(stored.read_blocks(self.store, source, reach))
        new = lines.filter(_DATE.ge(since)) if is_cut else lines
        if not blocks:
            new = stored.with_all_columns(new)
            return new.clear(), new.clear().with_row_index("at"), new
        both = stored.with_all_columns(stored.stack([*blocks, new]))
        sales, new = both.head(len(both) - len(new)), both.tail(len(new))
        return sales, sales.with_row_index("at").filter(stored.STANDS, _DATE.ge(reach)), new

    def add(
        self,
        source: str,
        export: Input,
        lines: pl.DataFrame,
        *,
        is_old: bool = False,
        by_days: bool = False,
        among_many: bool = False,
    ) -> None:
        """Merges one export in. An old one only fills gaps. One `by_days` is the last word on them.

        One `among_many` files replaces nothing of those that have none of its items.
        """
        store, label = self.store, export.label
        if (lines := lines.drop_nulls("date")).is_empty():
            return
        days = merging.summarise_days(lines)
        first, last = days["date"][0], days["date"][-1]
        sales, old, new = self._line_up(source, lines, days)
        new, repeated = merging.drop_repeats(new, days)
        if repeated:
            message = (
                f"{label}: every line from {repeated[0]} to {repeated[-1]} stands twice, as when "
                "exports that overlap are joined. Each counts once."
            )
            self.reading.log.warn("repeated_days", message, table="orders", file=label)
        new, doubted = merging.without_private_places(new, sales), False
        if is_old := is_old and old.select(_DATE.gt(last).any()).item():
            new, old = new.join(old, "date", "anti").join(old, "order", "anti"), old.clear()
        elif among_many and len(old):
            old = old.filter(pl.col("item").is_in(new["item"].implode()).any().over("added"))
        if len(old):
            found = merging.compare(old, new, self.today, in_parts=among_many)
            replaced = found.replaced | (old["date"].is_between(new["date"].min(), last) & by_days)
            if doubted := not self.accept and self._doubt(found, label):
                replaced &= ~old["item"].is_in(list(found.lost)).fill_null(False)
            old, new = merging.without_common_lines(old.with_columns(replaced=replaced), new)
            old = old.filter("replaced")

        facts = {"source": source, "file": label, "lines": len(lines), "first_date": first}
        facts |= {"last_date": last, "saved": export.saved and export.saved.timestamp()}
        facts["run"] = None if self.today == LATEST else self.today
        facts["digest"] = "" if doubted else self._digest(export)  # The next run doubts it again.
        number = store.insert("imports", facts)
        new = new.with_columns(added=pl.lit(number, pl.Int32))
        sales = sales.with_columns(sales["removed"].clone().scatter(old["at"], number))
        changed = pl.concat([old.select("date"), new.select("date")])
        both = pl.concat([sales, new]) if len(sales) else new
        stored.save_months(store, source, both, changed, self._report(50))
        is_whole = "SELECT total(lines) = imports.lines FROM sales WHERE source = imports.source"
        store.execute(
            f"UPDATE imports SET whole = ? AND ({is_whole}) WHERE id = ?", not is_old, number
        )
        sql = "DELETE FROM exported_days WHERE source = ? AND date BETWEEN ? AND ?"
        store.execute(sql, source, first, last)
        if not (doubted or is_old):
            store.insert_frame(
                "exported_days", days.select("date", "digest", source=pl.lit(source))
            )
        store.log("import", detail=f"{label}: {counted(len(lines), 'line')}, {first} to {last}")

    def _doubt(self, found: merging.Comparison, label: str) -> bool:
        """Whether the export seems to have lost some items' lines. Raises if it is worse."""
        place: dict[str, Any] = {"table": "orders", "file": label}
        if found.fault:
            text = (
                "{} contradicts the history: {}. Export it again or, if it is right, run with {}."
            )
            problem = Message(text, label, found.fault, Option("accept", True))
            raise InputError(Issue("lost_order_lines", problem, **place))
        if len(found.holes):
            message = (
                f"{label} has no lines on {counted(len(found.holes), 'day')} from "
                f"{found.holes.min()!s} on, for which earlier exports had some. Those are kept."
            )
            self.reading.log.warn("lost_order_days", message, **place)
        for item, count in found.lost.items():
            self.lost[item] = (
                f"{label} lacks {counted(count, 'line')} of {quoted(item)} that earlier exports "
                "had, so its latest sales may be missing too."
            )
        return bool(found.lost)
