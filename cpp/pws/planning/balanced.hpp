// How the balanced method departs from the look-ahead plan, since stock cannot flow back.
#pragma once

#include <cstdint>

#include "pws/targets/kernel.hpp"

namespace pws {

double balanced_target_cap(const Item& item);

// Units to add to the cycle's level.
std::int64_t level_correction(const Item& item, const CycleSummary& summary);

}  // namespace pws
