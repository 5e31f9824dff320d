// The chance that a unit of a transfer pack goes unused over a region's exposure.
#pragma once

#include "pws/demand/distribution.hpp"
#include "pws/targets/regional_tables.hpp"

namespace pws {

// A pack is priced several times a day, and mostly at a position that was priced before. So the
// answers are remembered. They do not depend on what was asked earlier.
class PackChances {
 public:
  // For days first_day ... end_day-1. The item must outlive the calls that follow.
  void load(const Item& item, int first_day, int end_day) {
    item_ = &item;
    first_day_ = first_day;
    cells_.assign(std::max(end_day - first_day, 0) * item.regions.size(), {});
  }

  // P(A <= z), averaged over the pack that is sent at `position`.
  double operator()(const RegionalTables& tables, int day, int region, std::int64_t position) {
    Cell& cell =
        cells_[static_cast<std::size_t>(day - first_day_) * item_->regions.size() + region];
    if (cell.position < 0) cell.exposed = item_->exposed_moments(day, region).term();
    if (cell.position != position) {
      cell.position = position;
      cell.chance = average(tables(day, region), cell.exposed, position);
    }
    return cell.chance;
  }

 private:
  struct Cell {
    Term exposed;
    std::int64_t position = -1;  // The last one asked about.
    double chance = 0;
  };

  // The table ends at the target. Beyond it, a sum of chances is a fall in the expected excess.
  double average(const RegionalTable& table, Term exposed, std::int64_t position) const {
    const std::int64_t end = position + item_->transfer_pack,
                       tabled = std::min(end, table.target());
    double sum = 0;
    for (std::int64_t z = std::max(position, table.first); z < tabled; ++z) sum += table.at(z);
    if (end > tabled) {
      const Distribution demand(exposed);
      sum += static_cast<double>(end - tabled) - (demand.loss(tabled) - demand.loss(end));
    }
    return sum / static_cast<double>(item_->transfer_pack);
  }

  const Item* item_ = nullptr;
  int first_day_ = 0;
  std::vector<Cell> cells_;  // By day and region.
};

}  // namespace pws
