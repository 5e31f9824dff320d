// The cheapest way to bring an order up to a value: a knapsack to be covered, in whole packs.
//
// Taking the packs that cost least for their value is best if the last may be cut in two. That
// bounds the cost, and a small order then branches on the last pack. In a large one a single pack
// hardly matters.
#pragma once

#include "pws/buying/offer.hpp"

namespace pws {

class Filling {
 public:
  // A quantity for each offer, from its `own` to its `most`. Empty if they cannot reach the value.
  std::span<const std::int64_t> solve(std::span<Offer> offers, double value);

 private:
  struct Range {
    std::int64_t least, most;
  };

  struct Branch {
    double bound;
    std::vector<Range> ranges;  // By offer.
  };

  // Raises one offer to `units`.
  struct Step {
    double cost_per_value, value;
    std::size_t offer;
    std::int64_t units;
  };

  void explore(const std::vector<Range>& ranges);
  bool climb(const std::vector<Range>& ranges, double stride);
  void push_step(std::size_t offer, std::int64_t most, double stride);
  void complete(double cost);
  double missing() const;

  std::span<Offer> offers_;
  double target_ = 0, best_cost_ = 0;
  std::vector<std::int64_t> units_, before_, best_;
  std::vector<Step> steps_;       // A heap, with the cheapest first.
  std::vector<Branch> branches_;  // Also a heap, with the lowest bound first.
};

}  // namespace pws
