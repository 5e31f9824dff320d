#include "pws/correction/shifts.hpp"

#include <cmath>
#include <limits>

#include "pws/correction/range.hpp"
#include "pws/targets/floors.hpp"

namespace pws {
void Shifts::load(const Item& item) {
  trials_.load(item);
  plan(item);
}

void Shifts::replan(const Item& item) {
  trials_.reload_costs(item);
  plan(item);
}

void Shifts::plan(const Item& item) {
  tried_.clear();
  plans_ = planner_.sketch(item, trials_.window().first, trials_.window().end);
  // Each cycle weighs as its variance, so that a long off-season does not set the scale.
  double sum = 0, squares = 0;
  for (const CyclePlan& plan : plans_) {
    sum += plan.variance;
    squares += plan.variance * plan.variance;
  }
  deviation_ = sum > 0 ? std::sqrt(squares / sum) : 0;
  const auto lot = static_cast<double>(item.purchase_quantity(1));
  spread_ = sum > 0 ? std::sqrt(squares / sum + (lot * lot - 1) / 12) : 0;
  lowest_ = 0;
  for (const CyclePlan& plan : plans_) {
    if (plan.variance <= 0) continue;
    const double scale = std::max(std::sqrt(plan.variance) / deviation_, 0.25);
    lowest_ = std::min(lowest_, -std::round(static_cast<double>(plan.level) / scale));
  }
}

double Shifts::formula_error() {
  const Item& item = trials_.item();
  if (has_floors(item)) return std::numeric_limits<double>::infinity();  // No formula knows them.
  const bool plain = item.only_waits() && !has_idle_days(item);
  // With nothing stuck in the regions, the formulas' one assumption holds.
  if (planner_.stranded() == 0 && item.transfer_pack == 1 && plain) return 0;
  const LevelErrorParameters& fitted = item.parameters().level_error;
  const double smooth =
      fitted.error_of_spread * spread_ + fitted.error_of_stranded * planner_.stranded();
  // Whether a region gets packs at all is a close call at times, and half a pack hangs on it.
  double variance = smooth * smooth + 0.25;
  const double half_pack = static_cast<double>(item.transfer_pack - 1) / 2;
  for (const Region& region : item.regions) {
    if (region.exposure_days() > 0) variance += half_pack * half_pack;
  }
  if (plain) return std::sqrt(variance);
  // The error was measured where orders wait and transfers leave daily. Elsewhere all that the
  // regions hold is in doubt. So is a whole spread.
  const double doubt = std::max(at(0, trials_.runs_for(200)).held, spread_);
  return std::sqrt(variance + doubt * doubt);
}

// More stock lets hold-back send more, so the second look is at the level that the first suggests.
double Shifts::kept_in_regions() {
  const auto missing = [&](double shift, double days) {
    const Trial& trial = at(shift, trials_.runs_for(days));
    return std::max(std::round(trial.held * trial.unshielded - planner_.stranded()), 0.0);
  };
  const double first = missing(0, 50);
  return first > 0 ? missing(first, 300) : 0;
}

// The tiny addition keeps a whole shift of a steady item whole in every cycle.
double Shifts::safety_offset(double shift) const {
  return shift == 0 ? 0 : (shift + 1e-7) / deviation_;
}

std::span<const std::int64_t> Shifts::levels(double shift, std::vector<std::int64_t>& out) const {
  out.clear();
  for (int cycle = trials_.window().first; const CyclePlan& plan : plans_) {
    const std::int64_t units = offset_units(safety_offset(shift), cycle++, plan.variance);
    out.push_back(std::max<std::int64_t>(plan.level + units, 0));
  }
  return out;
}

Trial& Shifts::at(double shift, int runs) {
  Trial& trial = tried_[shift];
  if (trial.levels.empty()) levels(shift, trial.levels);
  trials_.run(trial, runs);
  return trial;
}

}  // namespace pws
