#include "pws/exact/optimum.hpp"

#include <algorithm>

#include "pws/demand/distribution.hpp"
#include "pws/exact/values.hpp"

namespace pws {
namespace {

// The probabilities of 0 ... most, with the little that is beyond them counted as the last.
std::vector<double> chances(const Distribution& demand, std::int64_t most) {
  std::vector<double> table(std::min(demand.quantile(1 - 1e-11), most) + 1);
  demand.tabulate(0, table);
  table.back() += demand.tail(std::ssize(table) - 1);
  return table;
}

// G at the positions 0 ... fullest.
std::vector<double> regional_costs(const Item& item, int day, int r, std::int64_t fullest) {
  const Region& region = item.regions[r];
  std::vector<Term> terms;
  for (int n = 0; n < region.exposure_days(); ++n) terms.push_back(item.exposed_demand(day, r, n));
  const Distribution exposed(terms);
  std::vector<double> costs;
  for (std::int64_t z = 0; z <= fullest; ++z) {
    costs.push_back((region.holding_cost - item.holding_cost) * static_cast<double>(z) -
                    region.holding_cost * exposed.mean() +
                    (item.backorder_cost + region.holding_cost) * exposed.loss(z));
  }
  return costs;
}

}  // namespace

double exact_optimum(const Item& item, const StateRanges& ranges, std::int64_t opening_level) {
  const int regions = static_cast<int>(item.regions.size());
  const int first_cycle = item.cycle_days(0);
  const auto is_order_day = [&](int day) {
    return day < item.order_days.back() && item.is_order_day(day);
  };

  CostToGo values(ranges);
  std::vector<std::vector<double>> costs(regions);
  for (int day = item.arrival_day(item.cycles()) - 1; day >= item.order_days[0]; --day) {
    if (day >= item.arrival_day(0)) {
      for (int r = 0; r < regions; ++r) costs[r] = regional_costs(item, day, r, ranges.fullest[r]);
      values.charge(item.holding_cost, item.backorder_cost + item.holding_cost, costs);
    }
    values.allocate();
    for (int r = 0; r < regions; ++r) {
      const Term terms[] = {item.demand(day, r, kShort), item.demand(day, r, kLong)};
      values.draw(r, chances(Distribution(terms), ranges.highest - ranges.lowest));
    }
    // With a lead time, a day's purchase and its delivery can go in either order. This way round
    // needs one axis less.
    const bool arrives_at_once = item.arrival_of(day) == day;
    if (!arrives_at_once && is_order_day(day)) values.buy();
    if (is_order_day(item.order_day_for(day))) values.receive();
    if (arrives_at_once && is_order_day(day)) values.buy();
  }
  const Term daily = ranges.daily;
  const Distribution cycle_demand(Term{daily.mean * first_cycle, daily.vmr});
  return values.opening(opening_level, chances(cycle_demand, ranges.largest_purchase));
}

}  // namespace pws
