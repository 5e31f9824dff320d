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

  // By day. If there are any, they are bought in place of what the levels ask for.
  std::span<const std::int64_t> purchases = {};

  // Whether to buy up to the level from the position alone, whenever the stock on order is due.
  bool textbook = false;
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
// Where every order waits, the primary decides from positions alone, and no decision depends on
// when a region's stock lands. So the primary's days are run first, and then each region's in one
// sweep. Lost sales and express make the regions keep step with the primary: see empty_shelves.cpp.
class Path {
 public:
  using Row = std::span<const std::int64_t>;

  // The primary will decide on days first_day ... end_day-1.
  void open(const Item& item, const Stock& stock, int first_day, int end_day);

  // Customers' orders on each day from first_day, up to the longest exposure past end_day.
  void book(int region, DemandClass kind, Row units);

  // A region's rows are complete up to its transit time past end_day.
  void run(const Policy& policy, const Supplier& supplier);

  // The same a day at a time, for a caller that decides the purchases: start, then step while
  // running, then finish. The policy's spans and allocator must last until then.
  void start(const Policy& policy, const Supplier& supplier);
  bool running() const { return day_ < end_day_; }
  void step(std::int64_t purchase);
  void finish();

  // The morning that `step` will run next.
  int day() const { return day_; }
  std::int64_t position() const { return position_; }
  const Purchasing& purchasing() const { return purchasing_; }
  int next_cycle() const { return cycle_; }  // The first that is ordered today or later.
  bool is_order_day() const { return day_ == next_order_day_; }
  std::int64_t need() const;  // What its level asks for, before any rounding; 0 on other days.

  // The stock on the morning of end_day, if nothing was booked from then on.
  void close(Stock& stock) const;

  Row net(int warehouse) const { return row(kNet, warehouse); }  // At the end of the day.
  Row received(int warehouse) const { return row(kReceived, warehouse); }
  Row purchased() const { return row(kDispatched, kPrimary); }
  Row sent(int region) const { return row(kDispatched, 1 + region); }
  Row due(int region, DemandClass kind) const { return row(due_ledger(kind), 1 + region); }

  // Unless item.only_waits(). Short orders count on their due day, and are part of `due`. A long
  // order counts on the day that it had to leave the primary, and never falls due.
  Row express(int region) const { return row(kExpress, 1 + region); }
  Row lost(int region, DemandClass kind) const {
    return row(kind == kShort ? kShortLost : kLongLost, 1 + region);
  }

  struct Day {
    bool stockout = false, imbalanced = false;
  };
  std::span<const Day> days() const { return days_; }

 private:
  // kLeaving is what must leave the primary for a region. The primary's own row holds all the
  // orders placed.
  enum Ledger {
    kReceived,
    kDispatched,
    kLeaving,
    kShortDue,
    kLongDue,
    kNet,
    kExpress,
    kShortLost,
    kLongLost,
    kLedgers
  };
  static Ledger due_ledger(DemandClass kind) { return kind == kShort ? kShortDue : kLongDue; }

  Row row(Ledger ledger, int warehouse) const {
    return {cells_.data() + (ledger * opening_.size() + warehouse) * width_, width_};
  }
  std::int64_t* cells(Ledger ledger, int warehouse) {
    return cells_.data() + (ledger * opening_.size() + warehouse) * width_;
  }

  void aim_at(int cycle);
  void run_day(std::int64_t purchase);
  std::int64_t share_out(std::int64_t on_hand);
  std::int64_t run_evening(int day);
  void run_region(int region);

  // In empty_shelves.cpp.
  void serve_regions(bool after_transfers);
  void serve_last_days(int region);
  void serve(int region, int day, bool after_transfers);
  void forget_short(int region, std::int64_t units);
  void lose_long_orders();
  auto known_changes(int region) const;

  const Item* item_ = nullptr;
  int first_day_ = 0, end_day_ = 0, day_ = 0, cycle_ = 0, next_order_day_ = 0;
  Policy policy_;
  Supplier supplier_;
  std::size_t width_ = 0;
  std::vector<std::int64_t> cells_, opening_, positions_, shipments_, before_evening_, counted_;
  // By region and day: orders that ship after the day's transfers. Empty with no dispatch lag.
  std::vector<std::int64_t> after_transfers_;
  // By region, unless every order waits: on hand less late, and today's express.
  std::vector<std::int64_t> regional_net_, express_wanted_, express_sent_;
  std::vector<Day> days_;
  std::int64_t position_ = 0;
  Purchasing purchasing_;
  FairShare fair_;
};

}  // namespace pws
