#include "pws/operations/purchasing.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace pws {
namespace {

// Whether the least purchase is more than a cycle's average demand, and more than a single unit.
bool lots_outlast_cycles(const Item& item) {
  constexpr double kTieBreak = 1e-4;  // This keeps round forecasts off the threshold.
  const auto lot = static_cast<double>(item.purchase_quantity(1));
  return lot > 1 &&
         (lot - kTieBreak) * item.cycles() > item.mean(item.order_days[0], item.order_days.back());
}

}  // namespace

void Purchasing::open(const Item& item, const Stock& stock) {
  item_ = &item;
  lots_outlast_cycles_ = lots_outlast_cycles(item);
  net = stock.net[kPrimary];
  purchases_.clear();
  next_ = 0;
  on_order_ = 0;
  last_due_ = last_off_calendar_ = last_arrival_ = 0;
  for (const Purchase& purchase : stock.purchases) expect(purchase);
}

void Purchasing::expect(const Purchase& purchase) {
  const auto after = std::ranges::upper_bound(purchases_.begin() + next_, purchases_.end(),
                                              purchase.arrival_day, {}, &Purchase::arrival_day);
  purchases_.insert(after, purchase);
  on_order_ += purchase.units;
  last_due_ = std::max(last_due_, purchase.due_day);
  if (purchase.source == Purchase::Source::kSimulated) last_arrival_ = purchase.arrival_day;
  if (purchase.source == Purchase::Source::kReportedOffCalendar) {
    last_off_calendar_ = std::max(last_off_calendar_, purchase.due_day);
  }
}

std::int64_t Purchasing::supply_by(int day) const {
  std::int64_t units = net;
  for (const Purchase& purchase : outstanding()) {
    if (expected_day(purchase) <= day) units += purchase.units;
  }
  return units;
}

int Purchasing::next_delivery(int day) const {
  int soonest = item_->arrival_of(item_->order_after(day));
  for (const Purchase& purchase : outstanding()) {
    if (purchase.units > 0) soonest = std::min(soonest, expected_day(purchase));
  }
  return soonest;
}

std::int64_t Purchasing::need(int cycle, std::int64_t level, std::int64_t position) const {
  if (item_->loses_sales()) {
    level = arrival_stock_.level(*item_, cycle, level, position, outstanding());
  }
  if (last_due_ > item_->arrival_day(cycle)) position -= too_late(cycle);
  return level - position;
}

// Stock due after the cycle's own delivery can serve only the cycle's demand from then on. The
// rest of it must not hold back today's purchase.
std::int64_t Purchasing::too_late(int cycle) const {
  const Item& item = *item_;
  const int first = item.arrival_day(cycle);
  const int end = cycle < item.cycles() ? item.arrival_day(cycle + 1) : first;
  double demand = 0, most = 0;
  for (int day = end; day > first; --day) {
    if (day < end) demand += item.mean(day);
    std::int64_t due_from_here = 0;
    for (const Purchase& purchase : outstanding()) {
      if (purchase.due_day >= day) due_from_here += purchase.units;
    }
    most = std::max(most, static_cast<double>(due_from_here) - demand);
  }
  return std::llround(most);
}

// The sooner of the next promise and the arrival of the next order to be placed.
int Purchasing::delivery_day(int day) const {
  const auto next_order = std::ranges::upper_bound(item_->order_days, day);
  int soonest =
      next_order == item_->order_days.end() ? last_off_calendar_ : item_->arrival_of(*next_order);
  for (const Purchase& purchase : outstanding()) {
    if (purchase.due_day > day) soonest = std::min(soonest, purchase.due_day);
  }
  return soonest;
}

// Purchases that are overdue are expected tomorrow.
Supply Purchasing::supply_in_lots(int day) const {
  Supply supply{std::max<std::int64_t>(net, 0), on_order_};
  for (const Purchase& purchase : outstanding()) {
    if (purchase.units == 0) continue;
    const int due = std::max(purchase.due_day, day + 1);
    if (supply.delivery_day < 0 || due < supply.delivery_day) {
      supply.following_day = std::exchange(supply.delivery_day, due);
      supply.delivery_units = purchase.units;
    } else if (due == supply.delivery_day) {
      supply.delivery_units += purchase.units;
    } else if (supply.following_day < 0 || due < supply.following_day) {
      supply.following_day = due;
    }
  }
  return supply;
}

}  // namespace pws
