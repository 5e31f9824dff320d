// How the balanced method departs from the look-ahead plan, since stock cannot flow back.
#pragma once

#include "pws/targets/kernel.hpp"

namespace pws {

double balanced_target_cap(const Item& item);

// For the searches that meet a fill rate: sets log(b / h0) within its limits, and the cap with it.
inline void set_backorder_ratio(Item& item, double log_ratio, bool keeps_cap) {
  const double ratio = std::clamp(std::exp(log_ratio), kLeastBackorderRatio, kMostBackorderRatio);
  item.backorder_cost = ratio * item.holding_cost;
  if (!keeps_cap) item.target_cap = balanced_target_cap(item);
}

// Units to add to a cycle's level for what is stuck in the regions as it ends: their safety stock,
// and what transfer packs leave on top. `demand` is the mean of X when deliveries are on time.
std::int64_t stranded_in_regions(const Item& item, const CycleSummary& summary, double demand);
std::int64_t stranded_in_packs(const Item& item, const CycleSummary& summary);

}  // namespace pws
