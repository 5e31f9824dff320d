// A whole catalogue under a plan: on drawn demand, or on real demand stretch by stretch.
#pragma once

#include "pws/simulation/batches.hpp"
#include "pws/simulation/item_run.hpp"

namespace pws {

// Takes an item's sums over its covered days and runs, and the standard errors of its mean daily
// costs. It is called from any thread.
using Record = std::function<void(std::int64_t item, const Tally&, const Batches::Errors&)>;

// `series` is laid out as DailyTotals describes, with each item's units counted at its weight. It
// is empty if it is not wanted.
void simulate(const Experiment& experiment, std::int64_t runs, const Record& record,
              std::span<double> series, std::span<const double> weights,
              const Execution& execution);

// Keeps each item's stock and sums from one stretch to the next.
class Replay {
 public:
  // Meets the experiment's orders. The first stretch opens at its levels, and each item is counted
  // from its first arrival on. Writes the purchases by item and day, and the transfers by item, day
  // and region.
  void advance(Experiment experiment, std::span<std::int64_t> purchases,
               std::span<std::int64_t> transfers, const Record& record, const Execution& execution);

 private:
  std::vector<Stock> stocks_;
  std::vector<Tally> tallies_;
  std::vector<int> first_arrivals_;
  int day_ = 0;
};

}  // namespace pws
