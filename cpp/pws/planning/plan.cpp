#include "pws/planning/plan.hpp"

#include <algorithm>
#include <memory>
#include <stdexcept>

namespace pws {
namespace {

struct Worker {
  Planner planner;
  Item item;
};

int cycle_on(const Item& item, int day) {
  const auto later = std::upper_bound(item.order_days.begin(), item.order_days.end() - 1, day);
  return std::max(static_cast<int>(later - item.order_days.begin()) - 1, 0);
}

}  // namespace

void plan(const Catalogue& catalogue, const PlanOptions& options,
          std::span<const std::int64_t> offsets, const PlanColumns& columns,
          const Execution& execution) {
  parallel_for(catalogue.items, execution, [&] {
    const auto worker =
        std::make_shared<Worker>(Worker{Planner(options.method, options.price), {}});
    return [&, worker](std::int64_t index) {
      Item& item = worker->item;
      item.load(catalogue, index);
      int cycle = options.day ? cycle_on(item, *options.day) : 0;
      const int end = std::min(options.day ? cycle + 1 : item.cycles(), item.cycles());
      std::int64_t row = offsets[index];
      if (row + end - cycle != offsets[index + 1]) throw std::logic_error("offsets do not fit");
      for (const CyclePlan& planned : worker->planner.plan(item, cycle, end)) {
        columns.item[row] = static_cast<std::int32_t>(index);
        columns.order_day[row] = item.order_days[cycle];
        columns.cycle_days[row] = item.order_days[cycle + 1] - item.order_days[cycle];
        columns.order_up_to[row] = planned.level;
        columns.expected_cost[row] = planned.cost;
        columns.expected_demand[row] = planned.demand;
        columns.expected_stock[row] = planned.stock;
        ++row, ++cycle;
      }
    };
  });
}

void lower_bound(const Catalogue& catalogue, std::span<double> bounds, const Execution& execution) {
  parallel_for(catalogue.items, execution, [&] {
    const auto worker = std::make_shared<Worker>(Worker{Planner(Method::kMyopic), {}});
    return [&, worker](std::int64_t index) {
      Item& item = worker->item;
      item.load(catalogue, index);
      item.case_pack = 1, item.min_order = 0;
      // A unit beyond this cap would save under 1e-7 of a day's holding cost.
      item.target_cap = 1 - 1e-7 * item.holding_cost / (item.backorder_cost + item.holding_cost);
      bounds[index] = 0;
      for (const CyclePlan& cycle : worker->planner.plan(item, 0, item.cycles())) {
        bounds[index] += cycle.cost;
      }
    };
  });
}

}  // namespace pws
