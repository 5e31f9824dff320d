#include "pws/correction/correction.hpp"

#include <cmath>
#include <memory>

#include "pws/correction/cheapest.hpp"
#include "pws/correction/range.hpp"
#include "pws/correction/service_goals.hpp"
#include "pws/planning/service/projection.hpp"
#include "pws/targets/floors.hpp"

namespace pws {
namespace {

using namespace trial_length;

// Shortages that are rarer than this are too few in a short simulation to learn from.
constexpr double kRarestShare = 0.008;

std::vector<ServiceGoal> fill_rate_goals(const Item& item) {
  std::vector<ServiceGoal> goals;
  const auto add = [&](int measure, double target) {
    if (!std::isnan(target)) goals.push_back({measure, (1 - target) * (1 - kFillRateMargin)});
  };
  add(kLate, item.catalogue->fill_rate(item.index));
  add(kShortLate, item.catalogue->short_fill_rate(item.index));
  return goals;
}

std::vector<ServiceGoal> floor_goals(const Item& item) {
  std::vector<ServiceGoal> goals;
  for (int r = 0; r < std::ssize(item.regions); ++r) {
    const double floor = short_fill_floor(item, r);
    if (floor > 0) goals.push_back({kRegionLate + r, 1 - floor});
  }
  return goals;
}

double share_short(const Item& item) { return std::max(item.usual_shortfall(), kRarestShare); }

class Corrector {
 public:
  Corrector(Method method, bool keeps_cap, const ServiceColumns& columns,
            std::span<double> projected)
      : method_(method),
        keeps_cap_(keeps_cap),
        columns_(columns),
        projected_(projected),
        shifts_(method),
        planner_(method) {}

  void correct(const Catalogue& catalogue, std::int64_t index) {
    item_.load(catalogue, index);
    check_demand(item_);
    if (!Trials::can_simulate(item_)) return;
    shifts_.load(item_, share_short(item_));
    if (shifts_.spread() == 0) return;

    double shift = shifts_.shift(columns_.safety_offset[index]);
    // Under a fill rate, the cost of a lost sale says nothing of the level that is wanted.
    if (method_ == Method::kBalanced && !level_formula_holds(item_) &&
        !(item_.has_fill_rate && item_.loses_sales())) {
      shift = cheapest_shift(shifts_, item_.has_fill_rate ? kStartLoss : kLevelLoss);
    }
    ServiceSearch rates(shifts_, fill_rate_goals(item_));
    shift = rates.meet(item_, shift, keeps_cap_);
    shift = ServiceSearch(shifts_, floor_goals(item_)).raise(shift);
    columns_.safety_offset[index] = shifts_.safety_offset(shift);
    if (!item_.has_fill_rate) return;
    columns_.backorder_cost[index] = item_.backorder_cost;
    columns_.target_cap[index] = item_.target_cap;
    columns_.fill_rate[index] = rates.fill_rate(kLate, shift);
    columns_.short_fill_rate[index] = rates.fill_rate(kShortLate, shift);
    if (!projected_.empty()) project(index);
  }

 private:
  void project(std::int64_t index) {
    planner_.set_safety_offset(columns_.safety_offset[index]);
    projection_.load_item(item_);
    projection_.load_plan(0, planner_.plan(item_, 0, item_.cycles()));
    const Units rates = projection_.fill_rates();
    projected_[index] = rates.all;
    projected_[item_.catalogue->items + index] = rates.short_class;
  }

  Method method_;
  bool keeps_cap_;
  const ServiceColumns& columns_;
  std::span<double> projected_;
  Item item_;
  Shifts shifts_;
  Planner planner_;
  Projection projection_;
};

}  // namespace

bool needs_correction(const Item& item, Method method) {
  if (has_floors(item)) return true;
  if (item.has_fill_rate) return !fill_rate_formula_holds(item);
  return method == Method::kBalanced && !level_formula_holds(item);
}

void correct(const Catalogue& catalogue, std::span<const std::int64_t> items, Method method,
             bool keeps_cap, const ServiceColumns& columns, std::span<double> projected,
             const Execution& execution) {
  parallel_for(std::ssize(items), execution, [&] {
    const auto corrector = std::make_shared<Corrector>(method, keeps_cap, columns, projected);
    return [&, corrector](std::int64_t i) { corrector->correct(catalogue, items[i]); };
  });
}

void regional_service(const Catalogue& catalogue, const PlanRows& plan, double days,
                      std::span<double> due, std::span<double> fill_rate,
                      const Execution& execution) {
  parallel_for(catalogue.items, execution, [&] {
    return [&, item = Item(), trials = std::make_shared<Trials>()](std::int64_t index) mutable {
      item.load(catalogue, index);
      check_demand(item);
      const std::size_t row = index * catalogue.regions;
      std::ranges::fill(due.subspan(row, catalogue.regions), kNotGiven);
      std::ranges::fill(fill_rate.subspan(row, catalogue.regions), kNotGiven);
      if (!Trials::can_simulate(item)) return;
      trials->load(item, share_short(item));
      const auto levels = plan.of(plan.levels, item);
      Trial trial;
      trial.levels.assign(levels.begin() + trials->window().first,
                          levels.begin() + trials->window().end);
      trials->run(trial, trials->runs_for(days));
      for (int r = 0; r < catalogue.regions; ++r) {
        const double units = due[row + r] = trials->due(kRegionLate + r);
        const double late = trials->estimate(trial, kRegionLate + r, trial.runs).mean;
        if (units > 0) fill_rate[row + r] = std::clamp(1 - late / units, 0.0, 1.0);
      }
    };
  });
}

}  // namespace pws
