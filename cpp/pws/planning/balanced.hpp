// How the balanced method departs from the look-ahead plan, since stock cannot flow back.
#pragma once

#include "pws/targets/kernel.hpp"

namespace pws {

double balanced_target_cap(const Item& item);

// Units to add to a cycle's level for what is stuck in the regions as it ends: their spare stock,
// and what transfer packs leave on top.
std::int64_t stranded_in_regions(const Item& item, const CycleSummary& summary);
std::int64_t stranded_in_packs(const Item& item, const CycleSummary& summary);

}  // namespace pws
