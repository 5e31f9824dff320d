// The events of one item's day, in their order. `today`, the simulator and the backtest's replay
// all run this step, and differ only in where their customers' orders come from.
#pragma once

#include "pws/operations/cross_shipping.hpp"

namespace pws {

// The orders due today that a region's shelf could not fill, and that will not simply wait. They
// count in neither its shelf nor its position until they are settled.
struct Missed {
  std::int64_t units = 0;
  std::int64_t express_wanted = 0, express = 0, cross_shipped = 0;  // Parts of `units`.

  std::int64_t unserved() const { return units - express - cross_shipped; }
};

class DayStep : public Warehouses {
 public:
  void open(const Item& source, const Stock& stock, int first_day, Sharing rule);

  // What the level asks for on a cycle's order day, before any rounding. `position` is the system's
  // and `seen` has the regions' as today's transfers will see them. Unless `counts_all`, regional
  // stock that cannot be used is left out of the position, and `unusable` says how much that is.
  std::int64_t need(int cycle, std::int64_t level, std::int64_t position,
                    std::span<const std::int64_t> seen, bool counts_all);

  // Places a purchase, which may be of nothing, and runs the rest of the day. `Customers` has:
  //   see_orders()        takes the orders that the transfers know of off `positions`;
  //   see_late_orders()   does so for those placed after the transfers, and says if it did;
  //   ship_due(after)     serves the regions that ship before, or after, the transfers. It calls
  //                       `miss` for them, and says whether any is short;
  //   has_shipped(r)      says whether that region has done so today;
  //   settle(r, missed)   accounts for what became of the orders that the region missed;
  //   first_unseen_day()  is the first day whose orders are still to come.
  template <class Customers>
  void run(int today, std::int64_t purchase, int arrival_day, Customers& customers) {
    day = today;
    if (purchase > 0) purchasing.place(purchase, day, arrival_day);
    received = purchasing.receive(day);
    customers.see_orders();
    cross_shipping.shipments.clear();
    if (item->tracks_shelves() && customers.ship_due(false)) serve(day, day, customers);
    if (item->has_returns) send_returns(purchase);
    transfer();
    if (customers.see_late_orders()) ship_colocated();
    if (item->tracks_shelves() && customers.ship_due(true)) serve(day, day + 1, customers);
  }

  // Records the `unfilled` units due on `due_day` that will be lost or are cheaper to send express,
  // and returns how many those are. The region's next transfer can leave on `leave_day`.
  std::int64_t miss(int region, int due_day, int leave_day, std::int64_t unfilled);

  // Serves what the regions missed on `due_day` by the cheaper of express and cross-shipping, and
  // then cross-ships late orders. The next transfers leave on `leave_day`.
  template <class Customers>
  void serve(int due_day, int leave_day, Customers& customers) {
    if (item->has_cross_shipping) {
      cross_shipping.open(*this, due_day, customers.first_unseen_day(), leave_day);
    }
    serve_missed();
    for (int r = 0; r < regions(); ++r) {
      if (missed_[r].units > 0) customers.settle(r, std::exchange(missed_[r], {}));
    }
    for (int r = 0; item->has_cross_shipping && r < regions(); ++r) {
      if (shelves[r] < 0 && customers.has_shipped(r)) cross_shipping.relieve(r);
    }
  }

  bool imbalanced() const {
    return sharing.allocator && sharing.allocator->imbalanced(day, positions);
  }

  std::int64_t received = 0, unusable = 0;
  std::vector<std::int64_t> transfers, returns;  // By region.
  CrossShipping cross_shipping;

 private:
  std::int64_t on_hand() const { return std::max<std::int64_t>(purchasing.net, 0); }

  void serve_missed();
  void send_returns(std::int64_t purchase);
  void transfer();
  void share_up_to_targets();
  void ship_colocated();

  std::vector<Missed> missed_;
  Surplus surplus_;
  // From `need` to the day's returns: by region, the units that pay to return in place of a
  // purchase, and what the level lacks without any of them.
  std::vector<std::int64_t> replacing_;
  std::int64_t lacking_ = 0;
  FairShare fair_;
  std::vector<std::int64_t> scratch_;
};

}  // namespace pws
