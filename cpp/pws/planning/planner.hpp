// Plans one item at a time. Each thread keeps one, for its memory.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "pws/planning/cycle.hpp"
#include "pws/planning/lookahead.hpp"
#include "pws/planning/rounding.hpp"

namespace pws {

enum class Method { kMyopic, kLookahead, kBalanced };

struct CyclePlan {
  std::int64_t level = 0;
  double cost = 0, demand = 0, stock = 0;
  Overshoot overshoot;
  double variance = 0;  // Of X on the last day.
};

// So many standard deviations of X as whole units. Fractions are rounded up in that share of the
// cycles, which the golden ratio spreads evenly.
std::int64_t nudge_units(double nudge, int cycle, double variance);

class Planner {
 public:
  explicit Planner(Method method, const StockPrice& price = {}) : method_(method), price_(price) {}

  // Moves each level by `nudge_units`, for a fill rate between those that whole levels give.
  void set_nudge(double nudge) { nudge_ = nudge; }

  // Plans cycles first ... end-1. The result is good until the next call.
  std::span<const CyclePlan> plan(const Item& item, int first, int end);

 private:
  bool solve(const Item& item, int first, int end, Accuracy accuracy);
  std::int64_t adjustment();
  void set_level(CyclePlan& plan, std::int64_t level);

  Method method_;
  StockPrice price_;
  double nudge_ = 0;
  Cycle cycle_;
  Lookahead lookahead_;
  Rounding rounding_;
  std::vector<CyclePlan> plans_;
  std::vector<std::int64_t> myopic_, adjustments_;
};

}  // namespace pws
