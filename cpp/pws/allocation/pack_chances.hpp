// The chance that a unit of a transfer pack goes unused over a region's exposure.
#pragma once

#include "pws/targets/regional_tables.hpp"

namespace pws {

// A pack is priced several times a day, and mostly at a position that was priced before. So the
// answers are remembered. They do not depend on what was asked earlier.
class PackChances {
 public:
  // For days first_day ... end_day-1. The item must outlive the calls that follow.
  void load(const Item& item, int first_day, int end_day);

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
  struct Loss {
    Term demand;
    std::int64_t units = 0;
    double excess = 0;
  };

  double average(const RegionalTable& table, Term exposed, std::int64_t position);
  double loss(Term demand, std::int64_t units);

  const Item* item_ = nullptr;
  int first_day_ = 0;
  std::vector<Cell> cells_;   // By day and region.
  std::vector<Loss> losses_;  // A cache, indexed by a hash of the demand and the units.
};

}  // namespace pws
