// Chooses what sets an item's levels: its cap, the backorder cost that a fill rate implies, and a
// correction to the formulas. An item's result depends on that item alone. See docs/levels.md.
#pragma once

#include "pws/planning/planner.hpp"
#include "pws/simulation/item_run.hpp"

namespace pws {

// By item. An item with no fill rate keeps its own cost, and has NaN for the rates.
struct SettingColumns {
  std::span<double> backorder_cost, target_cap;
  std::span<double> safety_offset;               // See Planner::set_safety_offset.
  std::span<double> fill_rate, short_fill_rate;  // The rates to expect.
};

// Without `keeps_cap`, the catalogue's cap holds only for the paper's methods with no fill rate.
void choose_settings(const Catalogue& catalogue, Method method, bool keeps_cap,
                     const SettingColumns& columns, const Execution& execution);

// The rates to expect of other levels, for the items that have a fill rate.
void expect_fill_rates(const Catalogue& catalogue, const PlanRows& plan, std::span<double> all,
                       std::span<double> short_class, const Execution& execution);

// Short units due a day, and the share of them on time, by item and region, from about so many
// simulated days. The share is NaN where nothing is due, and for an item that is too large to
// simulate.
void regional_service(const Catalogue& catalogue, const PlanRows& plan, double days,
                      std::span<double> due, std::span<double> fill_rate,
                      const Execution& execution);

}  // namespace pws
