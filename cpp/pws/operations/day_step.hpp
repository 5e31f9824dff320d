// The events of one item's day, in their order. `today`, the simulator and the backtest's replay
// all run this step, and differ only in where their customers' orders come from.
#pragma once

#include "pws/allocation/allocator.hpp"
#include "pws/model/shortage.hpp"
#include "pws/operations/purchasing.hpp"

namespace pws {

// How the primary's stock is shared: by an allocator, or else up to targets by day and region.
struct Sharing {
  Allocator* allocator = nullptr;
  std::span<const std::int64_t> targets = {};
};

class DayStep {
 public:
  void open(const Item& item, const Stock& stock, int day, Sharing sharing) {
    item_ = &item;
    sharing_ = sharing;
    purchasing.open(item, stock);
    for (auto* column : {&positions, &transfers, &express_wanted, &express_sent}) {
      column->assign(item.regions.size(), 0);
    }
    stock.regional_positions(item, day, positions);
  }

  // Places a purchase, which may be of nothing, and runs the rest of the day. `Customers` has:
  //   see_orders()             takes the orders that the transfers know of off `positions`;
  //   see_late_orders()        does so for those placed after the transfers, and says if it did;
  //   ship_due(after)          serves the regions that ship before, or after, the transfers, sets
  //                            `express_wanted`, and says if there is any;
  //   settle_express()         accounts for what was wanted and is not in `express_sent`.
  template <class Customers>
  void run(int day, std::int64_t purchase, int arrival_day, Customers& customers) {
    if (purchase > 0) purchasing.place(purchase, day, arrival_day);
    received = purchasing.receive(day);
    customers.see_orders();
    if (!item_->only_waits()) serve(day, customers, false);
    transfer(day);
    if (customers.see_late_orders()) ship_colocated(day);
    if (!item_->only_waits()) serve(day, customers, true);
  }

  bool imbalanced(int day) const {
    return sharing_.allocator && sharing_.allocator->imbalanced(day, positions);
  }

  Purchasing purchasing;
  std::int64_t received = 0;
  std::vector<std::int64_t> positions, transfers, express_wanted, express_sent;  // By region.

 private:
  std::int64_t on_hand() const { return std::max<std::int64_t>(purchasing.net, 0); }

  // Express shares out what the primary does not owe to the regions. The positions must not count
  // the wanted units as owed.
  template <class Customers>
  void serve(int day, Customers& customers, bool after_transfers) {
    if (!customers.ship_due(after_transfers)) return;
    std::int64_t free = on_hand();
    for (const std::int64_t position : positions) free += std::min<std::int64_t>(position, 0);
    std::ranges::fill(express_sent, 0);
    const auto wanted = [&](int r) { return express_wanted[r]; };
    if (free > 0) purchasing.net -= free - fair_.raise(day, free, express_sent, wanted);
    customers.settle_express();
  }

  void transfer(int day) {
    if (sharing_.allocator) {
      sharing_.allocator->allocate(day, purchasing.supply(day), positions, transfers);
    } else {
      share_up_to_targets(day);
    }
    std::int64_t sent = 0;
    for (std::size_t r = 0; r < positions.size(); ++r) {
      positions[r] += transfers[r];
      sent += transfers[r];
    }
    purchasing.net -= sent;
  }

  // The units owed go first, and then the gaps to the targets, to the nearest whole pack. Nothing
  // goes to a region for which no transfer leaves today.
  void share_up_to_targets(int day) {
    const auto targets = sharing_.targets.subspan(day * positions.size(), positions.size());
    const std::int64_t pack = item_->transfer_pack;
    const auto position = [&](int r) {
      return item_->regions[r].dispatches(day) ? positions[r] : targets[r];
    };
    std::ranges::fill(transfers, 0);
    const auto owed = [&](int r) { return -position(r); };
    const std::int64_t left = fair_.raise(day, on_hand(), transfers, owed);
    scratch_.assign(positions.size(), 0);
    fair_.raise(day, left / pack, scratch_,
                [&](int r) { return (targets[r] - position(r) - transfers[r] + pack / 2) / pack; });
    for (std::size_t r = 0; r < positions.size(); ++r) transfers[r] += scratch_[r] * pack;
  }

  // Under a dispatch lag, co-located regions ship the day's orders from what the transfers left.
  void ship_colocated(int day) {
    scratch_ = positions;
    const auto goal = [&](int r) {
      return item_->regions[r].transit_days() == 0 ? 0 : scratch_[r];
    };
    const std::int64_t stock = on_hand();
    purchasing.net -= stock - fair_.raise(day, stock, positions, goal);
    for (std::size_t r = 0; r < positions.size(); ++r) transfers[r] += positions[r] - scratch_[r];
  }

  const Item* item_ = nullptr;
  Sharing sharing_;
  FairShare fair_;
  std::vector<std::int64_t> scratch_;
};

// The part of a region's `unfilled` units for which express is cheaper than losing them, or than
// their wait for a transfer that leaves on `leave_day` or the next dispatch day. `net` is the
// region's stock on hand less late, and `change(day)` is what is known to be added on a later day.
template <class Change>
std::int64_t worth_express(const Item& item, int r, int day, int leave_day, std::int64_t unfilled,
                           std::int64_t net, Change change) {
  const Region& region = item.regions[r];
  if (item.loses_sales()) return ships_express(item, region) ? unfilled : 0;
  while (!region.dispatches(leave_day)) ++leave_day;
  for (int waited = 1; day + waited <= region.landing_day(leave_day); ++waited) {
    unfilled = std::clamp<std::int64_t>(-net, 0, unfilled);
    if (region.express_cost < item.backorder_cost * waited) return unfilled;
    net += change(day + waited);
  }
  return 0;
}

}  // namespace pws
