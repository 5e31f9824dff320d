// Case packs and minimum orders leave the position above the level after an order day. This is the
// long-run distribution of that overshoot, and the level and cost that allow for it.
#pragma once

#include "pws/planning/cycle.hpp"

namespace pws {

class Rounding {
 public:
  static bool applies(const Item& item) { return item.case_pack > 1 || item.min_order > 1; }

  // For the cycle that is loaded.
  void load(Cycle& cycle);

  // The least level that minimises E F(level + overshoot). It is never below zero, so that a
  // customer's order always leads to a purchase.
  std::int64_t level(Cycle& cycle, std::int64_t myopic_level) const;

  Outcome outcome(Cycle& cycle, std::int64_t level) const;

 private:
  void settle_minimum_order(Cycle& cycle);

  // The overshoot is in edges_[i] ... edges_[i+1]-1 with chance shares_[i], evenly spread. Up to
  // 64 units, each bin is one unit.
  std::vector<std::int64_t> edges_;
  std::vector<double> shares_, falls_, next_;
};

}  // namespace pws
