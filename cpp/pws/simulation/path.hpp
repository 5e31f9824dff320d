// One item's warehouses over one sample of demand.
#pragma once

#include "pws/demand/sampling/random.hpp"
#include "pws/operations/day_step.hpp"

namespace pws {

struct Policy {
  std::span<const std::int64_t> levels;  // By cycle.
  // With targets in place of an allocator, the policy is a textbook's: it also buys up to its level
  // from the position alone, whenever the stock on order is due.
  Sharing sharing;
  bool counts_all = false;  // Whether the position is the paper's, with all regional stock in it.
  bool counts_imbalance = true;  // Whether DayFlags::imbalanced is wanted.
};

// Units by their turn in a region's queue: see RegionTimeline::ships_first.
struct ByTurn {
  std::int64_t first = 0, last = 0;
};

// Which of the units due today are among those that are `late` in the evening. A region ships its
// oldest orders first, so the late units are the last in the queue.
inline ByTurn missed_today(ByTurn due, std::int64_t late) {
  const std::int64_t last = std::min(due.last, late);
  return {std::min(due.first, late - last), last};
}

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
// sweep. Where shelves matter, the regions keep step with the primary: see empty_shelves.cpp.
class Path {
 public:
  using Row = std::span<const std::int64_t>;

  // The primary will decide on days first_day ... end_day-1. What the policy points to must last
  // until the path has been run.
  void open(const Item& item, const Stock& stock, int first_day, int end_day, const Policy& policy,
            const Supplier& supplier);

  // Customers' orders on each day from first_day, up to the longest exposure past end_day.
  void book(int region, DemandClass kind, Row units);

  // A region's rows are complete up to its transit time past end_day.
  void run();

  // For a caller that decides the purchases: `step` while the path is running, and then `finish`.
  bool running() const { return day_ < end_day_; }
  void step(std::int64_t purchase);
  void finish();

  // The morning that `step` will run next.
  int day() const { return day_; }
  std::int64_t position() const { return position_; }
  std::int64_t level() const { return policy_.levels[item_->cycle_on(day_)]; }
  bool is_order_day() const { return day_ == next_order_day_; }
  std::int64_t need();  // What its level asks for, before any rounding; 0 on other days.

  // The stock on the morning of end_day, if nothing was booked from then on.
  void close(Stock& stock) const;

  Row net(int warehouse) const { return row(kNet, warehouse); }  // At the end of the day.
  Row received(int warehouse) const { return row(kReceived, warehouse); }
  Row purchased() const { return row(kDispatched, kPrimary); }
  Row sent(int region) const { return row(kDispatched, 1 + region); }
  Row due(int region, DemandClass kind) const { return row(due_ledger(kind), 1 + region); }

  // These exist if item.tracks_shelves(). Short orders count on their due day, and are part of
  // `due`. A long order counts on the day that it had to leave the primary, and never falls due.
  Row express(int region) const { return row(kExpress, 1 + region); }
  Row lost(int region, DemandClass kind) const {
    return row(kind == kShort ? kShortLost : kLongLost, 1 + region);
  }

  // Units that reached the region's customers from other shelves, and the long orders among them
  // that would have been lost, which never fall due. Then what the region gave, and what it
  // returned.
  Row cross_shipped(int region) const { return row(kCrossShipped, 1 + region); }
  Row long_rescued(int region) const { return row(kLongRescued, 1 + region); }
  Row given(int region) const { return row(kGiven, 1 + region); }
  Row returned(int region) const { return row(kReturned, 1 + region); }

  struct DayFlags {
    bool stockout = false, imbalanced = false;
  };
  std::span<const DayFlags> days() const { return days_; }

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
    kLongRescued,
    kCrossShipped,
    kGiven,
    kReturned,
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
  void run_region(int region);

  // The customers' side of a DayStep.
  friend class DayStep;
  void see_orders();
  bool see_late_orders();
  int first_unseen_day() const { return day_ + 1; }

  // In empty_shelves.cpp.
  bool ship_due(bool after_transfers);
  bool has_shipped(int region) const;
  void settle(int region, const Missed& missed);
  bool ship_short_orders(int region, bool after_transfers);
  void forget_short(int region, std::int64_t units);
  void lose_long_orders();
  void record_shelves();
  void serve_last_days();
  std::int64_t known_change(int region, int day) const;

  const Item* item_ = nullptr;
  int first_day_ = 0, end_day_ = 0, day_ = 0, cycle_ = 0, next_order_day_ = 0;
  int decided_day_ = 0;  // The last day whose transfers have left.
  Policy policy_;
  Supplier supplier_;
  std::size_t width_ = 0;
  std::vector<std::int64_t> cells_, opening_;
  // By region and day: orders that ship after the day's transfers. Empty with no dispatch lag.
  std::vector<std::int64_t> after_transfers_;
  std::vector<std::int64_t> seen_;  // The regions' positions, for `need`.
  std::vector<DayFlags> days_;
  std::int64_t position_ = 0;
  std::int64_t system_stock_ = 0;  // Today's, less what has had to leave the primary.
  DayStep step_;
};

}  // namespace pws
