#include "pws/simulation/tally.hpp"

#include <algorithm>

#include "pws/operations/fulfilment.hpp"

namespace pws {
namespace {

struct Days {
  int first, end;
};

// Unit-days.
struct StockSums {
  std::int64_t held = 0, late = 0;
};

StockSums count_primary(const Path& path, Days days) {
  StockSums sums;
  const Path::Row net = path.net(kPrimary);
  for (int day = days.first; day < days.end; ++day) {
    sums.held += std::max<std::int64_t>(net[day], 0);
    sums.late += std::max<std::int64_t>(-net[day], 0);
  }
  return sums;
}

StockSums count_region(const Region& rules, const Path& path, int region, Days days, Tally& tally) {
  const DemandClass first = rules.ships_first(), last = first == kShort ? kLong : kShort;
  const Path::Row net = path.net(1 + region);
  const Path::Row first_due = path.due(region, first), last_due = path.due(region, last);
  std::int64_t all = 0, late = 0;
  ByTurn due, missed;
  for (int day = days.first; day < days.end; ++day) {
    all += net[day];
    due = {due.first + first_due[day], due.last + last_due[day]};
    if (net[day] >= 0) continue;
    const ByTurn today = missed_today({first_due[day], last_due[day]}, -net[day]);
    missed = {missed.first + today.first, missed.last + today.last};
    late -= net[day];
  }
  tally.due[2 * region + first] += static_cast<double>(due.first);
  tally.due[2 * region + last] += static_cast<double>(due.last);
  tally.on_time[2 * region + first] += static_cast<double>(due.first - missed.first);
  tally.on_time[2 * region + last] += static_cast<double>(due.last - missed.last);
  return {all + late, late};
}

}  // namespace

void Tally::clear(const Item& item) {
  days = stockout_days = imbalanced_days = 0;
  costs = {};
  unit_days.assign(1 + item.regions.size(), 0);
  due.assign(2 * item.regions.size(), 0);
  on_time = due;
}

Costs Tally::add(const Item& item, const Path& path, int first, int end, int horizon) {
  const auto on_path = [&](int from, int to) {
    return Days{std::clamp(from, 0, horizon), std::clamp(to, 0, horizon)};
  };
  Costs added;
  const auto charge = [&](int warehouse, double holding_cost, StockSums sums) {
    const auto [held, late] = sums;
    unit_days[warehouse] += static_cast<double>(held);
    added.holding += holding_cost * static_cast<double>(held);
    added.backorder += item.backorder_cost * static_cast<double>(late);
  };

  const Days own = on_path(first, end);
  charge(kPrimary, item.holding_cost, count_primary(path, own));
  int stockouts = 0, imbalances = 0;
  for (int day = own.first; day < own.end; ++day) {
    stockouts += path.days()[day].stockout;
    imbalances += path.days()[day].imbalanced;
  }
  days += std::max(own.end - own.first, 0);
  stockout_days += stockouts;
  imbalanced_days += imbalances;

  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    const Days landings = on_path(region.landing_day(first), region.landing_day(end));
    charge(1 + r, region.holding_cost, count_region(region, path, r, landings, *this));
  }
  costs.holding += added.holding;
  costs.backorder += added.backorder;
  return added;
}

}  // namespace pws
