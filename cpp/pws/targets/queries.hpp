// Regional targets and splits, worked out when they are asked for.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pws/runtime/parallel.hpp"
#include "pws/targets/regional_tables.hpp"

namespace pws {

struct TargetChange {
  std::int32_t item, region, day;
  std::int64_t target;
};

// For each served region, its target on day 0 and each change in the first `days` days. They come
// in pieces, in the order of item, region and day.
std::vector<std::vector<TargetChange>> target_changes(const Catalogue& catalogue, int days,
                                                      const Execution& execution);

// The positions z, each at most its target and together at most `stock`, with the least sum of G.
// A negative stock costs the same anywhere, and is put in the nearest region.
void split(const Item& item, const RegionalTables& tables, int day, std::int64_t stock,
           std::span<std::int64_t> positions);

}  // namespace pws
