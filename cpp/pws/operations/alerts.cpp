#include "pws/operations/alerts.hpp"

#include <algorithm>

#include "pws/demand/distribution.hpp"

namespace pws {
namespace {

// The first day that an order placed from today on can reach.
int end_of_watch(const Situation& now) {
  const Item& item = now.item;
  const auto order = std::ranges::lower_bound(item.order_days, now.day);
  return order == item.order_days.end() ? item.days : std::min(item.arrival_of(*order), item.days);
}

// The system's stock less the known orders that must have left the primary by `day`.
std::int64_t unreserved_on(const Situation& now, int day) {
  std::int64_t units = now.step.purchasing.net;
  for (const std::int64_t position : now.step.positions) units += position;
  for (const Purchase& purchase : now.step.purchasing.outstanding()) {
    if (purchase.arrival_day <= day) units += purchase.units;
  }
  for (const CustomerOrder& order : now.stock.orders) {
    const int leaves = order.leave_day(now.item);
    if (now.day < leaves && leaves <= day) units -= order.units;
  }
  for (const Booking& booking : now.reserved) {
    if (booking.leave_day > day) units += booking.units;
  }
  return units;
}

// Unless the mean passes the stock, a shortage is not likely. Most items stop here.
bool may_run_out(const Situation& now, int end) {
  double mean = 0;
  for (int day = now.day; day < end; ++day) {
    if (day >= now.first_unseen_day) mean += now.item.catalogue->mean(now.item.index, day);
    if (mean > static_cast<double>(unreserved_on(now, day))) return true;
  }
  return false;
}

void find_run_out(const Situation& now, std::vector<Alert>& found) {
  const Item& item = now.item;
  const int end = end_of_watch(now);
  if (!may_run_out(now, end)) return;
  Alert alert{item.index, Alert::kRunOut, kPrimary, end};
  TermSum leaving;
  for (int day = now.day; day < end; ++day) {
    for (int r = 0; r < std::ssize(item.regions); ++r) {
      for (const DemandClass kind : kClasses) {
        const int placed = item.regions[r].placed_day(day, kind);
        if (placed >= now.first_unseen_day) leaving.add(item.demand(placed, r, kind));
      }
    }
    // Days on which a shortage is not likely are left out of the cost too.
    const std::int64_t units = unreserved_on(now, day);
    if (leaving.mean <= static_cast<double>(units)) continue;
    const Distribution demand(leaving.term());
    if (units >= 0 && day < alert.day && demand.tail(units) < kLikelyShortage) continue;
    const double late = units < 0 ? leaving.mean - static_cast<double>(units) : demand.loss(units);
    alert.day = std::min(alert.day, day);
    alert.units = std::max(alert.units, late);
    alert.cost += (1 - item.lost_share) * item.late_cost() * late;
  }
  if (item.loses_sales()) alert.cost += item.lost_share * item.lost_sale_cost * alert.units;
  if (alert.day < end) found.push_back(alert);
}

// Unit-days for which `units` wait for demand, up to the end of the forecast.
template <class Mean>
double days_held(const Situation& now, double units, Mean mean) {
  double held = 0;
  for (int day = now.day; day < now.item.days && (units -= mean(day)) > 0; ++day) held += units;
  return held;
}

// Stranded is what a region holds above its target and will not sell within a cycle.
void find_stranded(const Situation& now, int r, std::vector<Alert>& found) {
  const Item& item = now.item;
  std::int64_t above =
      now.step.positions[r] - now.step.transfers[r] - now.tables(now.day, r).target();
  if (above < item.transfer_pack) return;
  for (const CustomerOrder& order : now.stock.orders) {
    if (order.region == r && order.leave_day(item) > now.day) above -= order.units;
  }
  const auto mean = [&](int day) {
    return item.demand(day, r, kShort).mean + item.demand(day, r, kLong).mean;
  };
  const int cycle_days = item.cycle_days(now.cycle);
  const auto units = static_cast<double>(above);
  double unsold = units;
  for (int day = now.day; day < std::min(now.day + cycle_days, item.days); ++day)
    unsold -= mean(day);
  if (unsold < static_cast<double>(item.transfer_pack)) return;
  const double cost = item.regions[r].holding_cost * days_held(now, units, mean);
  found.push_back({item.index, Alert::kStranded, 1 + r, now.day, units, cost});
}

void find_excess(const Situation& now, std::vector<Alert>& found) {
  const Item& item = now.item;
  const std::int64_t level = std::max<std::int64_t>(now.level, 0);
  if (now.position < kExcessFactor * level + item.purchase_quantity(1)) return;
  const auto units = static_cast<double>(now.position - level);
  const auto mean = [&](int day) { return item.mean(day); };
  const double cost = item.holding_cost * days_held(now, units, mean);
  found.push_back({item.index, Alert::kExcess, kPrimary, now.day, units, cost});
}

}  // namespace

void find_alerts(const Situation& now, std::vector<Alert>& found) {
  find_run_out(now, found);
  for (int r = 0; r < std::ssize(now.step.positions); ++r) find_stranded(now, r, found);
  find_excess(now, found);
}

}  // namespace pws
