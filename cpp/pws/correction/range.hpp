// The items for which the formulas are shown to hold: `python bench/levels/check.py in_range`.
#pragma once

#include "pws/model/item.hpp"

namespace pws {

// Whether a region has days on which no transfer leaves for it.
bool has_idle_days(const Item& item);

bool level_formula_holds(const Item& item);

// Whether it holds only once the level is raised by all that the regions keep.
bool strands_lumps(const Item& item);

}  // namespace pws
