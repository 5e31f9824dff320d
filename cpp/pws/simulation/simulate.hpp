// Simulates a whole catalogue.
#pragma once

#include <cstdint>
#include <span>

#include "pws/runtime/parallel.hpp"
#include "pws/simulation/simulator.hpp"

namespace pws {

// Means for a covered day.
struct Findings {
  // By item.
  std::span<double> holding, backorder, holding_error, backorder_error, cost_error;
  std::span<double> stockout_share, imbalance_share, no_order_share;

  std::span<double> stock;         // By item and warehouse.
  std::span<double> due, on_time;  // By item, region and class.

  // As Series lays it out, with each item's units counted at its weight. Empty if not wanted.
  std::span<double> series;
  std::span<const double> weights;
};

void simulate(const Experiment& experiment, std::int64_t runs, const Execution& execution,
              const Findings& findings);

}  // namespace pws
