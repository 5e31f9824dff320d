// One day's purchases and transfers, by the routines that the simulator uses.
#pragma once

#include "pws/allocation/allocator.hpp"
#include "pws/operations/alerts.hpp"

namespace pws {

struct Today {
  int day = 0;
  Allocation allocation = Allocation::kMyopic;
  StockReport stock;

  // By item: the level of the last planned cycle ordered by today, or else of the first.
  std::span<const std::int64_t> levels;

  // By item: how much of what is owed was ordered today. Empty if today's demand is yet to come.
  std::span<const std::int64_t> placed_today;
};

// Fills `purchases` by item and `transfers` by item and region. Returns the alerts, worst
// first.
std::vector<Alert> decide(const Catalogue& catalogue, const Today& today,
                          const Execution& execution, std::span<std::int64_t> purchases,
                          std::span<std::int64_t> transfers);

}  // namespace pws
