"""Narrows a candidate set where no first orders keep the receipts within their limits."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pws.analysis.design.candidates import CandidateSet, Selection, exceeds
from pws.analysis.design.choices import WEEK_DAYS, DesignSpace
from pws.analysis.design.receipts import Receipts
from pws.model.checks import Floats

_FEW_SUPPLIERS = 8  # If no more than this deliver too much, they are not all cut at once.


def repair_capacity(
    choices: DesignSpace,
    candidates: CandidateSet,
    choice: Selection,
    receipts: Receipts,
    tries: int,
) -> list[CandidateSet]:
    """One with less mean demand for the primaries, and one with smaller deliveries, if possible.

    Smaller deliveries cannot help where a whole week is too full. Each try is bolder.
    """
    peak, limit = receipts.daily.max(axis=1), receipts.limit
    week = min(WEEK_DAYS, receipts.daily.shape[1])
    weekly = sliding_window_view(receipts.daily, week, axis=1).mean(axis=2).max(axis=1)
    over = exceeds(peak, limit)
    lighter = _lighter(choices, candidates, choice, peak, limit, tries)
    if lighter is not None:
        over = over & (weekly < limit)
    # A peak's height above its week's mean is about in proportion to the deliveries.
    part = (limit - weekly) / np.maximum(peak - weekly, 1e-9)
    part = part.clip(0.75 ** (tries + 1), 0.9 - tries / 40)
    smaller = _smaller(choices, candidates, choice, receipts.largest[over], part[over], tries)
    return [found for found in (lighter, smaller) if found is not None]


def _lighter(
    choices: DesignSpace,
    candidates: CandidateSet,
    choice: Selection,
    peak: Floats,
    limit: Floats,
    tries: int,
) -> CandidateSet | None:
    """Gives each primary the mean receipts at which its peak would be just within its limit."""
    stock, flow = candidates.loads
    used, can_leave = flow.used(choice), choices.allowed.any(axis=0).sum(axis=0) > 1
    sheds = exceeds(peak, limit) & (np.bincount(choice.primary, can_leave, len(peak)) > 0)
    scale = np.divide(limit * (1 - 0.004 * (tries + 1)), peak, np.ones_like(peak), where=peak > 0)
    fitting = np.where(peak > 0, np.maximum(used[:, 0], 1e-9) * np.maximum(scale, 0.5), limit)
    room = np.minimum(np.where(sheds, fitting, np.maximum(fitting, flow.limit[:, 0])), limit)[
        :, None
    ]
    if not sheds.any() or exceeds(used, flow.limit).any() or room.sum() < used.sum():
        return None
    return replace(candidates, loads=(stock, replace(flow, limit=room)))


def _smaller(
    choices: DesignSpace,
    candidates: CandidateSet,
    choice: Selection,
    largest: Floats,
    part: Floats,
    tries: int,
) -> CandidateSet | None:
    """Shortens the cycles behind each delivery that is over that `part` of a primary's largest."""
    cycle, group = choices.cycle_days(choice.cycle, choices.each), choices.group
    bases = np.where(np.isfinite(candidates.base_cost[:-1]), choices.bases[:, None], np.inf)
    least = bases.min(axis=0, initial=np.inf)[group]
    size = choices.rate * cycle * (cycle > least)
    largest = largest * (np.bincount(group, size) > 0)
    most = (largest.max(axis=1) * part)[:, None]
    kept = np.divide(most, largest, np.ones_like(largest), where=largest > most)
    kept = kept.min(axis=0, initial=1)
    cut = np.argsort(kept, kind="stable")[: np.count_nonzero(kept < 1)]
    if not len(cut):
        return None
    cut = cut[: 2**tries] if len(cut) <= _FEW_SUPPLIERS else cut
    biggest = np.zeros(len(kept))
    np.maximum.at(biggest, group, size)
    is_main = (size >= biggest[group] / 4) | (cycle == choices.shortest(cycle)[group])
    item = np.flatnonzero(np.isin(group, cut) & (size > 0) & is_main)
    longest, cost = np.maximum(cycle[item] * kept[group[item]], least[item]), candidates.cost.copy()
    for option, costs in enumerate(cost):
        costs[:, item[choices.cycle_days(option, item) > longest]] = np.inf
    return replace(candidates, cost=cost)
