// Corrects what the formulas chose, for items outside the range in which they are shown to hold.
// An item's result depends on that item alone. docs/levels.md describes the method.
#pragma once

#include "pws/planning/service/fill_rate.hpp"
#include "pws/simulation/item_run.hpp"

namespace pws {

bool needs_correction(const Item& item, Method method);

// Updates `columns` for the listed items. The catalogue holds the costs and caps that the formulas
// chose. With `keeps_cap`, the caps stand. `projected` takes the fill rates that the formulas give
// for a corrected plan: those of all items, and then their short ones.
void correct(const Catalogue& catalogue, std::span<const std::int64_t> items, Method method,
             bool keeps_cap, const ServiceColumns& columns, std::span<double> projected,
             const Execution& execution);

// Short units due a day, and the share of them on time, by item and region, from about so many
// simulated days. The share is NaN where nothing is due, and for an item that is too large to
// simulate.
void regional_service(const Catalogue& catalogue, const PlanRows& plan, double days,
                      std::span<double> due, std::span<double> fill_rate,
                      const Execution& execution);

}  // namespace pws
