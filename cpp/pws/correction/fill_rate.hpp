// Meets an item's fill rates, and its regions' floors.
#pragma once

#include "pws/correction/shifts.hpp"

namespace pws {

// A shift of the levels, and the fill rates to expect of all units and of short ones.
struct Service {
  double shift = 0, fill_rate = 1, short_fill_rate = 1;
};

// Sets a backorder cost from which `meet_fill_rates` can start, and the cap unless `keeps_cap`.
// Returns false if the item expects no orders, so that there is nothing to meet.
bool guess_backorder_cost(Item& item, bool keeps_cap);

// Moves both on, and leaves `shifts` planned for them. A cap that is kept may put a fill rate out
// of reach.
Service meet_fill_rates(Shifts& shifts, Item& item, bool keeps_cap);

// The least shift from `shift` up that meets the regions' floors, or else `shift`.
double meet_floors(Shifts& shifts, const Item& item, double shift);

// The fill rates of a trial's levels. It is run until they are known well enough.
Service measure_service(Trials& trials, const Item& item, Trial trial);

}  // namespace pws
