#include "pws/correction/service_goals.hpp"

#include <cmath>

#include "pws/model/search.hpp"
#include "pws/planning/balanced.hpp"

namespace pws {
namespace {

using namespace trial_length;

// Misses within which the backorder cost, and then the level, count as found.
constexpr double kNear = 0.2, kClose = 0.02;
constexpr double kFirstStep = 0.5;  // In spreads, for a miss of one.
constexpr int kCostTries = 5, kRaises = 5, kStrides = 8, kNarrowings = 6;

// A share that a control variate has made zero or less still has a logarithm.
double log_miss(double late, double allowed) { return std::log(std::max(late / allowed, 0.02)); }

double log_ratio(const Item& item) { return std::log(item.backorder_cost / item.holding_cost); }

}  // namespace

ServiceSearch::ServiceSearch(Shifts& shifts, std::vector<ServiceGoal> goals)
    : shifts_(shifts), goals_(std::move(goals)), runs_(shifts.trials().runs_for(kSearchDays)) {
  std::erase_if(goals_, [&](const ServiceGoal& goal) {
    return !(goal.allowed * shifts.trials().due(goal.measure) > 0);
  });
}

double ServiceSearch::late_share(int measure, double shift) {
  const Trials& trials = shifts_.trials();
  const double late = trials.estimate(shifts_.at(shift, runs_), measure, runs_).mean;
  return late / trials.due(measure) * (measure < std::ssize(factors_) ? factors_[measure] : 1);
}

double ServiceSearch::fill_rate(int measure, double shift) {
  if (shifts_.trials().due(measure) <= 0) return 1;
  return std::clamp(1 - late_share(measure, shift), 0.0, 1.0);
}

double ServiceSearch::miss(double shift) {
  double worst = log_miss(0, 1);
  for (const auto [measure, allowed] : goals_) {
    worst = std::max(worst, log_miss(late_share(measure, shift), allowed));
  }
  return worst;
}

// Few runs tell well how lateness changes with the level, but not how much of it there is. This
// measures that at one shift, for as long as a goal is in doubt.
void ServiceSearch::calibrate(double shift) {
  const Trials& trials = shifts_.trials();
  const int most = trials.runs_for(kServiceDays);
  const auto in_doubt = [&](int runs) {
    return std::ranges::any_of(goals_, [&](const ServiceGoal& goal) {
      const Estimate late = trials.estimate(shifts_.at(shift, runs), goal.measure, runs);
      const double due = trials.due(goal.measure);
      return late.error > std::min(kFillRateError, goal.allowed / 10) * due &&
             late.mean + 3 * late.error > goal.allowed * due / 2;
    });
  };
  int runs = std::min(2 * runs_, most);
  while (runs < most && in_doubt(runs)) runs = std::min(runs + runs / 2, most);
  const Trial& trial = shifts_.at(shift, std::max(runs, runs_));
  factors_.resize(trial.values.size() / trial.controls.size());
  for (int measure = kLate; measure < std::ssize(factors_); ++measure) {
    const double few = trials.estimate(trial, measure, runs_).mean;
    const double many = trials.estimate(trial, measure, trial.runs).mean;
    factors_[measure] = few > 0 && many > 0 ? many / few : 1;
  }
}

// The backorder cost sets what the regions hold, and so how much of the lateness no level cures.
void ServiceSearch::settle_cost(Item& item, double shift, bool keeps_cap) {
  Bracket bracket;
  const auto move_to = [&](double ratio) {
    const Item before = item;
    set_backorder_ratio(item, ratio, keeps_cap);
    const bool moved = item.backorder_cost != before.backorder_cost && Trials::can_simulate(item);
    moved ? shifts_.replan(item) : void(item = before);
    return moved;
  };
  for (int tries = 1;; ++tries) {
    const double value = miss(shift);
    if (std::abs(value) < kNear) return;
    bracket.add(log_ratio(item), value);
    if (tries == kCostTries) break;
    const double step = std::clamp(value * tries, -1.5, 1.5);
    if (!move_to(bracket.closed() ? bracket.inside() : log_ratio(item) + step)) return;
  }
  // Regions take whole units, so the goal may lie within a step. From above, a level can reach it.
  if (bracket.closed() && miss(shift) > 0) move_to(bracket.high);
}

// The least shift from `lowest` up whose miss is close to zero or below it, starting at `shift`.
std::optional<double> ServiceSearch::cross(double shift, double lowest) {
  Bracket bracket;
  double value = miss(shift);
  double stride = std::max(std::abs(value) * kFirstStep * shifts_.spread(), 0.25);
  for (int strides = 0, narrowings = 0; std::abs(value) > kClose;) {
    bracket.add(shift, value);
    if (bracket.closed()) {
      if (++narrowings > (level_suffices_ ? 2 : 1) * kNarrowings ||
          bracket.high - bracket.low < 0.1)
        return bracket.high;
      shift = bracket.inside();
      value = miss(shift);
      continue;
    }
    if (value < 0 && (shift <= lowest || strides == 2 * kStrides)) return shift;
    if (value > 0 && strides == (level_suffices_ ? 2 : 1) * kStrides) return {};
    const double next = std::max(shift + std::copysign(stride, value), lowest), found = miss(next);
    // Where whole spreads gain next to nothing, the primary is not what is short.
    const double gain = (value - found) / value;
    if (!level_suffices_ && value > 0 && stride > 2 * shifts_.spread() + 2 && gain < 0.1) return {};
    stride *= gain > 0.25 ? std::max(1.2 * (1 - gain) / gain, 0.25) : 3;
    shift = next;
    value = found;
    ++strides;
  }
  return shift;
}

std::optional<double> ServiceSearch::settle_shift(double shift, double lowest) {
  if (std::abs(miss(shift)) > kNear) shift = cross(shift, lowest).value_or(shift);
  calibrate(shift);
  const double moved = std::abs(miss(shift));
  std::optional<double> found = cross(shift, lowest);
  if (found && *found != shift && moved > kNear) {
    calibrate(*found);
    found = cross(*found, lowest);
  }
  return found;
}

double ServiceSearch::meet(Item& item, double shift, bool keeps_cap) {
  if (goals_.empty()) return shift;
  const Item start = item;
  settle_cost(item, shift, keeps_cap);
  for (int raises = 0;; ++raises) {
    if (const auto found = settle_shift(shift, shifts_.lowest())) return *found;
    const double before = item.backorder_cost;
    set_backorder_ratio(item, log_ratio(item) + std::max(2 * miss(shift), 0.3) * (1 + raises),
                        keeps_cap);
    if (raises == kRaises || item.backorder_cost == before || !Trials::can_simulate(item)) break;
    shifts_.replan(item);
  }
  item = start;
  shifts_.replan(item);
  calibrate(shift);
  return shift;
}

double ServiceSearch::raise(double shift) {
  level_suffices_ = true;
  return goals_.empty() ? shift : settle_shift(shift, shift).value_or(shift);
}

}  // namespace pws
