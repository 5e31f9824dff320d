#include "pws/correction/shifts.hpp"

#include <cmath>
#include <limits>

#include "pws/correction/range.hpp"
#include "pws/targets/floors.hpp"

namespace pws {
namespace {

double level_error(const Item& item, double spread, double stranded) {
  const LevelErrorParameters& fitted = item.parameters().level_error;
  if (has_floors(item)) return std::numeric_limits<double>::infinity();  // No formula knows them.
  const bool plain = item.only_waits() && !has_idle_days(item);
  // With nothing stuck in the regions, the formulas' one assumption holds.
  if (stranded == 0 && item.transfer_pack == 1 && plain) return 0;
  const double smooth = fitted.error_of_spread * spread + fitted.error_of_stranded * stranded;
  // Whether a region gets packs at all is a close call at times, and half a pack hangs on it.
  double variance = smooth * smooth + 0.25;
  const double half_pack = static_cast<double>(item.transfer_pack - 1) / 2;
  for (const Region& region : item.regions) {
    if (region.exposure_days() > 0) variance += half_pack * half_pack;
  }
  // The error was measured where orders wait and transfers leave daily. Elsewhere it is taken to be
  // a whole spread more.
  return std::sqrt(variance + (plain ? 0 : spread * spread));
}

}  // namespace

void Shifts::load(const Item& item, double share) {
  trials_.load(item, share);
  plan(item);
}

void Shifts::replan(const Item& item) {
  trials_.reload_costs(item);
  plan(item);
}

void Shifts::plan(const Item& item) {
  tried_.clear();
  holding_cost_ = item.holding_cost;
  plans_ = planner_.plan(item, trials_.window().first, trials_.window().end);
  // Each cycle weighs as its variance, so that a long off-season does not set the scale.
  double sum = 0, squares = 0;
  for (const CyclePlan& plan : plans_) {
    sum += plan.variance;
    squares += plan.variance * plan.variance;
  }
  deviation_ = sum > 0 ? std::sqrt(squares / sum) : 0;
  const auto lot = static_cast<double>(item.purchase_quantity(1));
  spread_ = sum > 0 ? std::sqrt(squares / sum + (lot * lot - 1) / 12) : 0;
  formula_error_ = level_error(item, spread_, planner_.stranded());
  lowest_ = 0;
  for (const CyclePlan& plan : plans_) {
    if (plan.variance <= 0) continue;
    const double scale = std::max(std::sqrt(plan.variance) / deviation_, 0.25);
    lowest_ = std::min(lowest_, -std::round(static_cast<double>(plan.level) / scale));
  }
}

// The tiny addition keeps a whole shift of a steady item whole in every cycle.
double Shifts::safety_offset(double shift) const {
  return shift == 0 ? 0 : (shift + 1e-7) / deviation_;
}

const Trial& Shifts::at(double shift, int runs) {
  Trial& trial = tried_[shift];
  for (int k = static_cast<int>(trial.levels.size()); k < std::ssize(plans_); ++k) {
    const int cycle = trials_.window().first + k;
    const std::int64_t units = offset_units(safety_offset(shift), cycle, plans_[k].variance);
    trial.levels.push_back(std::max<std::int64_t>(plans_[k].level + units, 0));
  }
  trials_.run(trial, runs);
  return trial;
}

}  // namespace pws
