// The stock that a region must have for its `min_short_fill_rate`.
#pragma once

#include "pws/targets/regional_tables.hpp"

namespace pws {

// The region's least share of short orders to fill when due, or 0.
double short_fill_floor(const Item& item, int region);
bool has_floors(const Item& item);

// Sets the floors of days tables.start ... end_day-1, and raises the targets to them.
void add_floors(const Item& item, int end_day, bool with_values, RegionalTables& tables);

}  // namespace pws
