#include "pws/planning/lower_bound.hpp"

#include <memory>

#include "pws/planning/cycle.hpp"

namespace pws {
namespace {

double bound_of(Item& item, Cycle& cycle) {
  check_demand(item);
  item.leftover_days = 0;  // Any charge but the true cost would move the level off F's minimum.
  for (Region& region : item.regions) region.dispatch_daily();  // Idle days only add to the cost.
  // A unit beyond this cap would save under 1e-7 of a day's holding cost.
  item.target_cap = 1 - 1e-7 * item.holding_cost / (item.backorder_cost + item.holding_cost);
  cycle.load_item(item, Accuracy::kQuick);
  double total = 0;
  std::int64_t level = 0;
  for (int index = 0; index < item.cycles(); ++index) {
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
    total += cycle.outcome(level).cost;
  }
  return total;
}

}  // namespace

void lower_bound(const Catalogue& catalogue, std::span<double> bounds, const Execution& execution) {
  parallel_for(catalogue.items, execution, [&] {
    return [&, item = Item(), cycle = std::make_shared<Cycle>()](std::int64_t index) mutable {
      item.load(catalogue, index);
      bounds[index] = bound_of(item, *cycle);
    };
  });
}

}  // namespace pws
