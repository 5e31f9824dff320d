// Prices that hold a primary's stock to a limit in every week: the limit's Lagrange multipliers.
#pragma once

#include "pws/planning/limits/weekly_stock.hpp"

namespace pws {

struct PricedLimit {
  // By week. If the limit cannot be met, the stock is the least that can be reached.
  std::vector<double> stock, price;
  double unlimited_peak = 0;
  double worth = 0;  // The cost that one more unit of the limit would save.
};

// Takes a limit for each primary, and leaves the plans in the columns of `all`.
std::vector<PricedLimit> hold_to_limits(StockGroup all, std::span<const double> limits,
                                        const Execution& execution);

}  // namespace pws
