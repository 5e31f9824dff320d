// The stock that a primary's items will hold each week at given prices, and how prices move it.
#pragma once

#include "pws/planning/planner.hpp"

namespace pws {

// The items that share a limit, and where their plans go.
struct StockGroup {
  const Catalogue* catalogue = nullptr;
  PlanOptions options;
  Field weight;  // By item: how much of the limit a unit uses.
  std::span<const std::int64_t> items, offsets;
  PlanColumns columns;
};

struct WeeklyStock {
  WeeklyStock(int weeks, int reach)
      : stock(weeks), band(reach), falls(stock.size() * (2 * reach + 1)) {}

  // The fall in a week's stock for a unit rise in the price of another, at most `band` weeks away.
  double& fall(int week, int priced) { return falls[week * (2 * band + 1) + band + priced - week]; }
  double fall(int week, int priced) const {
    return falls[week * (2 * band + 1) + band + priced - week];
  }

  void add(const WeeklyStock& other);

  std::vector<double> stock;  // Weighted, and averaged over the week's evenings.
  int band;
  std::vector<double> falls;
  double cost = 0;

  // If all prices rose in proportion: the rise in cost, and the fall in stock at its price.
  double cost_rise = 0, priced_fall = 0;
};

// Plans the group at these prices by week. The sums do not depend on the threads.
WeeklyStock plan_at_prices(const StockGroup& group, std::span<const double> prices,
                           const Execution& execution);

}  // namespace pws
