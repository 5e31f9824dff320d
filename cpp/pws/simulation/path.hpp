// One item's warehouses over one sample of demand.
#pragma once

#include "pws/allocation/allocator.hpp"
#include "pws/demand/sampling/random.hpp"
#include "pws/operations/purchasing.hpp"

namespace pws {

struct Policy {
  std::span<const std::int64_t> levels;   // By cycle.
  Allocator* allocator = nullptr;         // If null, stock is shared out up to `targets`.
  std::span<const std::int64_t> targets;  // By day and region.
};

// The supplier's side of a run.
struct Supplier {
  int arrival(const Item& item, int order_day) const {
    return item.drawn_arrival(order_day, key[order_day + day_offset].uniform());
  }

  Key key;
  int day_offset = 0;  // Keeps the draws of a day the same when the days are renumbered.
};

// Call open, book for each region and class, and then run. The rows are indexed by day.
//
// The primary decides from positions alone, and no decision depends on when a region's stock
// lands. So the primary's days are run first, and then each region's in one sweep.
class Path {
 public:
  using Row = std::span<const std::int64_t>;

  // The primary will decide on days first_day ... end_day-1.
  void open(const Item& item, const Stock& stock, int first_day, int end_day);

  // Customers' orders on each day from first_day, up to the longest exposure past end_day.
  void book(int region, DemandClass kind, Row units);

  // A region's rows are complete up to its transit time past end_day.
  void run(const Policy& policy, const Supplier& supplier);

  // The stock on the morning of end_day, if nothing was booked from then on.
  void close(Stock& stock) const;

  Row net(int warehouse) const { return row(kNet, warehouse); }  // At the end of the day.
  Row received(int warehouse) const { return row(kReceived, warehouse); }
  Row purchased() const { return row(kDispatched, kPrimary); }
  Row sent(int region) const { return row(kDispatched, 1 + region); }
  Row due(int region, DemandClass kind) const { return row(due_ledger(kind), 1 + region); }

  struct Day {
    bool stockout = false, imbalanced = false;
  };
  std::span<const Day> days() const { return days_; }

 private:
  // kLeaving is what must leave the primary for a region. The primary's own row holds all the
  // orders placed.
  enum Ledger { kReceived, kDispatched, kLeaving, kShortDue, kLongDue, kNet, kLedgers };
  static Ledger due_ledger(DemandClass kind) { return kind == kShort ? kShortDue : kLongDue; }

  Row row(Ledger ledger, int warehouse) const {
    return {cells_.data() + (ledger * opening_.size() + warehouse) * width_, width_};
  }
  std::int64_t* cells(Ledger ledger, int warehouse) {
    return cells_.data() + (ledger * opening_.size() + warehouse) * width_;
  }

  void run_primary(const Policy& policy, const Supplier& supplier);
  std::int64_t run_evening(int day);
  void run_region(int region);

  const Item* item_ = nullptr;
  int first_day_ = 0, end_day_ = 0;
  std::size_t width_ = 0;
  std::vector<std::int64_t> cells_, opening_, positions_, shipments_, before_evening_;
  // By region and day: orders that ship after the day's transfers. Empty with no dispatch lag.
  std::vector<std::int64_t> after_transfers_;
  std::vector<Day> days_;
  std::int64_t position_ = 0;
  Purchasing purchasing_;
  FairShare fair_;
};

}  // namespace pws
