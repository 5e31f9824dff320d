#include "pws/planning/rounding.hpp"

#include <algorithm>
#include <cmath>

#include "pws/demand/distribution.hpp"
#include "pws/model/search.hpp"

namespace pws {

constexpr std::int64_t kMostBins = 64;

// With packs alone, the overshoot is uniform whatever the demand (Hadley and Whitin).
void Rounding::load(Cycle& cycle) {
  const std::int64_t lot = cycle.item().purchase_quantity(1), bins = std::min(lot, kMostBins);
  edges_.assign(1, 0);
  shares_.clear();
  for (std::int64_t bin = 1; bin <= bins; ++bin) {
    edges_.push_back(bin * lot / bins);
    shares_.push_back(static_cast<double>(edges_[bin] - edges_[bin - 1]) /
                      static_cast<double>(lot));
  }
  if (lot > cycle.item().case_pack) settle_minimum_order(cycle);
}

// From one order day to the next, demand lowers the overshoot. If that ends below zero it rises by
// the smallest lot, or, if that is not enough, by whole packs. This finds that chain's steady
// state.
void Rounding::settle_minimum_order(Cycle& cycle) {
  const auto bins = std::ssize(shares_);
  const double lot = static_cast<double>(edges_.back()),
               pack = static_cast<double>(cycle.item().case_pack);
  const Distribution demand(cycle.demand_between_orders(cycle.summary().cycle));
  const auto edge = [&](std::int64_t fall) {
    return static_cast<std::int64_t>((fall + 0.5) * lot / bins);
  };
  falls_.assign(2 * bins, 0);
  if (lot <= 4096) {
    next_.resize(edge(2 * bins - 1) + 1);
    demand.tabulate(0, next_);
    for (std::int64_t fall = 0, d = 0; fall < 2 * bins; ++fall) {
      while (d <= edge(fall)) falls_[fall] += next_[d++];
    }
  } else {
    double below = 0;
    for (std::int64_t fall = 0; fall < 2 * bins; ++fall) {
      falls_[fall] = demand.cumulative(edge(fall)) - below;
      below += falls_[fall];
    }
  }
  for (int round = 0; round < 50; ++round) {
    next_.assign(bins, 0);
    for (std::int64_t from = 0; from < bins; ++from) {
      for (std::int64_t to = 0; to < bins; ++to) {
        next_[to] +=
            shares_[from] * (falls_[from + bins - to] + (to <= from ? falls_[from - to] : 0));
      }
    }
    double rest = 1, change = 0;
    for (const double share : next_) rest -= share;
    for (std::int64_t bin = 0; bin < bins; ++bin) {
      const double within =
          std::min<double>(edges_[bin + 1], pack) - std::min<double>(edges_[bin], pack);
      next_[bin] += rest * within / pack;
      change += std::abs(next_[bin] - shares_[bin]);
    }
    shares_.swap(next_);
    if (change < 1e-4) break;
  }
}

std::int64_t Rounding::level(Cycle& cycle, std::int64_t myopic_level) const {
  // Days short, summed over a range of levels, is the fall in the excess across it. So only the
  // edges where the overshoot's density changes need the kernel: two, for packs alone.
  const auto rises = [&](std::int64_t level) {
    double days_short = 0, before = 0;
    for (std::size_t bin = 0; bin < edges_.size(); ++bin) {
      const double density = bin < shares_.size()
                                 ? shares_[bin] / static_cast<double>(edges_[bin + 1] - edges_[bin])
                                 : 0;
      if (std::abs(density - before) <= 1e-12 * before) continue;
      days_short += (density - before) * cycle.outcome(level + edges_[bin]).excess;
      before = density;
    }
    return cycle.slope(days_short) >= 0;
  };
  return least_level(std::max<std::int64_t>(myopic_level - edges_.back() + 1, 0), myopic_level,
                     rises);
}

Outcome Rounding::outcome(Cycle& cycle, std::int64_t level) const {
  Outcome mean;
  for (std::size_t bin = 0; bin < shares_.size(); ++bin) {
    // The middle of a bin may fall between two levels.
    const std::int64_t twice = 2 * level + edges_[bin] + edges_[bin + 1] - 1;
    for (std::int64_t y = twice / 2; y <= (twice + 1) / 2; ++y) {
      const double share = shares_[bin] / static_cast<double>(1 + twice % 2);
      const Outcome at = cycle.outcome(y);
      mean.cost += share * at.cost;
      mean.stock += share * at.stock;
      mean.excess += share * at.excess;
    }
  }
  return mean;
}

}  // namespace pws
