"""All that may be chosen, as numbers. It knows nothing of inventory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pws.model.checks import Floats, Integers, Reals

Mask = NDArray[np.bool_]

_ROUNDING = 1e-6


def exceeds(used: Floats, limit: Floats) -> Mask:
    """Marks the limits that are passed by more than rounding."""
    return used > limit * (1 + _ROUNDING)


class Selection(NamedTuple):
    """Positions in a candidate set, one option a row. A choice has one for each item."""

    base: Integers
    cycle: Integers
    primary: Integers
    item: Integers

    def take(self, rows: Integers | Mask) -> "Selection":
        """Some of them."""
        return Selection(*(column[rows] for column in self))

    @staticmethod
    def joined(*parts: "Selection") -> "Selection":
        """All of these."""
        return Selection(*(np.concatenate(c, dtype=np.int64) for c in zip(*parts, strict=True)))


@dataclass(frozen=True)
class Load:
    """What each option takes of something that the primaries have only so much of.

    That is `size` times `shape`, so that a large catalogue can have one shape for each item.

    Attributes:
        size: (cycles, primaries, items)
        shape: (cycles, primaries, items, periods), where the first two may both have length 1.
        limit: (primaries, periods); infinite throughout for a primary that has none.
    """

    size: Reals
    shape: Reals
    limit: Floats

    def of(self, options: Selection) -> Reals:
        """(options, periods)"""
        shape = np.broadcast_to(self.shape, (*self.size.shape, self.limit.shape[1]))
        return np.asarray(self.size[options[1:]][:, None] * shape[options[1:]])

    def used_by(self, options: Selection, owner: Integers, owners: int) -> Floats:
        """(owners, primaries, periods)"""
        primaries, periods = self.limit.shape
        cell = owner * primaries + options.primary
        sums = [np.bincount(cell, period, owners * primaries) for period in self.of(options).T]
        return np.stack(sums, axis=1, dtype=np.float64).reshape(owners, primaries, periods)

    def used(self, options: Selection) -> Floats:
        """(primaries, periods)"""
        return np.asarray(self.used_by(options, np.zeros_like(options.item), 1)[0])

    def at_prices(self, primary: int, prices: Floats) -> Reals:
        """(cycles, items): what each option at one primary pays for all its periods."""
        shape = self.shape[:, primary % self.shape.shape[1]]
        return np.asarray(self.size[:, primary] * (shape @ prices.astype(shape.dtype)))


@dataclass(frozen=True)
class CandidateSet:
    """The items of a group share a base, and each takes a cycle that is a multiple of it.

    Attributes:
        cost: (cycles, primaries, items); infinite for what is not allowed.
        group: (items,)
        base_cost: (bases, groups): what a base costs beyond its items' costs, or infinity.
        multiples: (bases, cycles): the cycles that go with each base.
    """

    cost: Reals
    group: Integers
    base_cost: Floats
    multiples: Mask
    loads: Sequence[Load]

    def costs(self, choice: Selection) -> Floats:
        """Each item's, with an equal part of its group's."""
        shared = self.base_cost[choice.base, self.group] / np.bincount(self.group)[self.group]
        return np.asarray(self.cost[choice[1:]] + shared)

    def distinct(self, *parts: Selection) -> Selection:
        """These options, each once, by item and then by base."""
        base, cycle, primary, item = Selection.joined(*parts)
        sizes = (len(self.group), len(self.base_cost), *self.cost.shape[:2])
        keys = np.sort(np.ravel_multi_index((item, base, cycle, primary), sizes))
        item, base, cycle, primary = np.unravel_index(keys[np.diff(keys, prepend=-1) > 0], sizes)
        return Selection(base, cycle, primary, item)

    def all_options(self, most: int) -> Selection | None:
        """None if there are more than `most`."""
        if len(self.group) > most:
            return None
        allowed = np.isfinite(self.base_cost)[:, None, None, self.group] & np.isfinite(self.cost)
        allowed &= self.multiples[:, :, None, None]
        whole = [np.bincount(self.group, ~base.any(axis=(0, 1))) == 0 for base in allowed]
        options = Selection(*np.nonzero(allowed & np.array(whole)[:, None, None, self.group]))
        return self.distinct(options) if len(options.item) <= most else None

    def with_bases(self, base: Integers) -> "CandidateSet":
        """With each item's base settled, so that each is a group of its own."""
        item = np.arange(len(base))
        base_cost = np.full((len(self.base_cost), len(base)), np.inf)
        base_cost[base, item] = (self.base_cost / np.bincount(self.group))[base, self.group]
        return replace(self, group=item, base_cost=base_cost)

    def split(self, options: Selection) -> list["CandidateSet"]:
        """Two sets that part the bases of the largest group that has several in these options."""
        used = np.zeros(self.base_cost.shape, np.bool_)
        used[options.base, self.group[options.item]] = True
        sizes = np.bincount(self.group) * (used.sum(axis=0) > 1)
        if not sizes.any():
            return []
        group, sides = sizes.argmax(), [self.base_cost.copy(), self.base_cost.copy()]
        after = used[:, group].argmax() + 1
        sides[0][after:, group] = sides[1][:after, group] = np.inf
        return [replace(self, base_cost=side) for side in sides]
