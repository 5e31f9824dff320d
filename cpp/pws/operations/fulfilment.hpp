// Step 5 of a day: what ships to customers.
#pragma once

#include <algorithm>

#include "pws/allocation/fair_share.hpp"
#include "pws/model/item.hpp"

namespace pws {

// Under a dispatch lag, co-located regions ship the day's orders from what the transfers left.
// Raises their `positions` towards zero, and returns the units taken from `on_hand`.
inline std::int64_t ship_colocated(const Item& item, int day, std::int64_t on_hand,
                                   std::span<std::int64_t> positions, FairShare& fair) {
  const auto goal = [&](int r) { return item.regions[r].transit_days() == 0 ? 0 : positions[r]; };
  return on_hand - fair.raise(day, on_hand, positions, goal);
}

// Units by their turn: see RegionTimeline::ships_first.
struct ByTurn {
  std::int64_t first = 0, last = 0;
};

// Which of the units due today are among those that are `late` in the evening. A region ships its
// oldest orders first, so the late units are the last in the queue.
inline ByTurn missed_today(ByTurn due, std::int64_t late) {
  const std::int64_t last = std::min(due.last, late);
  return {std::min(due.first, late - last), last};
}

}  // namespace pws
