// One item's stock as a day's decisions see it.
#pragma once

#include <functional>

#include "pws/allocation/allocator.hpp"
#include "pws/operations/purchasing.hpp"

namespace pws {

// How the primary's stock is shared: by an allocator, or else up to targets by day and region.
struct Sharing {
  Allocator* allocator = nullptr;
  std::span<const std::int64_t> targets = {};
};

struct Warehouses {
  int regions() const { return static_cast<int>(positions.size()); }

  std::int64_t target(int r) const {
    return sharing.allocator ? sharing.allocator->tables()(day, r).target()
                             : sharing.targets[day * positions.size() + r];
  }

  // The primary's stock on hand less what it owes the regions. It is negative in a shortage.
  std::int64_t free_stock() const {
    std::int64_t units = purchasing.net;
    for (const std::int64_t position : positions) units += std::min<std::int64_t>(position, 0);
    return units;
  }

  const Item* item = nullptr;
  Sharing sharing;
  int day = 0;  // The last day on which the primary decided, or is deciding.
  Purchasing purchasing;

  // By region. `shelves` is the stock on hand less late, and is kept only if
  // item->tracks_shelves(). `booked` is what customers have ordered further ahead than any promise.
  std::vector<std::int64_t> positions, shelves, booked;

  // What is known to reach a region's shelf on a later day, less the orders then due.
  std::function<std::int64_t(int region, int day)> known_change;
};

}  // namespace pws
