// The paper's dynamic program (equations 13 to 17), in which stock never flows back.
#pragma once

#include "pws/exact/ranges.hpp"

namespace pws {

// The least expected cost over the covered days of any way of buying and allocating, from the
// simulator's opening at this level.
double exact_optimum(const Item& item, const StateRanges& ranges, std::int64_t opening_level);

}  // namespace pws
