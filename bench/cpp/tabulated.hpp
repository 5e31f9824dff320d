// The paper's way: tabulate V_t (equations 19 and 20) over every stock, day by day, then search F.
// It serves items with one ratio, no windows and no grace, as the paper's are.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "pws/demand/distribution.hpp"
#include "pws/planning/planner.hpp"

namespace pws::bench {

// Probabilities from zero to where the rest is under 1e-10.
inline std::vector<double> table_of(Term term) {
  const Distribution demand(term);
  std::vector<double> table(demand.quantile(1 - 1e-10) + 1);
  demand.tabulate(0, table);
  return table;
}

// H_t(0), and then each further unit's cost, up to all the targets.
inline std::vector<double> day_steps(const Item& item, int day) {
  const double b = item.backorder_cost;
  std::vector<double> steps{0};
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    Term exposed{0, item.vmr(day, r, kShort)};
    for (int n = 0; n < item.regions[r].exposure_days(); ++n) {
      exposed.mean += item.exposed_demand(day, r, n).mean;
    }
    steps[0] += b * exposed.mean;
    double cumulative = 0;
    for (const double probability : table_of(exposed)) {
      cumulative += probability;
      if (cumulative >= item.target_share(item.regions[r])) break;
      steps.push_back(-b + (b + item.regions[r].holding_cost) * cumulative);
    }
  }
  std::sort(steps.begin() + 1, steps.end());
  return steps;
}

inline CyclePlan solve_by_tables(const Item& item, int cycle) {
  const auto demand = [&](int first, int end) {
    return Term{item.mean(first, end), item.vmr(first, 0, kShort)};
  };
  const int order = item.order_days[cycle];
  const int first = item.arrival_day(cycle), end = item.arrival_day(cycle + 1);
  const auto top =
      Distribution(demand(order, end)).quantile(0.9999) + std::ssize(day_steps(item, end - 1));

  // Below zero, V is a straight line, so the table starts there.
  std::vector<double> value(top + 1), next(top + 1);
  double fall = 0;
  const auto expect = [&](Term term) {
    const std::vector<double> table = table_of(term);
    std::fill(next.begin(), next.end(), 0);
    for (std::ptrdiff_t d = 0; d < std::ssize(table); ++d) {
      const std::ptrdiff_t edge = std::min<std::ptrdiff_t>(d, top + 1);
      for (std::ptrdiff_t x = 0; x < edge; ++x) next[x] += table[d] * (value[0] + fall * (d - x));
      for (std::ptrdiff_t x = edge; x <= top; ++x) next[x] += table[d] * value[x - d];
    }
    value.swap(next);
  };
  for (int day = end - 1; day >= first; --day) {
    const std::vector<double> steps = day_steps(item, day);
    double cost = 0;
    for (std::ptrdiff_t w = 0; w <= top; ++w) {
      cost += w < std::ssize(steps) ? steps[w] : item.holding_cost;
      value[w] += cost;
    }
    fall += item.backorder_cost;
    expect(demand(day, day + 1));
  }
  expect(demand(order, first));
  const auto least = std::min_element(value.begin(), value.end());
  CyclePlan plan;
  plan.level = least - value.begin();
  plan.cost = *least;
  return plan;
}

}  // namespace pws::bench
