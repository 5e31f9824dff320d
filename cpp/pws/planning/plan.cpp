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

void PlanColumns::write(const Item& planned, int cycle, std::span<const CyclePlan> plans,
                        std::int64_t row) const {
  for (const CyclePlan& plan : plans) {
    item[row] = static_cast<std::int32_t>(planned.index);
    order_day[row] = planned.order_days[cycle];
    cycle_days[row] = planned.order_days[cycle + 1] - planned.order_days[cycle];
    order_up_to[row] = plan.level;
    expected_cost[row] = plan.cost;
    expected_demand[row] = plan.demand;
    expected_stock[row] = plan.stock;
    ++row, ++cycle;
  }
}

void plan(const Catalogue& catalogue, const PlanOptions& options,
          std::span<const std::int64_t> offsets, const PlanColumns& columns,
          const Execution& execution) {
  parallel_for(catalogue.items, execution, [&] {
    const auto worker = std::make_shared<Worker>(Worker{Planner(options.method), {}});
    return [&, worker](std::int64_t index) {
      Item& item = worker->item;
      item.load(catalogue, index);
      const int cycle = options.day ? cycle_on(item, *options.day) : 0;
      const int end = std::min(options.day ? cycle + 1 : item.cycles(), item.cycles());
      const std::int64_t row = offsets[index];
      if (row + end - cycle != offsets[index + 1]) throw std::logic_error("offsets do not fit");
      worker->planner.set_nudge(options.nudge(index));
      columns.write(item, cycle, worker->planner.plan(item, cycle, end), row);
    };
  });
}

}  // namespace pws
