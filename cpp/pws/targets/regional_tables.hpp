// What an allocation needs to know of each region on each day.
#pragma once

#include <memory>

#include "pws/model/item.hpp"
#include "pws/runtime/parallel.hpp"

namespace pws {

// The distribution of A below the region's target.
struct RegionalTable {
  std::int64_t first = 0;              // Below this, P(A <= z) counts as zero.
  std::span<const double> cumulative;  // P(A <= first + i).

  std::int64_t target() const { return first + std::ssize(cumulative); }

  // P(A <= z), for z below the target.
  double at(std::int64_t z) const { return z < first ? 0 : cumulative[z - first]; }
};

class RegionalTables {
 public:
  // Tabulates days first_day ... end_day-1, which must not pass item.target_days().
  void load(const Item& item, int first_day, int end_day) { fill(item, first_day, end_day, true); }

  // The same, but only target() of each table is meaningful.
  void load_targets(const Item& item, int first_day, int end_day) {
    fill(item, first_day, end_day, false);
  }

  RegionalTable operator()(int day, int region) const {
    const Entry& entry = entries[static_cast<std::size_t>(day - start) * regions + region];
    return {entry.first, {values.data() + entry.offset, entry.size}};
  }

  // The position that a region's `min_short_fill_rate` needs, if the item has any such floor.
  bool any_floor() const { return !floors.empty(); }
  std::int64_t floor(int day, int region) const {
    return floors[static_cast<std::size_t>(day - start) * regions + region];
  }

  // The storage, which the kernel fills.
  struct Entry {
    std::int64_t first = 0;
    std::size_t offset = 0, size = 0;
  };
  int start = 0, regions = 0;
  std::vector<Entry> entries;
  std::vector<double> values;
  std::vector<std::int64_t> floors;

 private:
  struct Scratch;
  void fill(const Item& item, int first_day, int end_day, bool with_values);
  std::shared_ptr<Scratch> scratch_;
};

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
