// The one routine that decides what the primary ships to each region.
#pragma once

#include "pws/allocation/fair_share.hpp"
#include "pws/allocation/hold_back.hpp"
#include "pws/allocation/pack_chances.hpp"
#include "pws/targets/regional_tables.hpp"

namespace pws {

enum class Allocation { kMyopic, kHoldBack };

// A region's position is its stock on hand and in transit, less all its demand that must have left
// the primary by today. Shipments are never negative and depend on the arguments alone: the
// members are tables and scratch memory, so use one Allocator a thread.
class Allocator {
 public:
  // Prepares days first_day ... end_day-1, which must not pass item.target_days(). The item must
  // outlive the calls that follow.
  void load(const Item& item, Allocation rule, int first_day, int end_day);

  // Fills `shipments`.
  void allocate(int day, const Supply& supply, std::span<const std::int64_t> positions,
                std::span<std::int64_t> shipments);

  // Whether, at these positions after allocation, moving a unit to a region below its target
  // would lower the day's expected cost.
  bool imbalanced(int day, std::span<const std::int64_t> positions) const;

  const RegionalTables& tables() const { return tables_; }

 private:
  std::int64_t raise_to_floors(int day, std::int64_t on_hand,
                               std::span<const std::int64_t> positions);
  void share(int day, const Supply& supply, std::span<const std::int64_t> positions,
             std::span<std::int64_t> shipments);
  double marginal_cost(int day, int region, std::int64_t position) const;
  std::int64_t last_above(double price, int day, int region, std::int64_t low,
                          std::int64_t high) const;
  std::int64_t reserve(int day, std::int64_t stock) const;
  std::span<const std::int64_t> without_idle_debts(int day,
                                                   std::span<const std::int64_t> positions);
  void hold_back(int day);
  void ration(int day, std::int64_t available);

  const Item* item_ = nullptr;
  Allocation rule_ = Allocation::kMyopic;
  // For each region, the unit sent at position z raises G by `base` + `weight` P(A <= z), less b +
  // h0.
  struct Slope {
    double base = 0, weight = 0;
  };
  std::vector<Slope> slopes_;
  double stranding_harm_ = 1;
  RegionalTables tables_;
  HoldBack hold_back_;
  std::vector<HoldBack::PricedUnit> offers_;
  FairShare fair_;
  mutable PackChances pack_chances_;

  // By region: the position once what is owed has been sent, and the packs wanted and granted.
  std::vector<std::int64_t> held_, wanted_, granted_, tried_;
  std::vector<std::int64_t> claimed_, floored_;
};

}  // namespace pws
