// Order-up-to levels, for one item and for a catalogue.
#pragma once

#include <optional>

#include "pws/planning/lookahead.hpp"
#include "pws/planning/rounding.hpp"

namespace pws {

enum class Method { kMyopic, kLookahead, kBalanced };

struct CyclePlan {
  std::int64_t level = 0;
  double cost = 0, demand = 0, stock = 0;
  double variance = 0, regional_mean = 0;  // The variance of X, and E U, on the last day.
};

// Converts a safety-factor offset, which is in standard deviations of X, to whole units. Fractions
// are rounded up in that share of the cycles, which the golden ratio spreads evenly.
std::int64_t offset_units(double safety_offset, int cycle, double variance);

// Plans one item at a time. Each thread keeps one, so as to reuse its memory.
class Planner {
 public:
  explicit Planner(Method method, const StockPrice& price = {}) : method_(method), price_(price) {}

  // Moves each level by `offset_units`, for a fill rate between those that whole levels give.
  void set_safety_offset(double safety_offset) { safety_offset_ = safety_offset; }

  // Plans cycles first ... end-1. The result is good until the next call.
  std::span<const CyclePlan> plan(const Item& item, int first, int end);

  // Plans them roughly, and with no cost or stock. The item's demand must have been checked.
  std::span<const CyclePlan> sketch(const Item& item, int first, int end);

  // What those levels allow for stock that is stuck in the regions, on average.
  double stranded() const { return stranded_; }

  // As `plan`, for levels that are given, one for each cycle from `first` on.
  std::span<const CyclePlan> plan_at(const Item& item, int first,
                                     std::span<const std::int64_t> levels);

 private:
  bool solve(const Item& item, int first, int end, Accuracy accuracy);
  std::int64_t adjustment();
  void set_level(CyclePlan& plan, std::int64_t level);

  Method method_;
  StockPrice price_;
  double safety_offset_ = 0, stranded_ = 0;
  Cycle cycle_;
  Lookahead lookahead_;
  Rounding rounding_;
  std::vector<CyclePlan> plans_;
  std::vector<std::int64_t> myopic_, adjustments_;
};

struct PlanOptions {
  Method method = Method::kMyopic;
  Field safety_offset;  // By item: see Planner::set_safety_offset.

  // Plan just one cycle an item: the last one ordered by this day, or else the first.
  std::optional<int> day;

  // By row. If any are given, they are costed and none is chosen.
  std::span<const std::int64_t> levels = {};
};

struct PlanColumns {
  // Writes the plans of cycles from `cycle` on, from `row` on.
  void write(const Item& planned, int cycle, std::span<const CyclePlan> plans,
             std::int64_t row) const;

  std::span<std::int32_t> item, order_day, cycle_days;
  std::span<std::int64_t> order_up_to;
  std::span<double> expected_cost, expected_demand, expected_stock;
};

// Item i fills rows offsets[i] ... offsets[i+1]-1, one for each cycle planned.
void plan(const Catalogue& catalogue, const PlanOptions& options,
          std::span<const std::int64_t> offsets, const PlanColumns& columns,
          const Execution& execution);

}  // namespace pws
