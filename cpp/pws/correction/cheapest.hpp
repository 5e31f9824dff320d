#pragma once

#include "pws/correction/shifts.hpp"

namespace pws {

// The whole shift that should cost least, going by the trials and the formulas together. The search
// ends once the remaining error should cost less than `loss`, as a share of the cost.
double cheapest_shift(Shifts& shifts, double loss);

}  // namespace pws
