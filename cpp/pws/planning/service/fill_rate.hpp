// Finds the backorder cost at which an item meets its fill rates.
#pragma once

#include "pws/planning/planner.hpp"

namespace pws {

// By item, and NaN where there is none.
struct FillRates {
  Field all, short_class;
};

// By item. An item with no fill rate gets its own cost, no nudge, and NaN for the rest.
struct ServiceColumns {
  std::span<double> backorder_cost, target_cap;
  std::span<double> nudge;                       // See Planner::set_nudge.
  std::span<double> fill_rate, short_fill_rate;  // Those to expect.
};

// With `keeps_cap`, the catalogue's target cap stands, though it may put a fill rate out of reach.
void meet_fill_rates(const Catalogue& catalogue, Method method, const FillRates& targets,
                     bool keeps_cap, const ServiceColumns& columns, const Execution& execution);

}  // namespace pws
