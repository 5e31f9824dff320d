"""The paper's experiments, and what-if comparisons. Each gives a `Study`.

Each takes a scenario, or uses the built-in catalogue, and these keywords:

    items: How many items to simulate. A larger scenario is sampled, and its totals are scaled up.
    runs, seed, method, target_cap, allocation, threads: As in `pws.simulate`.
    progress: Called now and then with the work done and the work in all.

The paper's studies use the paper's policy, myopic levels and allocation, unless told otherwise.
An item with a fill rate keeps, in every variant, the backorder cost that its target implies today.
If it loses sales, it keeps the fill rate itself.
"""

from pws.analysis.studies.express import express
from pws.analysis.studies.grace import grace
from pws.analysis.studies.independent import independent
from pws.analysis.studies.service import service
from pws.analysis.studies.short_share import short_share
from pws.analysis.studies.study import Study

__all__ = ["Study", "express", "grace", "independent", "service", "short_share"]
