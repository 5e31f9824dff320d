#include "pws/correction/correction.hpp"

#include <cmath>
#include <memory>

#include "pws/correction/cheapest.hpp"
#include "pws/correction/fill_rate.hpp"
#include "pws/correction/pooling.hpp"
#include "pws/correction/range.hpp"
#include "pws/planning/balanced.hpp"
#include "pws/targets/floors.hpp"

namespace pws {
namespace {

// A fill rate has no formula to fall back on, so an item that is too lumpy to simulate is counted
// in larger units. Its backorder ratio, cap and safety offset mean the same in any unit.
class CoarseItem {
 public:
  void shrink(Item& item, bool keeps_cap) {
    const Catalogue& source = *item.catalogue;
    double lumpiest = 1;
    for (int r = 0; r < source.regions; ++r) lumpiest = std::max(lumpiest, item.vmr(0, r, kShort));
    if (lumpiest < kLeastVmr || item.longest_exposure == 0) return;
    Item dearest = item;
    set_backorder_ratio(dearest, std::log(kMostBackorderRatio), keeps_cap);
    const double unit = std::min(4 * Trials::memory_share(dearest), lumpiest / kLeastVmr);
    if (unit <= 4) return;

    catalogue_ = source;
    means_.clear();
    for (int day = 0; day < item.days; ++day) means_.push_back(item.mean(day) / unit);
    catalogue_.mean = {means_.data(), Field::Type::kFloat64, {0, sizeof(double)}};
    for (const DemandClass kind : kClasses) {
      vmrs_[kind].clear();
      for (int day = 0; day < item.days; ++day) {
        for (int r = 0; r < source.regions; ++r) {
          vmrs_[kind].push_back(std::max(item.vmr(day, r, kind) / unit, 1.0));
        }
      }
      const std::ptrdiff_t cell = sizeof(double), by_day = item.vmr(kind).varies(kDayAxis);
      (kind == kShort ? catalogue_.vmr : catalogue_.long_vmr) = {
          vmrs_[kind].data(), Field::Type::kFloat64, {0, by_day * source.regions * cell, cell}};
    }
    for (Field* units : {&catalogue_.case_pack, &catalogue_.min_order, &catalogue_.transfer_pack}) {
      *units = std::max(std::round((*units)(item.index) / unit), 1.0);
    }
    item.load(catalogue_, item.index);
    guess_backorder_cost(item, keeps_cap);
  }

 private:
  static constexpr double kLeastVmr = 16;

  Catalogue catalogue_;
  std::vector<double> means_, vmrs_[2];
};

// Sets the item's cost and cap. The rates are NaN if it has no fill rate.
Service choose(Item& item, Method method, bool keeps_cap, Shifts& shifts, CoarseItem& coarse) {
  if (item.has_fill_rate) {
    check_demand(item);
    if (!guess_backorder_cost(item, keeps_cap)) return {};
    coarse.shrink(item, keeps_cap);
    shifts.load(item);
    if (shifts.spread() == 0) return {};
    const Service met = meet_fill_rates(shifts, item, keeps_cap);
    const double raised = meet_floors(shifts, item, met.shift);
    if (raised == met.shift) return met;
    Service service = measure_service(shifts.trials(), item, shifts.at(raised, 0));
    service.shift = raised;
    return service;
  }
  Service service{0, kNotGiven, kNotGiven};
  const bool balanced = method == Method::kBalanced;
  if (balanced && !keeps_cap) item.target_cap = balanced_target_cap(item);
  const bool corrects = balanced && !level_formula_holds(item);
  const bool raises = balanced && !corrects && strands_lumps(item);
  if (!corrects && !raises && !has_floors(item)) return service;
  check_demand(item);
  if (!Trials::can_simulate(item)) return service;
  shifts.load(item);
  if (shifts.spread() == 0) return service;
  if (raises) service.shift = shifts.kept_in_regions();
  if (corrects) {
    service.shift = item.pools() && !keeps_cap ? cheapest_cap_and_shift(shifts, item)
                                               : cheapest_shift(shifts, trial_length::kLevelLoss);
  }
  service.shift = meet_floors(shifts, item, service.shift);
  return service;
}

// Calls `work(item, trials, trial)` with a trial of the plan's levels, for each item `wanted`.
template <class Wanted, class Work>
void try_plan(const Catalogue& catalogue, const PlanRows& plan, const Execution& execution,
              Wanted wanted, Work work) {
  parallel_for(catalogue.items, execution, [&] {
    return [&, item = Item(), trials = std::make_shared<Trials>()](std::int64_t index) mutable {
      item.load(catalogue, index);
      check_demand(item);
      if (!wanted(item)) return;
      trials->load(item);
      const auto levels = plan.of(plan.levels, item);
      Trial trial;
      trial.levels.assign(levels.begin() + trials->window().first,
                          levels.begin() + trials->window().end);
      work(item, *trials, trial);
    };
  });
}

}  // namespace

void choose_settings(const Catalogue& catalogue, Method method, bool keeps_cap,
                     const SettingColumns& columns, const Execution& execution) {
  parallel_for(catalogue.items, execution, [&] {
    return [&, item = Item(), coarse = CoarseItem(),
            shifts = std::make_shared<Shifts>(method)](std::int64_t i) mutable {
      item.load(catalogue, i);
      const Service service = choose(item, method, keeps_cap, *shifts, coarse);
      columns.backorder_cost[i] =
          item.has_fill_rate ? item.backorder_cost : catalogue.backorder_cost(i);
      columns.target_cap[i] = item.target_cap;
      columns.safety_offset[i] = shifts->safety_offset(service.shift);
      columns.fill_rate[i] = service.fill_rate;
      columns.short_fill_rate[i] = service.short_fill_rate;
    };
  });
}

void expect_fill_rates(const Catalogue& catalogue, const PlanRows& plan, std::span<double> all,
                       std::span<double> short_class, const Execution& execution) {
  const auto wanted = [](const Item& item) { return item.has_fill_rate; };
  try_plan(catalogue, plan, execution, wanted, [&](const Item& item, Trials& trials, Trial& trial) {
    const Service service = measure_service(trials, item, trial);
    all[item.index] = service.fill_rate;
    short_class[item.index] = service.short_fill_rate;
  });
}

void regional_service(const Catalogue& catalogue, const PlanRows& plan, double days,
                      std::span<double> due, std::span<double> fill_rate,
                      const Execution& execution) {
  std::ranges::fill(due, kNotGiven);
  std::ranges::fill(fill_rate, kNotGiven);
  const auto measure = [&](const Item& item, Trials& trials, Trial& trial) {
    trials.run(trial, trials.runs_for(days));
    for (int r = 0; r < catalogue.regions; ++r) {
      const std::size_t cell = item.index * catalogue.regions + r;
      due[cell] = trials.due(kRegionLate + r);
      if (due[cell] > 0) fill_rate[cell] = 1 - trials.late_share(trial, kRegionLate + r).mean;
    }
  };
  try_plan(catalogue, plan, execution, Trials::can_simulate, measure);
}

}  // namespace pws
