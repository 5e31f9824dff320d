"""Merges each new export of orders into the shop's history, and gives a run all of it to read."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from pws.ingest.orders.sources import normalised_lines
from pws.io.formats.frames import Named
from pws.io.parsing.reading import Reading
from pws.model import InputError, Issue
from pws.model.issues import Message, Option
from pws.model.wording import counted, quoted
from pws.shop.folder.sources import Input
from pws.shop.merging import compare, drop_repeats, without_private_places
from pws.shop.store import sales as stored
from pws.shop.store.database import LATEST, Store
from pws.shop.store.mornings import first_run_date

ACCEPT = Option("accept", True)
_RECENT, _STALE = datetime.timedelta(56), datetime.timedelta(2)
_DAY = pl.col("date").dt.date()


@dataclass
class HistoryKeeper:
    """The history of one run.

    Attributes:
        run: The morning that imports, or None for an import by itself.
        accept: Whether to believe an export that has lost lines.
        lost: By item code, what is wrong with each item whose lines an export has lost.
        gaps: The `start` and `end` of the days that no export has covered.
        behind: What is wrong with each source that has fallen behind the others.
        lines_a_day: `date` and `lines`, over all the sources that `merge` has given.
    """

    store: Store
    reading: Reading
    today: datetime.date
    run: datetime.date | None
    accept: bool = False
    lost: dict[str, str] = field(default_factory=dict)
    gaps: pl.DataFrame = field(
        default_factory=pl.Schema({"start": pl.Date, "end": pl.Date}).to_frame
    )
    skipped: bool = False
    behind: list[str] = field(default_factory=list)
    lines_a_day: pl.DataFrame = field(
        default_factory=pl.Schema(
            {"date": pl.Date, "lines": pl.UInt32, "source": pl.String}
        ).to_frame
    )

    def merge(self, sources: Mapping[str, Sequence[Input]]) -> list[Any]:
        """Imports what is new. Gives each source's history, as an entry of `orders`."""
        former = self._follow_renames(list(sources))
        entries = [self._merge_source(name, exports) for name, exports in sources.items()]
        # A source that the settings no longer name still tells of the days that the others lack.
        for name in former:
            lines = stored.standing(stored.load_sales(self.store, name))
            lines = lines.filter(~_DAY.is_in(self.lines_a_day["date"].implode()))
            entries += [Named(lines, f"the history of {name}")] * bool(len(lines))
        self.behind = [] if self.accept else list(self._find_behind())
        gaps = [self._find_gaps(name) for name in sources]
        self.gaps = self.gaps if entries[1:] else gaps[0]
        return entries

    def replace(self, source: str, sources: list[str], export: Input) -> None:
        """Merges one export by itself, as the last word on the days that it covers."""
        self._follow_renames(sources)
        lines = self._normalise(export)
        self.add(source, export, lines, stored.load_sales(self.store, source), by_days=True)

    def check_renames(self) -> None:
        """A header in the settings may be for an export that there was no need to read again."""
        if not self.skipped:
            self.reading.check_renames()

    @property
    def _is_setting_up(self) -> bool:
        return not self.store.execute("SELECT 1 FROM runs WHERE date != ?", self.today).fetchone()

    def _find_behind(self) -> Iterator[str]:
        """Sources that were current once and have stopped. The old part of an export never was."""
        date, first_run = pl.col("date"), first_run_date(self.store) or self.today
        days = self.lines_a_day.filter(date < self.today).sort("date").group_by("source")
        ends = days.agg(last=date.max(), pause=date.tail(_RECENT.days).diff().max()).drop_nulls()
        for source, last, pause in ends.sort("source").rows():
            if first_run - pause - _STALE <= last <= ends["last"].max() - pause - _STALE:
                yield (
                    f"{source} is stale: its orders end on {last}, and the other sources go on. "
                    "If that channel has closed, take it out of the settings."
                )

    def _find_gaps(self, source: str) -> pl.DataFrame:
        """Days between one export and the next are not known to have had no orders."""
        spans = self._imports(source).sort("first_date")
        day = datetime.timedelta(1)
        gaps = spans.select(
            start=pl.col("last_date").cum_max().shift() + day, end=pl.col("first_date") - day
        )
        days = self.lines_a_day.select(pl.col("date").unique().sort())
        within = days.join_asof(spans, left_on="date", right_on="first_date")
        pause = within.select(pl.col("date").diff().over("id").max()).item() or day
        gaps = gaps.filter(pl.col("end") - pl.col("start") > pause + day)
        for start, end in gaps.filter(pl.col("end") >= pl.lit(self.today) - _RECENT).rows():
            message = (
                f"No export of {source} has covered {start} to {end}. Export those days, and "
                "import them."
            )
            self.reading.log.warn("history_gap", message, table="orders")
        return gaps

    def _follow_renames(self, names: list[str]) -> list[str]:
        """A new name takes over the history of one that has gone. Gives those that are left."""
        latest_last = "SELECT source FROM imports GROUP BY source ORDER BY max(last_date)"
        known = self.store.query(latest_last)["source"]
        former = [name for name in known if name not in names]
        new = [name for name in names if name not in known]
        for name in reversed(new):
            if former:
                stored.rename_source(self.store, former.pop(), name)
        if self._is_setting_up:
            for name in former:
                stored.forget_imports(self.store, name, 0)
            return []
        return former

    def _merge_source(self, name: str, exports: Sequence[Input]) -> Any:
        imports = self._imports(name)
        # A single file may have been put back as it once was, so only its last state is skipped.
        seen = set((imports if len(exports) > 1 else imports.tail(1))["digest"])
        unseen = [export for export in exports if self._digest(export) not in seen]
        fresh = self._read(unseen)
        self.skipped |= not fresh
        sales = stored.load_sales(self.store, name)
        if self._is_setting_up and self._is_another_history(sales, fresh):
            # While a shop is being set up, a different export is a correction of the first.
            stored.forget_imports(self.store, name, 0)
            self.store.log("forget", detail=f"the earlier imports of {name}")
            sales = sales.clear()
            fresh = self._read(exports) if len(unseen) < len(exports) else fresh
        newest = imports["saved"].max()
        for export, lines in fresh:
            is_old = bool(export.saved and newest and export.saved.timestamp() < newest)  # type: ignore[operator]
            sales = self.add(name, export, lines, sales, is_old=is_old, among_many=len(exports) > 1)
        lines = stored.standing(sales)
        days = lines.group_by(date=_DAY).agg(lines=pl.len(), source=pl.lit(name))
        self.lines_a_day = pl.concat([self.lines_a_day, days])
        last = self._imports(name).tail(1)
        if len(exports) == 1 and (all(last["whole"]) or lines.is_empty()):
            return exports[0].table  # So that messages can name its rows and headers.
        undated = (lines.filter(_DAY.is_null()) for _, lines in fresh)
        return Named(stored.stack(lines, *undated), f"the history of {last['file'][0]}")

    def _imports(self, name: str) -> pl.DataFrame:
        return self.store.query("SELECT * FROM imports WHERE source = ? ORDER BY id", name)

    def _digest(self, export: Input) -> str:
        """A file is read again when the settings for reading it change."""
        how = self.reading
        layouts = [layout.name for layout in how.layouts]
        return export.digest_with(
            how.columns, how.date_order, how.decimal, how.encoding, how.time_zone, layouts
        )

    def _read(self, exports: Iterable[Input]) -> list[tuple[Input, pl.DataFrame]]:
        """Each export with its lines, the one that reaches the latest date last."""
        read = [(export, self._normalise(export)) for export in exports]
        past = _DAY.filter(self.today >= _DAY).max().fill_null(self.today)
        return sorted(read, key=lambda pair: pair[1].select(past).item())

    def _normalise(self, export: Input) -> pl.DataFrame:
        """A short export may not show whether the day comes first, though earlier ones did."""
        shown = self.reading.facts.date_orders
        if (earlier := self.store.get_frame("date order", LATEST)) is not None:
            shown["the earlier exports"] = earlier.item()
        lines = normalised_lines(export.table, self.reading)
        if order := shown.get(export.label):
            self.store.put_frame("date order", LATEST, pl.DataFrame({"order": [order]}))
        return lines

    def _is_another_history(
        self, sales: pl.DataFrame, fresh: list[tuple[Input, pl.DataFrame]]
    ) -> bool:
        """Whether the latest export contradicts the history, and is long enough to replace it."""
        if sales.is_empty() or not fresh or not fresh[-1][1]["date"].count():
            return False
        sales, new = stored.align(sales, fresh[-1][1].drop_nulls("date"))
        old, past = stored.standing(sales), _DAY.filter(self.today > _DAY)
        span = {"first": _DAY.min(), "last": past.max().fill_null(self.today)}
        (start, end), (old_start, old_end) = (lines.select(**span).row(0) for lines in (new, old))
        found = compare(old, new, self.today)
        differs = (
            found.fault or found.lost or len(found.holes) or start <= old_start <= end < old_end
        )
        has_other_columns = any(
            bool(c.count()) != bool(old[c.name].count()) for c in new.select("^(order|region)$")
        )
        return bool(differs or has_other_columns) and old_end - old_start <= 4 * (end - start)

    def add(
        self,
        source: str,
        export: Input,
        lines: pl.DataFrame,
        sales: pl.DataFrame,
        *,
        is_old: bool = False,
        by_days: bool = False,
        among_many: bool = False,
    ) -> pl.DataFrame:
        """Gives the source's `sales` with one export merged in. An old one only fills gaps.

        One `among_many` files replaces nothing of those that have none of its items.
        """
        log, label = self.reading.log, export.label
        lines, repeated = drop_repeats(lines.drop_nulls("date"))
        if len(repeated):
            message = (
                f"{label}: every line from {repeated[0]} to {repeated[-1]} stands twice, as when "
                "exports that overlap are joined. Each counts once."
            )
            log.warn("repeated_days", message, table="orders", file=label)
        if lines.is_empty():
            return sales
        sales, lines = stored.align(sales, lines)
        lines = without_private_places(lines, sales)
        old, digest = stored.standing(sales), self._digest(export)
        first, last = lines.select(first=_DAY.min(), last=_DAY.max()).row(0)
        replaced = pl.repeat(False, len(old), eager=True)
        if len(old) and is_old and last < old.select(_DAY.max()).item():
            lines = lines.join(old.select(_DAY.unique()), left_on=_DAY, right_on="date", how="anti")
            lines = lines.join(old.select("order"), "order", "anti")
        elif by_days:
            replaced = old.select(_DAY.is_between(first, last)).to_series()
            replaced |= len(old) > 0 and compare(old, lines, self.today).replaced
        elif len(old):
            shares_items = pl.col("item").is_in(lines["item"].implode()).any().over("added")
            related = sales.filter(pl.col("removed").is_null()).select(
                shares_items | (not among_many)
            )
            rows = related.to_series().arg_true()
            marks, is_doubted = (
                self._check(old[rows], lines, label, among_many) if len(rows) else (rows > 0, False)
            )
            replaced.scatter(rows.filter(marks), True)
            digest = "" if is_doubted else digest  # So that the next run doubts it again.
        whole = replaced.all() and not len(repeated)
        facts: dict[str, Any] = {"run": self.run, "source": source, "file": label, "digest": digest}
        facts |= {"saved": export.saved and export.saved.timestamp(), "lines": len(lines)}
        facts |= {"first_date": first, "last_date": last, "whole": whole}
        self.store.log(
            "import", detail=f"{label}: {counted(len(lines), 'line')}, {first} to {last}"
        )
        return stored.add_import(self.store, facts, sales, lines, replaced)

    def _check(
        self, old: pl.DataFrame, lines: pl.DataFrame, label: str, in_parts: bool
    ) -> tuple[pl.Series, bool]:
        """The stored lines to replace, and whether any are kept because they seem to be lost."""
        found, log = compare(old, lines, self.today, in_parts=in_parts), self.reading.log
        place: dict[str, Any] = {"table": "orders", "file": label}
        if self.accept:
            return found.replaced, False
        cure = Message("Export it again or, if it is right, run with {}.", ACCEPT)
        if found.fault:
            problem = Message("{} contradicts the history: {}. {}", label, found.fault, cure)
            raise InputError(Issue("lost_order_lines", problem, **place))
        if len(found.holes):
            message = (
                f"{label} has no lines on {counted(len(found.holes), 'day')} from "
                f"{found.holes.min()!s} on, for which earlier exports had some. Those are kept."
            )
            log.warn("lost_order_days", message, **place)
        for item, count in found.lost.items():
            lacks = (
                f"{label} lacks {counted(count, 'line')} of {quoted(item)} that earlier exports had"
            )
            self.lost[item] = f"{lacks}, so its latest sales may be missing too."
        kept = old["item"].is_in(pl.Series(list(found.lost), dtype=pl.String).implode())
        return found.replaced & ~kept.fill_null(False), bool(found.lost)
