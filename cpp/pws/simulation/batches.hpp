// Standard errors from any number of runs, in memory that does not grow with them.
#pragma once

#include <array>

#include "pws/simulation/tally.hpp"

namespace pws {

// Cuts the covered days into batches of whole cycles, long enough to be nearly independent. With
// many runs there is one batch; with few, the batches make up the number of samples.
class Batches {
 public:
  struct Errors {
    double holding, backorder, total;
  };

  void load(const Item& item, std::span<const double> expected_cost, std::int64_t runs);

  int count() const { return static_cast<int>(batches_.size()); }
  int first_day(int batch) const { return batches_[batch].first_day; }
  int end_day(int batch) const { return batches_[batch].end_day; }

  // Records one more run's costs for a batch.
  void add(int batch, Costs costs);

  // The standard deviations of one run's costs, times `scale`. NaN from a single batch of a single
  // run.
  Errors deviations(double scale) const;

 private:
  struct Batch {
    int first_day = 0, end_day = 0;
    double expected_cost = 0, runs = 0;
    std::array<double, 3> mean{}, squares{};  // Holding, backorder and all costs.
  };

  double variance(int part) const;

  std::vector<Batch> batches_;
};

}  // namespace pws
