// The costs, stock and service that are counted along a path.
#pragma once

#include "pws/simulation/path.hpp"

namespace pws {

struct Costs {
  double total() const {
    return holding + backorder + lost_sales + express + cross_shipping + returns;
  }

  double holding = 0, backorder = 0, lost_sales = 0, express = 0, cross_shipping = 0, returns = 0;
};

// Sums over days and runs.
struct Tally {
  void clear(const Item& item);

  // Counts the primary's days first ... end-1 and, for each region, the days on which those
  // allocations land. Only days 0 ... horizon-1 are on the path. Returns what they cost.
  Costs add(const Item& item, const Path& path, int first, int end,
            int horizon = std::numeric_limits<int>::max());

  double days = 0, stockout_days = 0, imbalanced_days = 0;
  Costs costs;
  double lost = 0, express = 0, cross_shipped = 0, returned = 0;  // Units.
  double no_orders = 0;  // Order days on which nothing was bought.
  double order_cost = 0, discount = 0;
  std::vector<double> unit_days;     // By warehouse.
  std::vector<double> due, on_time;  // By region and class.
};

}  // namespace pws
