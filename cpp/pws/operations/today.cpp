#include "pws/operations/today.hpp"

#include <algorithm>
#include <functional>
#include <list>
#include <memory>
#include <mutex>
#include <string>
#include <tuple>

namespace pws {
namespace {

struct Decider {
  // Reads the item's stock, opens its day, and finds what its level asks for.
  Request request(const Today& today, const Moves& moves) {
    const int day = today.day;
    today.stock.read(item, day, stock);
    const std::int64_t level = today.levels[item.index];
    position = stock.system_position() + today.placed(item.index);
    const std::int64_t owed_later = read_bookings(today);

    const bool catching_up = today.catching_up[item.index];
    unplanned = item.is_unplanned_order_day(day) || (catching_up && day >= item.order_days.back());
    if (catching_up && !unplanned) {
      item.order_days.insert(std::ranges::upper_bound(item.order_days, day), day);
    }
    const int cycle = item.cycle_on(day);
    Request wants{&item, level, position + owed_later, day == item.order_days[cycle]};
    allocator.load(item, today.allocation, day, day + 1);
    step.open(item, stock, day, {&allocator});
    step.booked = booked_by_region;
    std::int64_t too_late = 0, unusable = 0;
    if (wants.due) {
      step.purchasing.open(item, unbooked_stock(cycle));
      too_late = step.purchasing.too_late(cycle);
      wants.position =
          level - step.need(cycle, level, wants.position, step.positions, today.counts_all);
      unusable = step.unusable;
      step.purchasing.open(item, stock);
    }
    moves.owed_later[item.index] = owed_later;
    moves.too_late[item.index] = too_late;
    moves.unusable[item.index] = unusable;
    moves.lowered[item.index] = wants.position - (position + owed_later - too_late - unusable);
    return wants;
  }

  // Decides the purchases of a group's items, ahead of all else that is decided for them.
  void order(const Catalogue& catalogue, std::int64_t group, const Today& today,
             const Moves& moves) {
    const auto items = today.terms.items_of(group);
    if (members.size() < items.size()) members.resize(items.size());
    requests.clear();
    for (const std::int64_t index : items) {
      load(catalogue, index, today.day);
      Request wants = request(today, moves);
      if (!wants.due && !may_fill(item, today.day)) continue;
      wants.item = &(members[requests.size()] = item);
      requests.push_back(wants);
    }
    const auto lines = buyer.decide(today.terms, group, today.day, requests);
    for (std::size_t k = 0; k < lines.size(); ++k) moves.lines[requests[k].item->index] = lines[k];
  }

  void decide(const Today& today, const Moves& moves) {
    const Request wants = request(today, moves);
    const int day = today.day;
    const bool alone = today.terms.group_of(item.index) == BuyingTerms::kNoGroup;
    const std::int64_t purchase = alone ? wants.asked() : moves.lines[item.index].units;
    moves.purchases[item.index] = purchase;
    if (alone && !moves.lines.empty()) moves.lines[item.index] = {purchase, purchase, purchase};

    today_ = &today;
    express_ = moves.express.subspan(item.index * item.regions.size(), item.regions.size());
    step.known_change = [this](int region, int when) { return known_change(region, when); };
    for (int r = 0; r < step.regions(); ++r) step.shelves[r] += known_change(r, day);
    // A held purchase is not sent, and one that may yet be late cannot be shipped on today.
    const int arrival = std::max(item.arrival_of(day), item.lead_time_varies() ? day + 1 : day);
    step.run(day, today.held[item.index] ? 0 : purchase, arrival, *this);
    const std::size_t row = item.index * item.regions.size();
    std::ranges::copy(step.transfers, &moves.transfers[row]);
    std::ranges::copy(step.returns, &moves.returns[row]);
    for (const auto& [from, to, units] : step.cross_shipping.shipments) {
      cross_shipments.push_back({item.index, from, to, units});
    }
    alerts.find({stock, step, reserved, first_unseen_day(), wants.level, position});
    if (unplanned) alerts.found.push_back({item.index, Alert::kUnplanned, kPrimary, day});
  }

  // The customers' side of the DayStep. The stock already has all the orders that are known.
  void see_orders() {}
  bool see_late_orders() { return false; }
  int first_unseen_day() const { return today_->day + !today_->placed_today.empty(); }
  bool has_shipped(int r) const { return transferred_ || item.regions[r].transit_days() > 0; }

  // A co-located region ships after the transfers, since its own arrives at once.
  bool ship_due(bool after_transfers) {
    transferred_ = after_transfers;
    const int day = today_->day;
    for (int r = 0; item.pools() && r < step.regions(); ++r) {
      if (after_transfers != (item.regions[r].transit_days() == 0)) continue;
      if (after_transfers) step.shelves[r] += step.transfers[r];
      if (after_transfers && item.regions[r].cross_ship_cost < kNotOffered) take_primary_debts(r);
      std::int64_t unfilled = std::max<std::int64_t>(-step.shelves[r], 0);
      if (item.loses_sales()) {
        // An older order has not been lost by waiting, so it waits on for a unit on its way.
        const std::int64_t due = due_on(r, day) + today_->placed(item.index);
        unfilled = std::min(unfilled, std::max(due, -step.positions[r]));
      }
      step.positions[r] += step.miss(r, day, day, unfilled);
    }
    return item.pools();
  }

  // A stock table may list the co-located region's late orders under the primary.
  void take_primary_debts(int r) {
    std::int64_t owed = -step.purchasing.net;
    for (const Booking& booking : reserved) owed -= booking.units;
    if (owed <= 0) return;
    step.purchasing.net += owed;
    step.shelves[r] -= owed;
    step.positions[r] -= owed;
  }

  // Orders that are on the books stay there until they are served.
  void settle(int r, const Missed& missed) {
    express_[r] = missed.express;
    step.shelves[r] -= missed.unserved();
    step.positions[r] -= missed.unserved();
  }

  std::int64_t known_change(int region, int day) const {
    std::int64_t units = 0;
    for (const Transfer& transfer : stock.transfers) {
      if (transfer.region == region && transfer.arrival_day == day) units += transfer.units;
    }
    return units - due_on(region, day);
  }

  std::int64_t due_on(int region, int day) const {
    std::int64_t units = 0;
    for (const CustomerOrder& order : stock.orders) {
      if (order.region == region && order.due_day == day) units += order.units;
    }
    return units;
  }

  // Classifies the orders that customers placed ahead of need. Returns the units for which the next
  // order day's purchase will be in time. Those neither add to today's nor hold the primary's
  // stock.
  std::int64_t read_bookings(const Today& today) {
    booked.clear();
    reserved.clear();
    booked_by_region.assign(item.regions.size(), 0);
    const int resupplied =
        item.latest_arrival(item.order_after(std::max(today.day, item.order_days[0] - 1)));
    std::int64_t later = 0;
    // Clang 14 cannot compile the subrange that equal_range returns.
    const auto& owed = today.stock.dated_owed;
    auto next = std::ranges::lower_bound(owed, item.index, {}, &StockReport::Lot::item);
    for (; next != owed.end() && next->item == item.index; ++next) {
      const StockReport::Lot& lot = *next;
      const Region* region = lot.warehouse == kPrimary ? nullptr : &item.regions[lot.warehouse - 1];
      const int due = static_cast<int>(lot.day);
      const Booking booking{lot.units, region ? region->leave_by(due, kLong) : due};
      // The level already allows for the wait of an ordinary long order.
      if (booking.leave_day <= (region ? region->leave_day(today.day, kLong) : today.day)) continue;
      if (region) booked_by_region[lot.warehouse - 1] += booking.units;
      if (booking.leave_day >= resupplied) {
        later += booking.units;
        if (!region) stock.net[kPrimary] += booking.units;
      } else {
        booked.push_back(booking);
        if (!region) reserved.push_back(booking);
      }
    }
    return later;
  }

  // The stock without the part of each delivery that a booked order will take. However late in the
  // cycle that part comes, it is in time.
  const Stock& unbooked_stock(int cycle) {
    if (booked.empty()) return stock;
    unbooked = stock;
    std::ranges::sort(unbooked.purchases, std::greater(), &Purchase::due_day);
    for (auto [units, leave_day] : booked) {
      for (Purchase& purchase : unbooked.purchases) {
        if (purchase.due_day <= item.arrival_day(cycle) || purchase.due_day > leave_day) continue;
        const std::int64_t taken = std::min(units, purchase.units);
        purchase.units -= taken;
        units -= taken;
      }
    }
    return unbooked;
  }

  void load(const Catalogue& catalogue, std::int64_t index, int day) {
    item.load(catalogue, index);
    check_demand(item);
    if (day < item.target_days()) return;
    throw ItemError(index, "needs " + std::to_string(item.longest_exposure) +
                               " days of forecast after this day to set its regional targets: "
                               "extend the forecast.");
  }

  Item item;
  Stock stock, unbooked;
  std::int64_t position = 0;
  bool unplanned = false;
  std::vector<Booking> booked, reserved;
  std::vector<std::int64_t> booked_by_region;
  const Today* today_ = nullptr;
  std::span<std::int64_t> express_;
  bool transferred_ = false;
  DayStep step;
  Allocator allocator;
  Alerts alerts;
  std::vector<ItemCrossShipment> cross_shipments;

  Buyer buyer;
  std::vector<Item> members;
  std::vector<Request> requests;
};

}  // namespace

OrderDays order_days_around(const Item& item, int day) {
  const auto listed = item.catalogue->calendar(item.index);
  const auto orders_on = [&](int when) {
    // A forecast that rolls forward leaves the last order day behind its first day. An item whose
    // first order is more than a cycle away, or whose calendar is listed, had no such day.
    if (when < item.order_days[0]) {
      return when < 0 && listed.empty() && item.order_days[0] < item.cycle_days(0) &&
             item.is_order_day(when);
    }
    return item.is_order_day(when) || item.is_unplanned_order_day(when);
  };
  OrderDays found{.today = orders_on(day), .planned = day < item.order_days.back()};
  for (int when = day - 1; found.before == OrderDays::kNone && when >= -item.cycle_days(0);
       --when) {
    if (orders_on(when)) found.before = when;
  }
  if (const auto next = std::ranges::upper_bound(item.order_days, day);
      next != item.order_days.end()) {
    found.after = *next;
  } else if (listed.empty()) {
    found.after = item.order_after(day);
  } else if (day < listed.back()) {
    found.after = static_cast<int>(*std::ranges::upper_bound(listed, day));
  }
  return found;
}

Lists decide(const Catalogue& catalogue, const Today& today, const Execution& execution,
             const Moves& moves) {
  if (today.terms.groups() > 0) {
    Execution unreported = execution;
    if (execution.poll) unreported.poll = [&](std::int64_t) { execution.poll(0); };
    parallel_for(today.terms.groups(), unreported, [&]() -> Task {
      return [&, decider = std::make_shared<Decider>()](std::int64_t group) {
        decider->order(catalogue, group, today, moves);
      };
    });
  }
  std::list<Decider> deciders;
  std::mutex mutex;
  parallel_for(catalogue.items, execution, [&]() -> Task {
    const std::lock_guard lock(mutex);
    return [&, decider = &deciders.emplace_back()](std::int64_t index) {
      decider->load(catalogue, index, today.day);
      decider->decide(today, moves);
    };
  });
  Lists all;
  for (const Decider& decider : deciders) {
    std::ranges::copy(decider.alerts.found, std::back_inserter(all.alerts));
    std::ranges::copy(decider.cross_shipments, std::back_inserter(all.cross_shipments));
  }
  std::ranges::stable_sort(all.alerts, {}, &Alert::item);
  std::ranges::stable_sort(all.cross_shipments, {}, &ItemCrossShipment::item);
  return all;
}

}  // namespace pws
