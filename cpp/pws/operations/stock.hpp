// What one item's warehouses hold, await and owe on a morning.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pws/model/item.hpp"

namespace pws {

// Warehouse 0 is the primary, and warehouse 1 + r is region r.
inline constexpr int kPrimary = 0;

enum DemandClass { kShort, kLong };
inline constexpr DemandClass kClasses[] = {kShort, kLong};

inline Term demand_term(const Item& item, int day, int region, DemandClass kind) {
  return kind == kShort ? item.short_demand(day, region) : item.long_demand(day, region);
}

// Days from a customer's order until it must leave the primary.
inline int wait_days(const Region& region, DemandClass kind) {
  return kind == kShort ? region.short_wait_days : region.long_wait_days;
}

// Days from a customer's order until it is due out of the region.
inline int promise_days(const Region& region, DemandClass kind) {
  return wait_days(region, kind) + region.transit_days -
         (kind == kShort ? region.exposure_days : 0);
}

struct Purchase {
  std::int64_t units = 0;
  int due_day = 0;      // As promised: all that a decision may know.
  int arrival_day = 0;  // As it will turn out.

  // A reported purchase comes from a stock table, and holds up no later one.
  enum class Source { kSimulated, kReported, kReportedOffCalendar } source = Source::kSimulated;
};

struct Transfer {
  std::int64_t units = 0;
  int region = 0, arrival_day = 0;
};

struct CustomerOrder {
  std::int64_t units = 0;
  int region = 0, due_day = 0;
  DemandClass kind = kLong;
};

// No day in the lists is before the morning that it describes.
struct Stock {
  void clear(const Item& item);

  // On hand, in transit and on order, less all that is owed.
  std::int64_t system_position() const;

  // Each region's stock on hand and in transit, less what must have left the primary by `day`.
  void regional_positions(const Item& item, int day, std::span<std::int64_t> positions) const;

  // Renumbers the days so that `day` becomes day 0.
  void rebase(int day);

  std::vector<std::int64_t> net;  // On hand less late, by warehouse.
  std::vector<Purchase> purchases;
  std::vector<Transfer> transfers;
  std::vector<CustomerOrder> orders;
};

// A catalogue's stock as a user reports it: views of arrays that have been checked.
struct StockReport {
  struct Row {
    std::int64_t item, warehouse, units, day;
  };

  // Gives every undated quantity its day.
  void read(const Item& item, int day, Stock& stock) const;

  std::span<const std::int64_t> on_hand, inbound, owed;  // By item and warehouse.
  std::span<const Row> dated_inbound, dated_owed;        // Sorted by item.
};

}  // namespace pws
