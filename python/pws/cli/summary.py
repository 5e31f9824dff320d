"""What a planner is told about a plan."""

import numpy as np

from pws.cli.facts import amount, limit_facts, service_facts
from pws.ingest.catalogue.items import by_default_ratio
from pws.ingest.scenario import ScenarioTables
from pws.model.checks import Floats
from pws.model.columns.items import BACKORDER_RATIO, HOLDING_RATE
from pws.model.columns.network import FIELDS
from pws.model.wording import counted, listed
from pws.policy.planning.headline import Headline
from pws.policy.planning.levels import Plan
from pws.policy.planning.shortage import costs_in_words, shortage_costs

_REGIONS_SHOWN = 8


class PlanSummary:
    """Gathers the plans of a scenario's batches."""

    def __init__(self, tables: ScenarioTables, target_days: int | None) -> None:
        self._tables, self._target_days = tables, target_days
        self._totals: Headline | None = None
        self._method = ""
        self._kinds: set[str] = set()
        self._implied_ratios: list[Floats] = []
        self._limit: dict[str, str] = {}
        self._short_units: list[Floats] = []
        self._sampled = False

    def add(self, plan: Plan) -> None:
        """Takes one batch."""
        totals = Headline.of(plan)
        self._totals = totals if self._totals is None else self._totals + totals
        self._method = plan.method
        self._kinds |= shortage_costs(plan.scenario)
        if plan.service is not None:
            self._implied_ratios.append(plan.service.backorder_ratio)
        self._limit = limit_facts(plan.limit)

    def add_regions(self, short_units: Floats, *, sampled: bool) -> None:
        """Takes one batch's short units due and on time, (2, regions)."""
        self._short_units.append(short_units)
        self._sampled |= sampled

    def title(self) -> str:
        """One line."""
        assert self._totals is not None
        items, cycles = counted(len(self._tables.items), "item"), self._totals.cycles
        return f"Planned {items} over {counted(cycles, 'order cycle')} (method {self._method})."

    def facts(self) -> dict[str, str]:
        """Each line of the summary, by its label."""
        totals, date = self._totals, self._tables.horizon.date
        assert totals is not None
        days = "each day that the forecast can serve"
        if self._target_days is not None and self._target_days < self._tables.horizon.days:
            days = f"the first {counted(self._target_days, 'day')} (see --target-days)"
        costs = costs_in_words(self._kinds)
        facts = {
            "Forecast": self._forecast(),
            "Orders": (
                f"{date(totals.first_order_day)} to {date(totals.last_order_day)}. Each item's "
                "orders stop where the forecast no longer spans its lead time, cycle and transit."
            ),
            "Stock": (
                f"{amount(totals.stock_units)} units on hand on average, worth "
                f"{amount(totals.stock_value)}"
            ),
            "Cost": f"{amount(totals.yearly_cost)} a year expected, for {costs}",
            **service_facts(self._implied_ratios),
            "Regions": self._regions(),
            **self._limit,
            "Targets": f"for {days}",
            "Defaults": self._defaults(),
            "Ignored": self._ignored(),
        }
        return {label: fact for label, fact in facts.items() if fact}

    def _regions(self) -> str:
        """Each region's short fill rate, lowest first."""
        due, on_time = np.sum(self._short_units, axis=0)
        names = self._tables.network.network.regions
        rates = sorted((on_time[r] / due[r], names[r]) for r in np.flatnonzero(due).tolist())
        if not rates:
            return ""
        shown = ", ".join(f"{name} {_per_cent(rate)}" for rate, name in rates[:_REGIONS_SHOWN])
        if rest := rates[_REGIONS_SHOWN:]:
            shown += f", and {len(rest):,} more at {_per_cent(rest[0][0])} or above"
        basis = " (from a sample of the items; see --regional-service)" if self._sampled else ""
        return (
            f"short orders expected on time: {shown}{basis}. To raise a region's share, give it a "
            "min_short_fill_rate in the network."
        )

    def _forecast(self) -> str:
        horizon, missing = self._tables.horizon, self._tables.coverage.missing_rows
        span = f"{horizon.start} to {horizon.date(horizon.days - 1)}"
        gaps = f"; {counted(missing, 'missing row')} taken as zero demand" if missing else ""
        return f"{counted(len(horizon.lengths), horizon.period)}, {span}{gaps}"

    def _defaults(self) -> str:
        items, network = self._tables.items, self._tables.network.table
        dated = items.given("first_order")
        if (calendar := self._tables.calendar) is not None:
            dated = dated | (calendar.offsets[1:] > calendar.offsets[:-1])
        unset = {
            f"holding_rate {HOLDING_RATE:g}": ~items.given("holding_rate"),
            f"backorder_ratio {BACKORDER_RATIO:g}": by_default_ratio(items),
            f"first_order {self._tables.horizon.start}": ~dated,
        }
        used = [
            text if rows.all() else f"{text} ({counted(int(rows.sum()), 'item')})"
            for text, rows in unset.items()
            if rows.any()
        ]
        unset_fields = (f for f in FIELDS if f.default == 0 and not network.given(f.name).all())
        return ", ".join(used + [f"{field.name} {field.default}" for field in unset_fields])

    def _ignored(self) -> str:
        tables = {
            "network": self._tables.network.table,
            "items": self._tables.items,
            "forecast": self._tables.forecast.table,
        }
        return "; ".join(
            f"{listed(table.ignored, len(table.ignored))} in {name}"
            for name, table in tables.items()
            if table.ignored
        )


def _per_cent(share: float) -> str:
    return f"{share:.0%}" if share < 0.985 else f"{share:.1%}"
