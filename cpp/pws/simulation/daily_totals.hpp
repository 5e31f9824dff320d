// Stock and shipments by day, summed over a catalogue.
#pragma once

#include "pws/simulation/path.hpp"

namespace pws {

// Each primary has these rows of `days` values: stock for each warehouse, shipments, and the
// number of items covered. Each thread fills its own DailyTotals. Every sum over items is exact, so
// how they were split among threads leaves no mark.
class DailyTotals {
 public:
  static int rows(const Catalogue& catalogue) { return catalogue.regions + 3; }

  // No weight will exceed `heaviest`.
  DailyTotals(const Catalogue& catalogue, std::int64_t primaries, double heaviest);

  // One item's runs are summed apart, in sums that start empty and are left so.
  using ItemSums = std::vector<double>;
  void add_run(const Item& item, const Path& path, ItemSums& sums) const;
  void end_item(const Item& item, double weight, std::int64_t runs, ItemSums& sums);
  void merge(const DailyTotals& other);
  void write(std::span<double> values) const;

 private:
  int days_, rows_;
  double unit_;
  std::vector<double> wholes_, fractions_;
};

}  // namespace pws
