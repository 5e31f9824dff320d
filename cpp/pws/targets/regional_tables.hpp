// What an allocation needs to know of each region on each day.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "pws/model/item.hpp"

namespace pws {

// The distribution of A, a region's short demand over its exposure, below the region's target.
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

  // The storage, which the kernel fills.
  struct Entry {
    std::int64_t first = 0;
    std::size_t offset = 0, size = 0;
  };
  int start = 0, regions = 0;
  std::vector<Entry> entries;
  std::vector<double> values;

 private:
  struct Scratch;
  void fill(const Item& item, int first_day, int end_day, bool with_values);
  std::shared_ptr<Scratch> scratch_;
};

}  // namespace pws
