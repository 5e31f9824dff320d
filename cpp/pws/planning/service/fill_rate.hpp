// Finds the backorder cost at which an item meets its fill rates.
#pragma once

#include "pws/planning/planner.hpp"

namespace pws {

// By item. An item with no fill rate gets its own cost, no offset, and NaN for the rest.
struct ServiceColumns {
  std::span<double> backorder_cost, target_cap;
  std::span<double> safety_offset;               // See Planner::set_safety_offset.
  std::span<double> fill_rate, short_fill_rate;  // The rates to expect.
};

// With `keeps_cap`, the catalogue's target cap stands, though it may put a fill rate out of reach.
void meet_fill_rates(const Catalogue& catalogue, Method method, bool keeps_cap,
                     const ServiceColumns& columns, const Execution& execution);

}  // namespace pws
