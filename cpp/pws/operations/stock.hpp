// What one item's warehouses hold, await and owe on a morning.
#pragma once

#include "pws/model/item.hpp"

namespace pws {

// Warehouse 0 is the primary, and warehouse 1 + r is region r.
inline constexpr int kPrimary = 0;

// Units on their way to the primary: from the supplier, or back from a region.
struct Purchase {
  // Units that a stock table of `day` says are due on `due_day`.
  static Purchase reported(const Item& item, std::int64_t units, int due_day, int day);

  std::int64_t units = 0;
  int due_day = 0;      // The promised day, which is all that a decision may know.
  int arrival_day = 0;  // The day on which it will really arrive.

  // A reported purchase comes from a stock table, and holds up no later one.
  enum class Source { kSimulated, kReported, kReportedOffCalendar } source = Source::kSimulated;
};

struct Transfer {
  std::int64_t units = 0;
  int region = 0, arrival_day = 0;
};

struct CustomerOrder {
  int leave_day(const Item& item) const { return item.regions[region].leave_by(due_day, kind); }

  std::int64_t units = 0;
  int region = 0, due_day = 0;
  DemandClass kind = kLong;
};

// Except in `unseen`, no arrival or order in these lists is dated before the morning described.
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

  // Orders that fell due before this morning, and so count in `net`, but that a dispatch lag of two
  // days or more still hides from the transfers.
  std::vector<CustomerOrder> unseen;
};

// A catalogue's stock as a user reports it: views of arrays that have been checked.
struct StockReport {
  struct Lot {
    std::int64_t item, warehouse, units, day;
  };

  // Gives every undated quantity its day.
  void read(const Item& item, int day, Stock& stock) const;

  std::span<const std::int64_t> on_hand, inbound, owed;  // By item and warehouse.
  std::span<const Lot> dated_inbound, dated_owed;        // Sorted by item.
};

}  // namespace pws
