#include "pws/simulation/tally.hpp"

#include <algorithm>
#include <numeric>

namespace pws {
namespace {

struct DayRange {
  int first, end;
};

// Unit-days.
struct StockSums {
  std::int64_t held = 0, late = 0;
};

StockSums count_primary(const Path& path, DayRange days) {
  StockSums sums;
  const Path::Row net = path.net(kPrimary);
  for (int day = days.first; day < days.end; ++day) {
    sums.held += std::max<std::int64_t>(net[day], 0);
    sums.late += std::max<std::int64_t>(-net[day], 0);
  }
  return sums;
}

double sum(Path::Row units, DayRange days) {
  const auto first = units.begin() + days.first;
  return static_cast<double>(
      std::accumulate(first, first + std::max(days.end - days.first, 0), std::int64_t{0}));
}

StockSums count_region(const Item& item, const Path& path, int region, DayRange days,
                       Tally& tally) {
  const Region& rules = item.regions[region];
  const DemandClass first = rules.ships_first(), last = first == kShort ? kLong : kShort;
  const Path::Row net = path.net(1 + region);
  const Path::Row first_due = path.due(region, first), last_due = path.due(region, last);
  std::int64_t all = 0, late = 0;
  ByTurn due, missed;
  for (int day = days.first; day < days.end; ++day) {
    all += net[day];
    due = {due.first + first_due[day], due.last + last_due[day]};
    if (net[day] >= 0) continue;
    ByTurn queue{first_due[day], last_due[day]};
    if (!item.only_waits()) {
      std::int64_t& rushed = first == kShort ? queue.first : queue.last;
      rushed = item.loses_sales() ? 0 : rushed - path.express(region)[day];
    }
    const ByTurn today = missed_today(queue, -net[day]);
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
  days = stockout_days = imbalanced_days = lost = express = cross_shipped = returned = 0;
  no_orders = order_cost = discount = 0;
  costs = {};
  unit_days.assign(1 + item.regions.size(), 0);
  due.assign(2 * item.regions.size(), 0);
  on_time = due;
}

Costs Tally::add(const Item& item, const Path& path, int first, int end, int horizon) {
  const auto on_path = [&](int from, int to) {
    return DayRange{std::clamp(from, 0, horizon), std::clamp(to, 0, horizon)};
  };
  Costs added;
  const auto charge = [&](int warehouse, double holding_cost, StockSums sums) {
    const auto [held, late] = sums;
    unit_days[warehouse] += static_cast<double>(held);
    added.holding += holding_cost * static_cast<double>(held);
    added.backorder += item.late_cost() * static_cast<double>(late);
  };

  const DayRange own = on_path(first, end);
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
    const DayRange landings = on_path(region.landing_day(first), region.landing_day(end));
    charge(1 + r, region.holding_cost, count_region(item, path, r, landings, *this));
    if (!item.tracks_shelves()) continue;
    // A move that is not offered has an infinite price.
    const auto count = [](double units, double price, double& all_units, double& cost) {
      all_units += units;
      if (units > 0) cost += price * units;
    };
    count(sum(path.express(r), landings), region.express_cost, express, added.express);
    count(sum(path.cross_shipped(r), landings), region.cross_ship_cost, cross_shipped,
          added.cross_shipping);
    count(sum(path.returned(r), own), region.return_cost, returned, added.returns);
    const double rescued = sum(path.long_rescued(r), own);
    const double short_lost = sum(path.lost(r, kShort), landings);
    const double long_lost = sum(path.lost(r, kLong), own);
    on_time[2 * r + kShort] -= short_lost;
    due[2 * r + kLong] += long_lost + rescued;
    on_time[2 * r + kLong] += rescued;
    count(short_lost + long_lost, item.lost_sale_cost, lost, added.lost_sales);
  }
  costs.holding += added.holding;
  costs.backorder += added.backorder;
  costs.lost_sales += added.lost_sales;
  costs.express += added.express;
  costs.cross_shipping += added.cross_shipping;
  costs.returns += added.returns;
  return added;
}

}  // namespace pws
