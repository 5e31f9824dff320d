#include "pws/simulation/tally.hpp"

#include <algorithm>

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

// A region ships what was late already, and then the class that was ordered earlier. So the units
// still late in the evening belong to the other class first.
StockSums count_region(const Region& rules, const Path& path, int region, Days days, Tally& tally) {
  const bool long_first = promise_days(rules, kLong) > promise_days(rules, kShort);
  const DemandClass first = long_first ? kLong : kShort, last = long_first ? kShort : kLong;
  const Path::Row net = path.net(1 + region);
  const Path::Row first_due = path.due(region, first), last_due = path.due(region, last);
  std::int64_t all = 0, late = 0, due[2] = {}, missed[2] = {};
  for (int day = days.first; day < days.end; ++day) {
    all += net[day], due[0] += first_due[day], due[1] += last_due[day];
    if (net[day] >= 0) continue;
    const std::int64_t last_missed = std::min(last_due[day], -net[day]);
    missed[0] += std::min(first_due[day], -net[day] - last_missed), missed[1] += last_missed;
    late -= net[day];
  }
  for (const int turn : {0, 1}) {
    const int cell = 2 * region + (turn == 0 ? first : last);
    tally.due[cell] += static_cast<double>(due[turn]);
    tally.on_time[cell] += static_cast<double>(due[turn] - missed[turn]);
  }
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
  const auto shifted = [&](int by) {
    return Days{std::clamp(first + by, 0, horizon), std::clamp(end + by, 0, horizon)};
  };
  Costs added;
  const auto charge = [&](int warehouse, double holding_cost, StockSums sums) {
    const auto [held, late] = sums;
    unit_days[warehouse] += static_cast<double>(held);
    added.holding += holding_cost * static_cast<double>(held);
    added.backorder += item.backorder_cost * static_cast<double>(late);
  };

  const Days own = shifted(0);
  charge(kPrimary, item.holding_cost, count_primary(path, own));
  int stockouts = 0, imbalances = 0;
  for (int day = own.first; day < own.end; ++day) {
    stockouts += path.days()[day].stockout, imbalances += path.days()[day].imbalanced;
  }
  days += std::max(own.end - own.first, 0), stockout_days += stockouts,
      imbalanced_days += imbalances;

  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const Region& region = item.regions[r];
    charge(1 + r, region.holding_cost,
           count_region(region, path, r, shifted(region.transit_days), *this));
  }
  costs.holding += added.holding, costs.backorder += added.backorder;
  return added;
}

}  // namespace pws
