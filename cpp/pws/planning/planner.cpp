#include "pws/planning/planner.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <stdexcept>
#include <utility>

#include "pws/model/shortage.hpp"
#include "pws/planning/balanced.hpp"

namespace pws {

std::int64_t offset_units(double safety_offset, int cycle, double variance) {
  const double turns = 0.5 + cycle * std::numbers::phi;
  return static_cast<std::int64_t>(
      std::floor(safety_offset * std::sqrt(variance) + turns - std::floor(turns)));
}

std::span<const CyclePlan> Planner::plan(const Item& item, int first, int end) {
  check_demand(item);
  if (!solve(item, first, end, Accuracy::kQuick)) solve(item, first, end, Accuracy::kFull);
  return plans_;
}

std::span<const CyclePlan> Planner::sketch(const Item& item, int first, int end) {
  solve(item, first, end, Accuracy::kRough);
  return plans_;
}

std::span<const CyclePlan> Planner::plan_at(const Item& item, int first,
                                            std::span<const std::int64_t> levels) {
  plans_.resize(levels.size());
  cycle_.load_item(item, Accuracy::kQuick, price_);
  for (int k = 0; k < std::ssize(levels); ++k) {
    cycle_.load(first + k);
    cycle_.myopic_level();  // Completes the cycle's summary.
    if (Rounding::applies(item)) rounding_.load(cycle_);
    set_level(plans_[k], levels[k]);
  }
  return plans_;
}

// Returns whether every level is certain at this accuracy.
bool Planner::solve(const Item& item, int first, int end, Accuracy accuracy) {
  const bool looks_ahead = method_ != Method::kMyopic;
  plans_.resize(end - first);
  myopic_.clear();
  adjustments_.clear();
  stranded_ = 0;
  cycle_.load_item(item, accuracy, price_);
  if (looks_ahead) lookahead_.start(cycle_);

  bool sure = true;
  int last = end - 1;
  for (int index = first; index <= last; ++index) {
    if (index % 8 == 7 || (index > first && cycle_.summary().level > 10'000)) checkpoint();
    cycle_.load(index);
    myopic_.push_back(cycle_.myopic_level());
    const double margin = std::min(-cycle_.slope_before(), cycle_.slope_after());
    sure &= margin > cycle_.slope_error_per_day() * cycle_.summary().days;
    if (index < end) {
      if (Rounding::applies(item)) rounding_.load(cycle_);
      adjustments_.push_back(adjustment());
      set_level(plans_[index - first], myopic_.back() + adjustments_.back());
    }
    if (!looks_ahead) continue;
    lookahead_.add(cycle_);
    if (index == end - 1) last = lookahead_.horizon(cycle_);
  }
  if (!looks_ahead) return sure;

  for (int index = last; index >= first; --index) {
    const std::int64_t level = lookahead_.settle(cycle_, index);
    if (index >= end || level == myopic_[index - first]) continue;
    if (Rounding::applies(item)) rounding_.load(cycle_);
    set_level(plans_[index - first], level + adjustments_[index - first]);
  }
  return sure && !lookahead_.in_doubt();
}

// What the method, the safety-factor offset and the item's packs add to the level of the loaded
// cycle.
std::int64_t Planner::adjustment() {
  const Item& item = cycle_.item();
  const CycleSummary& summary = cycle_.summary();
  std::int64_t stranded = method_ == Method::kBalanced
                              ? stranded_in_regions(item, summary, cycle_.expected_demand())
                              : 0;
  if (item.transfer_pack > 1) {
    // That was rounded up for single units in the regions, which packs rule out.
    stranded = std::max<std::int64_t>(stranded - 1, 0) + stranded_in_packs(item, summary);
  }
  stranded_ += static_cast<double>(stranded) / static_cast<double>(plans_.size());
  if (method_ == Method::kBalanced) stranded -= lost_in_regions(item, summary.cycle);
  const std::int64_t offset =
      safety_offset_ != 0 ? offset_units(safety_offset_, summary.cycle, summary.demand_variance)
                          : 0;
  const std::int64_t rounded =
      Rounding::applies(item) ? rounding_.level(cycle_, summary.level) - summary.level : 0;
  return stranded + offset + rounded;
}

void Planner::set_level(CyclePlan& plan, std::int64_t level) {
  level = std::max<std::int64_t>(level, 0);
  const bool rounds = Rounding::applies(cycle_.item());
  const CycleSummary& summary = cycle_.summary();
  plan = {level, 0, cycle_.expected_demand(), 0, summary.demand_variance, summary.regional_mean};
  if (cycle_.accuracy() == Accuracy::kRough) return;
  Outcome outcome = rounds ? rounding_.outcome(cycle_, level) : cycle_.outcome(level);
  if (cycle_.item().loses_sales()) {
    const double regional_safety = summary.regional_targets - summary.regional_mean;
    allow_for_losses(cycle_.item(), summary.cycle, regional_safety, outcome.cost, outcome.stock);
  }
  plan.cost = outcome.cost;
  plan.stock = outcome.stock;
}

void PlanColumns::write(const Item& planned, int cycle, std::span<const CyclePlan> plans,
                        std::int64_t row) const {
  for (const CyclePlan& plan : plans) {
    item[row] = static_cast<std::int32_t>(planned.index);
    order_day[row] = planned.order_days[cycle];
    cycle_days[row] = planned.cycle_days(cycle);
    order_up_to[row] = plan.level;
    expected_cost[row] = plan.cost;
    expected_demand[row] = plan.demand;
    expected_stock[row] = plan.stock;
    ++row;
    ++cycle;
  }
}

// Allocating would be most of the time of planning one small item. So the planner of such a call is
// kept for the thread's next one.
static std::shared_ptr<Planner>& idle_planner(Method method) {
  thread_local std::shared_ptr<Planner> idle[3];
  return idle[static_cast<int>(method)];
}

static bool is_small(const CyclePlan& plan) { return plan.level < 10'000; }

void plan(const Catalogue& catalogue, const PlanOptions& options,
          std::span<const std::int64_t> offsets, const PlanColumns& columns,
          const Execution& execution) {
  parallel_for(catalogue.items, execution, [&] {
    auto planner = std::exchange(idle_planner(options.method), nullptr);
    if (!planner) planner = std::make_shared<Planner>(options.method);
    return [&, planner, item = Item()](std::int64_t index) mutable {
      item.load(catalogue, index);
      const int cycle = options.day ? item.cycle_on(*options.day) : 0;
      const int end = std::min(options.day ? cycle + 1 : item.cycles(), item.cycles());
      const std::int64_t row = offsets[index];
      if (row + end - cycle != offsets[index + 1]) throw std::logic_error("offsets do not fit");
      planner->set_safety_offset(options.safety_offset(index));
      const auto plans =
          options.levels.empty()
              ? planner->plan(item, cycle, end)
              : planner->plan_at(item, cycle, options.levels.subspan(row, end - cycle));
      columns.write(item, cycle, plans, row);
      if (catalogue.items == 1 && std::ranges::all_of(plans, is_small))
        idle_planner(options.method) = planner;
    };
  });
}

}  // namespace pws
