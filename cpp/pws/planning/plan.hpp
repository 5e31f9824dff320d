// Planning over a whole catalogue, in parallel.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "pws/planning/planner.hpp"
#include "pws/runtime/parallel.hpp"

namespace pws {

struct PlanOptions {
  Method method = Method::kMyopic;
  Field nudge;  // By item: see Planner::set_nudge.

  // Plan just one cycle an item: the last one ordered by this day, or else the first.
  std::optional<int> day;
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
