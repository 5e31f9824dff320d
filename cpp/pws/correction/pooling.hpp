#pragma once

#include "pws/correction/shifts.hpp"

namespace pws {

// Express and cross-shipping let the regions hold less, by more than a formula can tell. This finds
// the `target_cap` and the shift that cost least together. It sets the item's cap, plans `shifts`
// for it, and returns the shift.
double cheapest_cap_and_shift(Shifts& shifts, Item& item);

}  // namespace pws
