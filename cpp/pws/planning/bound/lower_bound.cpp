#include "pws/planning/bound/lower_bound.hpp"

#include <algorithm>
#include <memory>

#include "pws/planning/bound/stranding.hpp"

namespace pws {
namespace {

constexpr double kWorkADay = 100;  // Multiplications, for each simulated day of a region.
constexpr double kLeastWork = 3e5,
                 kMostWork = 1e9;  // The least is for an item, and the most for a cycle.

// Whether a cycle meets just what the one before it did, and so has the same bound.
bool repeats(const Item& item, int cycle) {
  if (cycle == 0 || item.catalogue->mix_varies() || !Stranding::applies(item)) return false;
  const int shift = item.cycle_days(cycle - 1), end = item.arrival_day(cycle + 1);
  if (item.arrival_day(cycle) != item.arrival_day(cycle - 1) + shift) return false;
  if (end != item.arrival_day(cycle) + shift) return false;
  for (int day = item.order_days[cycle]; day < end + item.longest_exposure; ++day) {
    if (item.mean(item.forecast_day(day)) != item.mean(item.forecast_day(day - shift)))
      return false;
  }
  return true;
}

// The least sum of F and of what stranding adds. F is convex, and least at the myopic level.
double least_cost(Cycle& cycle, Stranding& stranding, double at_level) {
  const std::int64_t level = cycle.summary().level, ceiling = cycle.item().target_ceiling;
  double least = at_level + stranding.cost_at(level);
  for (const int step : {1, -1}) {
    double cost = at_level;
    for (std::int64_t y = level + step; y >= 0 && cost < least; y += step) {
      cost = y < ceiling ? cycle.outcome(y).cost : cost;
      if (cost < least) least = std::min(least, cost + (y < ceiling ? stranding.cost_at(y) : 0));
    }
  }
  return least;
}

double bound_of(Item& item, double runs, Cycle& cycle, Stranding& stranding) {
  check_demand(item);
  item.leftover_days = 0;  // Any charge but the true cost would move the level off F's minimum.
  for (Region& region : item.regions) region.dispatch_daily();  // Idle days only add to the cost.
  // A unit beyond this cap would save under 1e-7 of a day's holding cost.
  item.target_cap = 1 - 1e-7 * item.holding_cost / (item.backorder_cost + item.holding_cost);
  cycle.load_item(item, Accuracy::kQuick);
  double work = 0, distinct_days = 0;
  for (int index = 0; runs > 0 && Stranding::applies(item) && index < item.cycles(); ++index) {
    work += runs * kWorkADay * item.covered_days(index) * static_cast<double>(item.regions.size());
    if (!repeats(item, index)) distinct_days += item.covered_days(index);
  }
  const double work_a_day = distinct_days > 0 ? std::max(work, kLeastWork) / distinct_days : 0;
  double total = 0, cost = 0;
  std::int64_t level = 0;
  for (int index = 0; index < item.cycles(); ++index) {
    if (repeats(item, index)) {
      total += cost;
      continue;
    }
    cost = 0;
    // On days when earlier orders still wait out a very long lag, F may overstate the cost.
    const int from_day =
        item.longest_lag > item.longest_wait() ? item.lag_ends(item.order_days[index]) : 0;
    if (from_day >= item.arrival_day(index + 1)) continue;
    // With no cap a lumpy item's targets are vast, but F(y) does not depend on what they are past
    // y. So any ceiling above the level gives the same minimum.
    do {
      if (index % 8 == 7 || level > 10'000) checkpoint();
      item.target_ceiling = level + level / 2 + 100;
      cycle.load(index, from_day);
      level = cycle.myopic_level();
    } while (level >= item.target_ceiling);
    cost = cycle.outcome(level).cost;
    if (work_a_day > 0) {
      stranding.load(cycle, cost, std::min(work_a_day * item.covered_days(index), kMostWork));
      cost = least_cost(cycle, stranding, cost);
    }
    total += cost;
  }
  return total;
}

}  // namespace

void lower_bound(const Catalogue& catalogue, double runs, std::span<double> bounds,
                 const Execution& execution) {
  parallel_for(catalogue.items, execution, [&] {
    return [&, item = Item(), cycle = std::make_shared<Cycle>(),
            stranding = Stranding()](std::int64_t index) mutable {
      item.load(catalogue, index);
      bounds[index] = bound_of(item, runs, *cycle, stranding);
    };
  });
}

}  // namespace pws
