"""Stock investment against fill rate."""

from typing import Unpack

import numpy as np

from pws.analysis.studies.study import (
    Row,
    Study,
    StudyLayout,
    change,
    columns_of,
    percent,
    series_of,
)
from pws.analysis.studies.trial import StudyOptions, StudyRunner, with_dearer_shortage
from pws.model import Scenario
from pws.report.page import Answer, Chart, amount

_POWERS = range(-3, 7)


def service(scenario: Scenario | None = None, **options: Unpack[StudyOptions]) -> Study:
    """The stock that each fill rate takes, with every shortage's cost from 1/8 to 64 times today's.

    This is not one of the paper's studies, so it uses the defaults of `pws.simulate`.

    >>> table = service(items=5, runs=1).table
    >>> table["factor"][table["setting"] == "today"]
    array([1.])
    """
    trial = StudyRunner(scenario, options, steps=len(_POWERS), policy=None)
    items = trial.scenario.items
    waiting = ~np.isnan(items.backorder_cost)
    rows: list[Row] = []
    for power in _POWERS:
        variant = with_dearer_shortage(trial.scenario, 2.0**power)
        sums = trial.sums(trial.simulate(variant if power else trial.plan))
        ratios = (variant.items.backorder_cost / items.holding_cost)[waiting]
        rows.append(
            {
                "setting": f"x{2.0**power:g}" if power else "today",
                "factor": 2.0**power,
                "backorder_ratio": np.median(ratios) if len(ratios) else np.nan,
                **{n: sums[n] for n in ("fill_rate", "short_fill_rate", "stock", "stock_value")},
            }
        )
        trial.step()
    held = "stock" if items.unit_cost is None else "stock_value"
    today = rows[_POWERS.index(0)]
    for row in rows:
        row["stock_change"] = change(row[held], today[held])
    return Study("service", trial.basis(), columns_of(rows), _layout(rows, today, held))


def _layout(rows: list[Row], today: Row, held: str) -> StudyLayout:
    measure = "Units on hand" if held == "stock" else "Stock value"
    note = f"{measure.lower()} {amount(today[held])}"
    answers = [Answer("Fill rate today", f"{today['fill_rate']:.2%}", note)]
    for label, step in (("At half", -1), ("At twice", 1), ("At 4 times", 2)):
        row = rows[_POWERS.index(step)]
        note = f"{measure.lower()} {amount(row[held])} ({percent(row['stock_change'])})"
        answers.append(Answer(f"{label} the cost of a shortage", f"{row['fill_rate']:.2%}", note))
    series = [
        series_of("All orders", rows, "fill_rate", held),
        series_of("Today", [today], "fill_rate", held, "point"),
        series_of("Short orders", rows, "short_fill_rate", held, "dashed"),
    ]
    return StudyLayout(
        "What service costs in stock",
        "Each point multiplies every item's backorder and lost-sale costs by one factor, plans "
        "again and simulates the same demand. The ratio is the median item's backorder_ratio.",
        answers,
        [Chart("Stock against fill rate", series, "Fill rate", measure, "percent")],
        {
            "setting": ("Setting", "text"),
            "backorder_ratio": ("Backorder ratio", "amount"),
            "fill_rate": ("Fill rate", "percent"),
            "short_fill_rate": ("Short fill rate", "percent"),
            "stock": ("Stock", "amount"),
            "stock_value": ("Stock value", "amount"),
            "stock_change": ("Against today", "change"),
        },
    )
