// The one routine that decides what the primary ships to each region.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pws/allocation/fair_share.hpp"
#include "pws/model/item.hpp"
#include "pws/planning/regional_tables.hpp"

namespace pws {

enum class Allocation { kMyopic, kHoldBack };

// The primary's stock after today's delivery.
struct Supply {
  std::int64_t on_hand = 0;
  std::int64_t on_order = 0;  // Bought and not yet delivered, today's purchase included.
  int delivery_day = -1;      // Of the next delivery. Negative means as the item's calendar has it.
};

// A region's position is its stock on hand and in transit, less all its demand that must have left
// the primary by today. Shipments are never negative and depend on the arguments alone: the
// members are tables and scratch memory, so use one Allocator a thread.
class Allocator {
 public:
  // Prepares days first_day ... end_day-1, which must not pass item.target_days(). The item must
  // outlive the calls that follow.
  void load(const Item& item, Allocation rule, int first_day, int end_day);

  // Fills `shipments` and returns their sum.
  std::int64_t allocate(int day, const Supply& supply, std::span<const std::int64_t> positions,
                        std::span<std::int64_t> shipments);

  // Whether, at these positions after allocation, moving a unit to a region below its target
  // would lower the day's expected cost.
  bool imbalanced(int day, std::span<const std::int64_t> positions) const;

  const RegionalTables& tables() const { return tables_; }

 private:
  const Item* item_ = nullptr;
  Allocation rule_ = Allocation::kMyopic;
  RegionalTables tables_;
  FairShare fair_;
  std::vector<std::int64_t> levels_, limits_;

  std::int64_t ration(int day, std::int64_t stock);
  std::int64_t send_packs(int day, std::int64_t stock);
};

}  // namespace pws
